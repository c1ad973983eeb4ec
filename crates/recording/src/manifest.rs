//! `recording.json`: what was run, and what its parts hold.

use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::fmt;
use std::hash::Hash;
use std::path::Path;

pub const VERSION: u32 = 1;
/// How the file starts, in every version.
pub(crate) const START: &str = r#"{"format":"xsim recording","version":"#;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Manifest {
    pub program: String,
    pub arguments: Vec<String>,
    /// As a summary's `setup` lists them.
    pub program_files: serde_json::Value,
    pub ranks: u32,
    /// The MPI whose constants the arguments hold. `None` if there are only plain operations.
    pub mpi: Option<String>,
    /// The factor that is in the measured times. `None` if none were measured.
    pub cpu: Option<f64>,
    /// The library's flags that described the machine, each with its value.
    pub flags: Vec<(String, String)>,
    /// The program's imports that change how the library runs it.
    pub imports: Vec<String>,
    /// The predefined datatypes, in the order in which arguments number them.
    pub datatypes: Vec<String>,
    /// What the program's data representations made of them.
    pub extents: Vec<Extent>,
    /// The sums over all [`crate::Action::Reduction`]s.
    pub reduced_bytes: u64,
    pub reduction_picos: u64,
    pub dependence: Dependence,
    pub sites: Vec<Site>,
    pub calls: Vec<CallSite>,
    /// Those that plain operations name, from 1.
    pub communicators: Vec<Members>,
    pub chunk_bytes: u32,
    /// In the order of their ranks.
    pub parts: Vec<Part>,
}

/// World ranks. Only an intercommunicator has remote ones, and either side may be called local.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Members {
    pub local: Vec<u32>,
    pub remote: Vec<u32>,
}

/// A place in the program, as far as it is known.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Site {
    pub file: Option<String>,
    pub line: Option<u32>,
    pub function: Option<String>,
    /// Such as `a.out+0x11a9`.
    pub address: Option<String>,
}

impl fmt::Display for Site {
    /// As a run's reports name a place. It may have been written by anybody.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.function.as_ref().or(self.address.as_ref());
        let mut text = name.cloned().unwrap_or_default();
        if let (Some(file), Some(line)) = (&self.file, self.line) {
            text += &format!(" ({}:{line})", file.rsplit('/').next().unwrap_or(file));
        }
        f.write_str(&text.trim_start().replace(char::is_control, "?"))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct CallSite {
    /// Such as `MPI_Send`.
    pub name: String,
    pub site: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extent {
    pub representation: String,
    pub datatype: String,
    pub bytes: i64,
}

/// How often the program did something whose outcome may be another on another machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Dependence {
    /// Receives and probes from any source.
    pub wildcards: u64,
    /// Tests, nonblocking probes, cancellations, and waits for any or some of several requests.
    pub polls: u64,
    /// One-sided operations that return what another rank may just have changed.
    pub atomics: u64,
    /// Turns of loops that waited outside MPI.
    pub spins: u64,
    /// Communicators that follow the machine's nodes.
    pub node_splits: u64,
}

impl Dependence {
    pub fn add(&mut self, other: Dependence) {
        self.wildcards += other.wildcards;
        self.polls += other.polls;
        self.atomics += other.atomics;
        self.spins += other.spins;
        self.node_splits += other.node_splits;
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Part {
    pub ranks: u32,
    pub chunks: u32,
    /// Of the table at the end of its file.
    pub checksum: u32,
    pub answers: u64,
    pub answers_checksum: u32,
    /// The place in the manifest of each call that its events name.
    pub calls: Vec<u32>,
}

/// What the manifest needs of a part.
#[derive(Serialize, Deserialize)]
pub struct WrittenPart {
    pub(crate) part: Part,
    pub(crate) calls: Vec<(String, Site)>,
}

/// Numbers values in the order in which they first come.
pub(crate) struct Numbering<T>(HashMap<T, u32>);

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Numbering(HashMap::new())
    }
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub fn number(&mut self, value: T, list: &mut Vec<T>) -> u32 {
        *self.0.entry(value).or_insert_with_key(|value| {
            list.push(value.clone());
            list.len() as u32 - 1
        })
    }
}

impl Manifest {
    /// Lists the parts, in order, with the calls and sites that they have between them.
    pub(crate) fn take_parts(&mut self, parts: Vec<WrittenPart>) {
        let (mut sites, mut calls) = (Numbering::default(), Numbering::default());
        for written in parts {
            let place = |(name, site)| {
                let site = sites.number(site, &mut self.sites);
                calls.number(CallSite { name, site }, &mut self.calls)
            };
            let calls = written.calls.into_iter().map(place).collect();
            self.ranks += written.part.ranks;
            self.parts.push(Part {
                calls,
                ..written.part
            });
        }
        self.chunk_bytes = crate::chunks::size_for(self.ranks) as u32;
    }

    /// One JSON object, whose first line has the checksum of the rest.
    pub(crate) fn to_text(&self) -> String {
        let fields = serde_json::to_string(self).expect("a manifest is valid JSON");
        let rest = format!("{}\n", &fields[1..]);
        first_line(rest.as_bytes()) + &rest
    }

    pub(crate) fn parse(bytes: &[u8], path: &Path) -> Result<Manifest> {
        let Some(after) = bytes.strip_prefix(START.as_bytes()) else {
            return Err(Error::damaged(path, "it does not start as a recording's"));
        };
        let digits = after.iter().take_while(|byte| byte.is_ascii_digit());
        let version = String::from_iter(digits.take(9).map(|&digit| char::from(digit)));
        if version.parse().is_ok_and(|version: u32| version > VERSION) {
            let cause = format!(
                "is a recording of version {version}, and this xsim reads up to {VERSION}; \
                 use a newer one"
            );
            return Err(Error::unusable(path, cause));
        }
        let line_end = bytes.iter().position(|&byte| byte == b'\n');
        let (line, rest) = bytes.split_at(line_end.map_or(0, |end| end + 1));
        if line != first_line(rest).as_bytes() {
            return Err(Error::damaged(path, "it was cut short or changed"));
        }
        let manifest: Manifest =
            serde_json::from_slice(bytes).map_err(|cause| Error::damaged(path, cause))?;
        match manifest.is_consistent() {
            true => Ok(manifest),
            false => Err(Error::damaged(path, "its lists do not fit each other")),
        }
    }

    fn is_consistent(&self) -> bool {
        let ranks: u64 = self.parts.iter().map(|part| u64::from(part.ranks)).sum();
        let mut calls = self.parts.iter().flat_map(|part| &part.calls);
        let sides = (self.communicators.iter()).flat_map(|comm| [&comm.local, &comm.remote]);
        ranks == u64::from(self.ranks)
            && ranks > 0
            && crate::chunks::SIZES.contains(&(self.chunk_bytes as usize))
            && self.cpu.is_none_or(|factor| factor > 0.0)
            && calls.all(|&call| (call as usize) < self.calls.len())
            && (self.calls.iter()).all(|call| (call.site as usize) < self.sites.len())
            && sides.flatten().all(|&member| member < self.ranks)
    }
}

fn first_line(rest: &[u8]) -> String {
    let checksum = crc32fast::hash(rest);
    format!("{START}{VERSION},\"checksum\":\"{checksum:08x}\",\n")
}
