//! What the library and the command share: the `-xsim` flags, the summary's format, and the way
//! to write a result.
#![forbid(unsafe_code)]

mod flags;
mod io;
mod options;
pub mod output_file;
pub mod summary;

pub use flags::{FLAGS, Flag, help};
pub use io::IoCost;
pub use options::{MAX_RANKS, OptionError, Options};
