//! Point-to-point calls: their arguments are checked here, and the engine does the rest.

mod arguments;
pub mod buffered;
pub mod completion;
pub mod generalized;
pub mod inspection;
pub mod partitioned;
pub mod probe;
pub mod receive;
pub mod requests;
pub mod send;
pub mod statuses;
