//! The steps of one native process, in a nameless file. Each is known by where it starts.

use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use xsim_base::WorldRank;
use xsim_options::scratch_folder;

const BUFFER_BYTES: usize = 256 << 10;
/// So much is read at once, ending with the step that is wanted.
const WINDOW_BYTES: u64 = 8 << 10;
const MOST_STEP_BYTES: u64 = 80;
const OFFSET_BITS: u32 = 48;

/// A native process, and one more than an offset in its log.
#[derive(Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct StepId(u64);

impl StepId {
    /// What comes before a rank's first step.
    pub const START: StepId = StepId(0);

    pub fn process(self) -> usize {
        (self.0 >> OFFSET_BITS) as usize
    }

    fn offset(self) -> u64 {
        self.0 % (1 << OFFSET_BITS) - 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Spent {
    Compute(u64),
    Overhead(u64),
    Message {
        /// Its destination, if that is not the step's rank.
        toward: Option<WorldRank>,
        /// Latency, transfer and queueing.
        parts: [u64; 3],
    },
    File([u64; 3]),
}

impl Spent {
    pub fn total(self) -> u64 {
        match self {
            Spent::Compute(time) | Spent::Overhead(time) => time,
            Spent::Message { parts, .. } | Spent::File(parts) => parts.iter().sum(),
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Step {
    pub previous: StepId,
    /// Where it ends.
    pub rank: WorldRank,
    /// A step in the background has none, and belongs to the call that comes to wait for it.
    pub site: Option<u32>,
    pub spent: Spent,
}

#[derive(Default)]
pub(super) struct Log {
    process: u64,
    file: Option<File>,
    written: u64,
    buffer: Vec<u8>,
    /// The first error, which must not end the run.
    failure: Option<String>,
    window: Vec<u8>,
    window_start: u64,
}

impl Log {
    pub fn new(process: usize) -> Log {
        Log {
            process: process as u64,
            ..Log::default()
        }
    }

    pub fn append(&mut self, mut step: Step) -> StepId {
        let id = (self.process << OFFSET_BITS) + self.written + self.buffer.len() as u64 + 1;
        // The distance is shorter to write.
        step.previous = StepId(id.wrapping_sub(step.previous.0));
        let buffer = postcard::to_extend(&step, std::mem::take(&mut self.buffer));
        self.buffer = buffer.expect("a step can be written");
        if self.buffer.len() >= BUFFER_BYTES {
            if self.failure.is_none() {
                self.failure = self.write().err().map(|cause| describe(&cause));
            }
            self.written += self.buffer.len() as u64;
            self.buffer.clear();
        }
        StepId(id)
    }

    fn write(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            absent => absent.insert(tempfile::tempfile_in(scratch_folder())?),
        };
        file.write_all_at(&self.buffer, self.written)
    }

    /// Fastest if steps are read from the last to the first.
    pub fn read(&mut self, id: StepId) -> Result<Step, String> {
        self.failure.clone().map_or(Ok(()), Err)?;
        let bytes = self.bytes_from(id.offset());
        let bytes = bytes.map_err(|cause| describe(&cause))?;
        let mut step = postcard::from_bytes::<Step>(bytes).map_err(|cause| describe(&cause))?;
        step.previous = StepId(id.0.wrapping_sub(step.previous.0));
        Ok(step)
    }

    fn bytes_from(&mut self, offset: u64) -> io::Result<&[u8]> {
        let Some(file) = self.file.as_ref().filter(|_| offset < self.written) else {
            return Ok(&self.buffer[(offset - self.written) as usize..]);
        };
        let end = self.written.min(offset + MOST_STEP_BYTES);
        if offset < self.window_start || end > self.window_start + self.window.len() as u64 {
            self.window_start = end.saturating_sub(WINDOW_BYTES);
            self.window.resize((end - self.window_start) as usize, 0);
            file.read_exact_at(&mut self.window, self.window_start)?;
        }
        Ok(&self.window[(offset - self.window_start) as usize..])
    }
}

fn describe(cause: &dyn std::error::Error) -> String {
    let folder = scratch_folder();
    format!("it needs a file in {} (TMPDIR): {cause}", folder.display())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_longer_than_the_buffer_is_read_back() {
        let spent = |number: u64| Spent::Message {
            toward: Some(WorldRank::ANY),
            parts: [number, u64::MAX >> (number % 64), 0],
        };
        let (mut log, mut last) = (Log::new(3), StepId::START);
        for number in 0..40_000 {
            last = log.append(Step {
                previous: last,
                rank: WorldRank::FIRST,
                site: None,
                spent: spent(number),
            });
        }
        assert!(log.written > 0 && log.buffer.len() < BUFFER_BYTES);
        for number in (0..40_000).rev() {
            assert_eq!(last.process(), 3);
            let step = log.read(last).unwrap();
            assert_eq!(step.spent, spent(number));
            last = step.previous;
        }
        assert!(last == StepId::START);
    }
}
