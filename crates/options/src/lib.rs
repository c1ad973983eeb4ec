//! What the library and the command share: the `-xsim` flags, the summary's format, and the way
//! to write a result.
#![forbid(unsafe_code)]

mod flags;
mod io;
mod noise;
mod options;
pub mod output_file;
mod pairs;
mod repetition;
pub mod summary;
mod values;

pub use flags::{FLAGS, Flag, help};
pub use io::IoCost;
pub use noise::{Arrivals, Noise};
pub use options::{OptionError, Options};
pub use repetition::Repetition;
pub use values::{MAX_RANKS, rank_count, whole_number};

/// For large temporary files. `/tmp` is often memory itself.
pub fn scratch_folder() -> std::path::PathBuf {
    let chosen = std::env::var_os("TMPDIR").filter(|folder| !folder.is_empty());
    chosen.unwrap_or_else(|| "/var/tmp".into()).into()
}
