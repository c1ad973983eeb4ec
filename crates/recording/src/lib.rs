//! The format of a recording, which the library and the command share.
//!
//! A recording is a folder. Its [`Manifest`] is written last, and names one *part* for each native
//! process. A part holds a stream of [`Event`]s for each of its ranks, cut into chunks that each
//! point to the next. So writing and reading keep one chunk for each rank, however long the run.
#![forbid(unsafe_code)]

mod answers;
mod chunks;
mod error;
mod event;
mod folder;
mod manifest;
pub mod plain;
mod reader;
mod varint;
mod writer;

/// How the command tells the library what to replay.
pub mod variables {
    pub const FOLDER: &str = "XSIM_REPLAY";
    /// Has every rank's time outside MPI scaled to the mean.
    pub const EVEN_WORK: &str = "XSIM_EVEN_WORK";
    /// A folder for [`crate::plain::read_timed`].
    pub const TIMED: &str = "XSIM_REPLAY_EVENTS";
}

pub use error::{Error, Result};
pub use event::{Action, Event, Form, Spending};
pub use folder::{Folder, is_file_of};
pub use manifest::{CallSite, Dependence, Extent, Manifest, Part, Site, VERSION, WrittenPart};
pub use reader::{Recording, Streams};
pub use varint::{put_signed, take_signed};
pub use writer::PartWriter;
