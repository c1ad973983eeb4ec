//! The calls of a replay with their simulated times, on their way from the library to the command.
//!
//! Each native process writes a file of JSON lines. They are not kept, so they have no version.

use super::{Comm, Members, Message, Operation};
use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Timed {
    /// Comes before the communicator's first use, and may come again. The world has none.
    Communicator { comm: Comm, members: Members },
    Call {
        rank: u32,
        name: String,
        /// Among the manifest's.
        site: u32,
        enter: u64,
        leave: u64,
        operations: Vec<Operation>,
        /// The nonblocking receives that it ended, with what they got.
        completed: Vec<(u64, Message)>,
    },
}

fn file_of(folder: &Path, process: usize) -> PathBuf {
    folder.join(format!("timed-{process}.jsonl"))
}

pub struct TimedWriter {
    path: PathBuf,
    file: BufWriter<File>,
}

impl TimedWriter {
    pub fn create(folder: &Path, process: usize) -> Result<TimedWriter> {
        let path = file_of(folder, process);
        let file = BufWriter::new(File::create_new(&path).map_err(Error::writing(&path))?);
        Ok(TimedWriter { path, file })
    }

    pub fn write(&mut self, timed: &Timed) -> Result {
        serde_json::to_writer(&mut self.file, timed)
            .map_err(std::io::Error::from)
            .and_then(|()| self.file.write_all(b"\n"))
            .map_err(Error::writing(&self.path))
    }

    pub fn finish(mut self) -> Result {
        self.file.flush().map_err(Error::writing(&self.path))
    }
}

/// Each rank's calls come in order, among those of other ranks.
pub fn read_timed(folder: &Path) -> Result<impl Iterator<Item = Result<Timed>> + use<>> {
    let paths = (0..).map(|process| (process, file_of(folder, process)));
    let mut files = Vec::new();
    for (_, path) in paths.take_while(|(process, path)| *process == 0 || path.exists()) {
        files.push((File::open(&path).map_err(Error::reading(&path))?, path));
    }
    Ok(files.into_iter().flat_map(|(file, path)| {
        let lines = serde_json::Deserializer::from_reader(BufReader::new(file)).into_iter();
        lines.map(move |line| line.map_err(|cause| Error::damaged(&path, cause)))
    }))
}
