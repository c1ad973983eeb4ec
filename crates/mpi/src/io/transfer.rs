//! Moves data between a buffer and a view's stream.

use std::ops::Range;
use std::rc::Rc;

use super::storage::Storage;
use super::view::View;
use crate::Result;
use crate::datatype::Buffer;

/// Native data is staged in pieces of this size, however large the buffer is.
const PIECE: usize = 1 << 20;
/// Reads that follow each other this closely are served from one larger read.
const NEAR: i64 = 2048;
const READ_AHEAD: usize = 32 * 1024;

pub struct Transfer<'a> {
    pub storage: &'a Rc<Storage>,
    pub view: &'a View,
    pub buffer: &'a Buffer,
    /// The part of the stream, in bytes.
    pub start: i64,
    pub length: usize,
    /// In a replay, how much of it the file had. No file is then used.
    pub recorded: Option<usize>,
}

/// How many bytes were moved, as the buffer counts them and as the file does.
pub struct Moved {
    pub in_memory: usize,
    pub in_file: usize,
}

impl Transfer<'_> {
    fn pieces(&self) -> impl Iterator<Item = Range<usize>> {
        let piece = |start: usize| start..self.length.min(start + PIECE);
        (0..self.length).step_by(PIECE).map(piece)
    }

    pub fn write(&self) -> Result<Moved> {
        let (buffer, in_file) = (self.buffer, self.length);
        let representation = &self.view.representation;
        if representation.converts() && in_file > 0 {
            self.store(0, &representation.encode(buffer, in_file)?)?;
            let in_memory = buffer.bytes();
            return Ok(Moved { in_memory, in_file });
        }
        let mut staged = vec![0; in_file.min(PIECE)];
        for piece in self.pieces() {
            let staged = &mut staged[..piece.len()];
            buffer.pack_from(piece.start, staged);
            self.store(piece.start, staged)?;
        }
        let in_memory = in_file;
        Ok(Moved { in_memory, in_file })
    }

    pub fn read(&self) -> Result<Moved> {
        let buffer = self.buffer;
        if self.view.representation.converts() {
            let mut encoded = vec![0; self.length];
            let in_file = self.load(0, &mut encoded)?;
            let representation = &self.view.representation;
            let in_memory = representation.decode(buffer, &mut encoded[..in_file])?;
            return Ok(Moved { in_memory, in_file });
        }
        let (mut staged, mut in_file) = (vec![0; self.length.min(PIECE)], 0);
        for piece in self.pieces() {
            let found = self.load(piece.start, &mut staged[..piece.len()])?;
            buffer.unpack_from(piece.start, &staged[..found]);
            in_file += found;
            if found < piece.len() {
                break;
            }
        }
        let in_memory = in_file;
        Ok(Moved { in_memory, in_file })
    }

    fn stretches(&self, skip: usize, length: usize, visit: impl FnMut(i64, usize)) -> Result<()> {
        let start = self.start.saturating_add(skip as i64);
        self.view.stretches(start, length as i64, visit)
    }

    /// The gaps are never written: they may be another native process's to write.
    fn store(&self, skip: usize, mut bytes: &[u8]) -> Result<()> {
        if self.recorded.is_some() {
            return Ok(());
        }
        let mut outcome = Ok(());
        self.stretches(skip, bytes.len(), |offset, length| {
            let (stretch, rest) = bytes.split_at(length);
            bytes = rest;
            if outcome.is_ok() {
                outcome = self.storage.write(offset, stretch);
            }
        })?;
        outcome
    }

    /// Stops at the end of the file, and returns how far it came.
    fn load(&self, skip: usize, bytes: &mut [u8]) -> Result<usize> {
        if let Some(recorded) = self.recorded {
            return Ok(recorded.saturating_sub(skip).min(bytes.len()));
        }
        let mut reader = Reader::default();
        let (mut asked, mut outcome) = (0, Ok(0));
        self.stretches(skip, bytes.len(), |offset, length| {
            if matches!(outcome, Ok(found) if found == asked) {
                let found = reader.read(self.storage, offset, &mut bytes[asked..asked + length]);
                outcome = found.map(|found| asked + found);
            }
            asked += length;
        })?;
        outcome
    }
}

#[derive(Default)]
struct Reader {
    previous: Option<i64>,
    window_start: i64,
    window: Vec<u8>,
}

impl Reader {
    fn read(&mut self, storage: &Rc<Storage>, offset: i64, bytes: &mut [u8]) -> Result<usize> {
        let previous = self.previous.replace(offset);
        let ahead = usize::try_from(offset - self.window_start).ok();
        if let Some(held) = ahead.and_then(|ahead| self.window.get(ahead..ahead + bytes.len())) {
            bytes.copy_from_slice(held);
            return Ok(bytes.len());
        }
        let is_near = previous.is_some_and(|previous| (0..NEAR).contains(&(offset - previous)));
        if !is_near || bytes.len() > READ_AHEAD {
            return storage.read(offset, bytes);
        }
        self.window.resize(READ_AHEAD, 0);
        let found = storage.read(offset, &mut self.window)?;
        self.window.truncate(found);
        self.window_start = offset;
        let length = found.min(bytes.len());
        bytes[..length].copy_from_slice(&self.window[..length]);
        Ok(length)
    }
}
