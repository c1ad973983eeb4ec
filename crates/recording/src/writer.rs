//! Writes the streams of one part's ranks.
//!
//! A full chunk goes to the end of the file with its rank's number in it. Only at the end is it known
//! which chunk follows which, so one pass from the back then puts the links in.

use crate::answers::AnswerWriter;
use crate::chunks::{self, HEADER_BYTES};
use crate::error::{Error, Result};
use crate::event::{Action, Event};
use crate::folder::{Folder, create_draft};
use crate::manifest::{Part, Site, WrittenPart};
use crate::varint;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

/// Chunks are written and linked so many bytes at a time.
const BLOCK_BYTES: usize = 128 << 10;

#[derive(Clone, Copy, Default)]
#[repr(C, packed(2))]
struct Stream {
    /// The compute time that its next event will carry.
    work: u64,
    filled: u16,
}

pub struct PartWriter {
    path: PathBuf,
    file: File,
    chunk_bytes: usize,
    streams: Vec<Stream>,
    /// Each rank's open chunk, without its header.
    open: Vec<u8>,
    block: Vec<u8>,
    chunks: u32,
    encoded: Vec<u8>,
    answers: AnswerWriter,
}

impl PartWriter {
    /// For `ranks` of the recording's `all_ranks`. Its methods number them from 0.
    pub fn create(folder: &Folder, part: usize, ranks: u32, all_ranks: u32) -> Result<PartWriter> {
        folder.drop_part(part);
        let (path, chunk_bytes) = (folder.calls(part), chunks::size_for(all_ranks));
        let mut block = chunks::MAGIC.to_vec();
        block.resize(chunk_bytes, 0);
        Ok(PartWriter {
            file: create_draft(&path)?,
            path,
            chunk_bytes,
            streams: vec![Stream::default(); ranks as usize],
            open: vec![0; ranks as usize * (chunk_bytes - HEADER_BYTES)],
            block,
            chunks: 1,
            encoded: Vec::new(),
            answers: AnswerWriter::new(folder.answers(part)),
        })
    }

    #[inline]
    pub fn add_work(&mut self, rank: usize, picos: u64) {
        let stream = &mut self.streams[rank];
        stream.work = stream.work.saturating_add(picos);
    }

    pub(crate) fn take_work(&mut self, rank: usize) -> u64 {
        let work = self.streams[rank].work;
        self.streams[rank].work = 0;
        work
    }

    /// `arguments` are left out unless the action is a call that has any.
    #[inline]
    pub fn write(&mut self, rank: usize, action: Action, arguments: &[u8]) -> Result {
        let work = self.take_work(rank);
        let mut encoded = std::mem::take(&mut self.encoded);
        encoded.clear();
        Event { work, action }.encode(&mut encoded);
        if action.has_arguments() {
            varint::put(&mut encoded, arguments.len() as u64);
            encoded.extend_from_slice(arguments);
        }
        let appended = self.append(rank, &encoded);
        self.encoded = encoded;
        appended.map_err(Error::writing(&self.path))
    }

    /// Writes a question, and returns the place for its answer.
    pub fn ask(&mut self, rank: usize) -> Result<u64> {
        let place = self.answers.reserve()?;
        self.write(rank, Action::Question(place), &[])?;
        Ok(place)
    }

    pub fn answer(&mut self, place: u64, answer: u64) -> Result {
        self.answers.set(place, answer)
    }

    #[inline]
    fn append(&mut self, rank: usize, mut bytes: &[u8]) -> io::Result<()> {
        let room = self.chunk_bytes - HEADER_BYTES;
        loop {
            let filled = usize::from(self.streams[rank].filled);
            let (fitting, rest) = bytes.split_at(bytes.len().min(room - filled));
            self.open[rank * room + filled..][..fitting.len()].copy_from_slice(fitting);
            self.streams[rank].filled += fitting.len() as u16;
            if rest.is_empty() {
                return Ok(());
            }
            self.close_chunk(rank)?;
            bytes = rest;
        }
    }

    #[inline(never)]
    fn close_chunk(&mut self, rank: usize) -> io::Result<()> {
        let (room, start) = (self.chunk_bytes - HEADER_BYTES, self.block.len());
        self.block.extend((rank as u64).to_le_bytes());
        let filled = usize::from(self.streams[rank].filled);
        self.block.extend(&self.open[rank * room..][..filled]);
        self.block.resize(start + self.chunk_bytes, 0);
        self.streams[rank].filled = 0;
        self.chunks = (self.chunks.checked_add(1)).ok_or(io::ErrorKind::FileTooLarge)?;
        if self.block.len() >= BLOCK_BYTES {
            self.file.write_all(&self.block)?;
            self.block.clear();
        }
        Ok(())
    }

    /// Returns the table.
    fn link(&mut self) -> io::Result<Vec<u32>> {
        let mut following = vec![0; self.streams.len()];
        let mut contents = crc32fast::Hasher::new();
        let at_once = BLOCK_BYTES / self.chunk_bytes;
        for first in (1..self.chunks).step_by(at_once).rev() {
            let numbers = first..self.chunks.min(first.saturating_add(at_once as u32));
            let offset = u64::from(first) * self.chunk_bytes as u64;
            self.block.resize(numbers.len() * self.chunk_bytes, 0);
            self.file.read_exact_at(&mut self.block, offset)?;
            for (number, chunk) in numbers.zip(self.block.chunks_mut(self.chunk_bytes)).rev() {
                let next = following.get_mut(chunks::word(chunk, 0) as usize);
                let next = next.ok_or_else(|| io::Error::other("another run writes there too"))?;
                chunks::seal(chunk, number, std::mem::replace(next, number));
                contents.update(&chunk[..HEADER_BYTES]);
            }
            self.file.write_all_at(&self.block, offset)?;
        }
        following.push(contents.finalize());
        Ok(following)
    }

    /// Returns the checksum of the table.
    fn close(&mut self) -> io::Result<u32> {
        (0..self.streams.len()).try_for_each(|rank| self.close_chunk(rank))?;
        self.file.write_all(&self.block)?;
        self.open = Vec::new();
        let table = Vec::from_iter(self.link()?.into_iter().flat_map(u32::to_le_bytes));
        self.file.write_all(&table)?;
        Ok(crc32fast::hash(&table))
    }

    /// Ends every stream. `calls` are the names and sites that the events have numbered.
    pub fn finish(&mut self, calls: Vec<(String, Site)>) -> Result<WrittenPart> {
        (0..self.streams.len()).try_for_each(|rank| self.write(rank, Action::End, &[]))?;
        let checksum = self.close().map_err(Error::writing(&self.path))?;
        let (answers, answers_checksum) = self.answers.finish()?;
        let part = Part {
            ranks: self.streams.len() as u32,
            chunks: self.chunks,
            checksum,
            answers,
            answers_checksum,
            calls: Vec::new(),
        };
        Ok(WrittenPart { part, calls })
    }
}
