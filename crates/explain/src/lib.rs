//! What holds a run back. The library measures it, and the command adds what would help.
#![forbid(unsafe_code)]

mod format;
mod table;
pub mod tolerance;
mod verdict;
pub mod words;

pub use format::*;

/// Not a flag: the command sets it when it will complete and print the explanation itself.
pub const SILENT_VARIABLE: &str = "XSIM_EXPLAIN_SILENTLY";
