//! The answers to a part's questions, such as which rank a wildcard receive has matched.
//!
//! An answer may come long after its question has been written, so each has a place of its own in a
//! second file: eight bytes that hold one more than the answer, or zero.

use crate::error::{Error, Result};
use crate::folder::{ANSWERS_MAGIC, create_draft, open_file};
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

type Word = [u8; 8];
/// Most answers come while their places are still in memory.
const WORDS_IN_MEMORY: usize = 1 << 14;
const WORDS_READ_AT_ONCE: u64 = 64;

fn offset(place: u64) -> u64 {
    (place + 1) * size_of::<Word>() as u64
}

fn checksum(file: &File, count: u64) -> io::Result<u32> {
    let (mut sum, mut block) = (crc32fast::Hasher::new(), vec![0; 64 << 10]);
    for start in (0..offset(count)).step_by(block.len()) {
        let length = block.len().min((offset(count) - start) as usize);
        file.read_exact_at(&mut block[..length], start)?;
        sum.update(&block[..length]);
    }
    Ok(sum.finalize())
}

pub struct AnswerWriter {
    path: PathBuf,
    file: Option<File>,
    stored: u64,
    latest: Vec<Word>,
}

impl AnswerWriter {
    pub fn new(path: PathBuf) -> AnswerWriter {
        AnswerWriter {
            path,
            file: None,
            stored: 0,
            latest: Vec::new(),
        }
    }

    fn write(&mut self, bytes: &[u8], at: u64) -> Result {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(create_draft(&self.path)?),
        };
        (file.write_all_at(bytes, at)).map_err(Error::writing(&self.path))
    }

    fn store_oldest(&mut self, count: usize) -> Result {
        let oldest = Vec::from_iter(self.latest.drain(..count));
        self.write(oldest.as_flattened(), offset(self.stored))?;
        self.stored += count as u64;
        Ok(())
    }

    pub fn reserve(&mut self) -> Result<u64> {
        if self.latest.len() == WORDS_IN_MEMORY {
            self.store_oldest(WORDS_IN_MEMORY / 2)?;
        }
        self.latest.push(Word::default());
        Ok(self.stored + self.latest.len() as u64 - 1)
    }

    pub fn set(&mut self, place: u64, answer: u64) -> Result {
        let word = answer.saturating_add(1).to_le_bytes();
        match place.checked_sub(self.stored) {
            Some(index) => self.latest[index as usize] = word,
            None => self.write(&word, offset(place))?,
        }
        Ok(())
    }

    /// Returns their number and checksum. Without any there is no file.
    pub fn finish(&mut self) -> Result<(u64, u32)> {
        if self.latest.is_empty() {
            return Ok((0, 0));
        }
        self.store_oldest(self.latest.len())?;
        self.write(ANSWERS_MAGIC, 0)?;
        let sum = checksum(
            self.file.as_ref().expect("it has been written"),
            self.stored,
        );
        Ok((self.stored, sum.map_err(Error::writing(&self.path))?))
    }
}

pub struct AnswerReader {
    path: PathBuf,
    file: File,
    count: u64,
    first_held: u64,
    held: Vec<Word>,
}

impl AnswerReader {
    pub fn open(path: PathBuf, count: u64, expected: u32) -> Result<AnswerReader> {
        let file = open_file(&path, (u128::from(count) + 1) * 8)?;
        if checksum(&file, count).map_err(Error::reading(&path))? != expected {
            return Err(Error::damaged(&path, "its checksum is wrong"));
        }
        Ok(AnswerReader {
            path,
            file,
            count,
            first_held: 0,
            held: Vec::new(),
        })
    }

    pub fn get(&mut self, place: u64) -> Result<Option<u64>> {
        if place >= self.count {
            return Err(Error::damaged(&self.path, "it lacks an answer"));
        }
        if place.wrapping_sub(self.first_held) >= self.held.len() as u64 {
            let length = WORDS_READ_AT_ONCE.min(self.count - place);
            self.held.resize(length as usize, Word::default());
            (self.file)
                .read_exact_at(self.held.as_flattened_mut(), offset(place))
                .map_err(Error::reading(&self.path))?;
            self.first_held = place;
        }
        Ok(u64::from_le_bytes(self.held[(place - self.first_held) as usize]).checked_sub(1))
    }
}
