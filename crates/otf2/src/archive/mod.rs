//! An archive's records, read and written through the OTF2 library. All unsafe code is here.

mod definitions;
mod events;
mod library;
mod reader;
mod records;
mod writer;

pub use library::load;
pub use reader::Reader;
pub use records::*;
pub use writer::{ANCHOR, Writer};
