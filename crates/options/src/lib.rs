//! What the library and the command share: the `-xsim` flags, and the summary's format.
#![forbid(unsafe_code)]

mod flags;
mod io;
mod options;
pub mod summary;

pub use flags::{FLAGS, Flag, help};
pub use io::IoCost;
pub use options::{MAX_RANKS, OptionError, Options};
