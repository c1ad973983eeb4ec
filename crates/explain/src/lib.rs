//! What holds a run back. The library measures it, and the command adds what would help.
#![forbid(unsafe_code)]

mod format;
mod handover;
mod table;
pub mod tolerance;
mod verdict;
pub mod words;

pub use format::*;
pub use handover::{HANDOVER_VARIABLE, Handover, Links};
