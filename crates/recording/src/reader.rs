//! Reads a recording. Nothing is allocated for a number in it until the files are seen to be as long.

use crate::answers::AnswerReader;
use crate::chunks::{self, HEADER_BYTES};
use crate::error::{Error, Result};
use crate::event::{Action, Event};
use crate::folder::{Folder, MANIFEST, open_file};
use crate::manifest::{Manifest, Part};
use crate::varint;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

/// Far more than the sites of any program take.
const MOST_MANIFEST_BYTES: u64 = 256 << 20;

pub struct Recording {
    folder: Folder,
    manifest: Manifest,
    digest: u32,
}

impl Recording {
    /// Whether the folder holds a recording, or what is left of one.
    pub fn is_at(path: &Path) -> bool {
        let folder = Folder::at(path);
        folder.manifest().exists() || folder.is_unfinished()
    }

    /// Checks the manifest, and the lengths of the parts. Their contents are checked as they are read.
    pub fn open(path: &Path) -> Result<Recording> {
        let (folder, mut bytes) = (Folder::at(path), Vec::new());
        let file = folder.manifest();
        std::fs::metadata(path).map_err(Error::reading(path))?;
        if !file.is_file() {
            let cause = match folder.is_unfinished() {
                true => format!("has no {MANIFEST}: the run that recorded it did not finish"),
                false => format!("is not a recording, which is a folder with a {MANIFEST}"),
            };
            return Err(Error::unusable(path, cause));
        }
        File::open(&file)
            .and_then(|opened| opened.take(MOST_MANIFEST_BYTES).read_to_end(&mut bytes))
            .map_err(Error::reading(&file))?;
        let recording = Recording {
            manifest: Manifest::parse(&bytes, &file)?,
            digest: crc32fast::hash(&bytes),
            folder,
        };
        for index in 0..recording.manifest.parts.len() {
            recording.open_part(index)?;
        }
        Ok(recording)
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// Changes when the recording does.
    pub fn digest(&self) -> String {
        format!("{:08x}", self.digest)
    }

    fn start_of_table(&self, part: &Part) -> u64 {
        u64::from(part.chunks) * u64::from(self.manifest.chunk_bytes)
    }

    fn open_part(&self, index: usize) -> Result<File> {
        let (part, path) = (&self.manifest.parts[index], self.folder.calls(index));
        if part.chunks <= part.ranks {
            return Err(Error::damaged(&path, "it has fewer streams than ranks"));
        }
        let table = chunks::table_bytes(part.ranks);
        open_file(&path, (self.start_of_table(part) + table).into())
    }

    fn table(&self, index: usize, file: &File) -> Result<Vec<u8>> {
        let (part, path) = (&self.manifest.parts[index], self.folder.calls(index));
        let mut bytes = vec![0; chunks::table_bytes(part.ranks) as usize];
        (file.read_exact_at(&mut bytes, self.start_of_table(part)))
            .map_err(Error::reading(&path))?;
        if crc32fast::hash(&bytes) != part.checksum {
            return Err(Error::damaged(
                &path,
                "it has changed, or is from another recording",
            ));
        }
        Ok(bytes)
    }

    /// The streams of these ranks, which it numbers from 0.
    pub fn streams(&self, ranks: Range<u32>) -> Result<Streams> {
        let chunk_bytes = self.manifest.chunk_bytes as usize;
        let (mut sources, mut cursors, mut first) = (Vec::new(), Vec::new(), 0);
        for (index, part) in self.manifest.parts.iter().enumerate() {
            let wanted = ranks.start.max(first)..ranks.end.min(first + part.ranks);
            if !wanted.is_empty() {
                let file = self.open_part(index)?;
                let table = self.table(index, &file)?;
                cursors.extend(wanted.map(|rank| Cursor {
                    source: sources.len() as u32,
                    next: chunks::word(&table, (rank - first) as usize),
                    position: chunk_bytes as u32,
                }));
                let (count, sum) = (part.answers, part.answers_checksum);
                let answers = || AnswerReader::open(self.folder.answers(index), count, sum);
                sources.push(Source {
                    path: self.folder.calls(index),
                    file,
                    calls: part.calls.clone(),
                    answers: (count > 0).then(answers).transpose()?,
                });
            }
            first += part.ranks;
        }
        Ok(Streams {
            first_rank: ranks.start,
            chunk_bytes,
            held: vec![0; cursors.len() * chunk_bytes],
            sources,
            cursors,
        })
    }
}

struct Source {
    path: PathBuf,
    file: File,
    calls: Vec<u32>,
    answers: Option<AnswerReader>,
}

struct Cursor {
    source: u32,
    /// The chunk after the one that is held, or 0.
    next: u32,
    position: u32,
}

pub struct Streams {
    first_rank: u32,
    chunk_bytes: usize,
    sources: Vec<Source>,
    cursors: Vec<Cursor>,
    /// A chunk for each rank.
    held: Vec<u8>,
}

/// One rank's bytes. They end early if a chunk cannot be had.
struct Bytes<'a> {
    source: &'a Source,
    cursor: &'a mut Cursor,
    chunk: &'a mut [u8],
    failure: Option<Error>,
}

