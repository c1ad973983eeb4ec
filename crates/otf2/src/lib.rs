//! OTF2, the trace format of Score-P, EZTrace, Vampir and ViTE. Only the command uses it.
#![deny(unsafe_code)]

#[allow(unsafe_code)]
mod archive;
mod error;
mod export;
mod import;
mod operations;

pub use error::{Error, Result};
pub use export::{check_destination, export};
pub use import::{anchor_of, import};
