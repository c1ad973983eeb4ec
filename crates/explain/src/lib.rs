//! What holds a run back. The library measures it, and the command adds what would help.
#![forbid(unsafe_code)]

mod format;

pub use format::*;