impl Bytes<'_> {
    #[inline]
    fn take(&mut self, most: usize) -> Option<&[u8]> {
        if self.cursor.position as usize == self.chunk.len() {
            self.failure = self.turn_chunk().err();
        }
        let rest = &self.chunk[self.cursor.position as usize..];
        let taken = &rest[..most.min(rest.len())];
        self.cursor.position += taken.len() as u32;
        (!taken.is_empty()).then_some(taken)
    }

    #[inline]
    fn byte(&mut self) -> Option<u8> {
        Some(self.take(1)?[0])
    }

    #[inline(never)]
    fn turn_chunk(&mut self) -> Result {
        let (number, Source { path, file, .. }) = (self.cursor.next, self.source);
        if number == 0 {
            return Err(Error::damaged(path, "a rank's calls have no end"));
        }
        let offset = u64::from(number) * self.chunk.len() as u64;
        (file.read_exact_at(self.chunk, offset)).map_err(Error::reading(path))?;
        self.cursor.next = chunks::unseal(self.chunk, number).ok_or_else(|| {
            let length = self.chunk.len();
            let cause = format_args!("the checksum of the {length} bytes at {offset} is wrong");
            Error::damaged(path, cause)
        })?;
        self.cursor.position = HEADER_BYTES as u32;
        Ok(())
    }

    /// Nearly every event lies within one chunk.
    #[inline]
    fn event_in_one_piece(&mut self, arguments: &mut Vec<u8>) -> Option<Event> {
        let mut rest = &self.chunk[self.cursor.position as usize..];
        let event = Event::decode(|| rest.split_off_first().copied())?;
        if event.action.has_arguments() {
            let length = varint::take(|| rest.split_off_first().copied())?;
            arguments.extend_from_slice(rest.split_off(..length as usize)?);
        }
        self.cursor.position = (self.chunk.len() - rest.len()) as u32;
        Some(event)
    }

    #[inline(never)]
    fn event_in_pieces(&mut self, arguments: &mut Vec<u8>) -> Option<Event> {
        let event = Event::decode(|| self.byte())?;
        if event.action.has_arguments() {
            let length = varint::take(|| self.byte())? as usize;
            while arguments.len() < length {
                arguments.extend_from_slice(self.take(length - arguments.len())?);
            }
        }
        Some(event)
    }

    #[inline]
    fn event(&mut self, arguments: &mut Vec<u8>) -> Option<Event> {
        arguments.clear();
        let mut event =
            (self.event_in_one_piece(arguments)).or_else(|| self.event_in_pieces(arguments))?;
        if let Action::Call { call, .. } = &mut event.action {
            *call = *self.source.calls.get(*call as usize)?;
        }
        Some(event)
    }
}

impl Streams {
    /// The rank's next event, which must not be past its end. `arguments` become those of a call.
    #[inline]
    pub fn next(&mut self, rank: usize, arguments: &mut Vec<u8>) -> Result<Event> {
        let cursor = &mut self.cursors[rank];
        let mut bytes = Bytes {
            source: &self.sources[cursor.source as usize],
            cursor,
            chunk: &mut self.held[rank * self.chunk_bytes..][..self.chunk_bytes],
            failure: None,
        };
        match (bytes.event(arguments), bytes.failure) {
            (Some(event), _) => Ok(event),
            (None, Some(failure)) => Err(failure),
            (None, None) => Err(self.damaged(rank, "an event that cannot be read")),
        }
    }

    /// For an [`Action::Question`] of this rank. `None` if it never got one.
    pub fn answer(&mut self, rank: usize, place: u64) -> Result<Option<u64>> {
        match &mut self.sources[self.cursors[rank].source as usize].answers {
            Some(answers) => answers.get(place),
            None => Err(self.damaged(rank, "a question without an answer")),
        }
    }

    /// Says that the rank's stream has this, which makes no sense.
    pub fn damaged(&self, rank: usize, what: impl std::fmt::Display) -> Error {
        let path = &self.sources[self.cursors[rank].source as usize].path;
        let rank = self.first_rank as usize + rank;
        Error::damaged(path, format_args!("rank {rank} has {what}"))
    }
}
