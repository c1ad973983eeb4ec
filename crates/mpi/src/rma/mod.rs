//! One-sided communication.
//!
//! An operation is an active message, which the target's handler applies when it arrives: in the
//! order of time, and of sending between one pair of ranks. That makes each operation atomic. The
//! answers come back on channels, and the origin collects them when it next synchronises. Both
//! sides keep state only for the peers that they are dealing with at the moment.

mod active;
mod create;
mod labels;
mod lock;
mod memory;
mod operation;
mod origin;
mod outstanding;
mod passive;
mod protocol;
mod segment;
mod shared;
mod target;
mod window;

pub use active::{complete, fence, poll_exposure, post, start, test, wait};
pub use create::{allocate, attach, create, create_dynamic, detach, free};
pub use labels::*;
pub use memory::alloc_mem;
pub use operation::*;
pub use origin::free_mem;
pub use passive::*;
pub use shared::{allocate_shared, shared_query};
pub use target::SERVICE;
