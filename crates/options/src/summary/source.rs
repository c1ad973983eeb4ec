//! A file that a result depends on, and the digest by which a change to it shows.

use fnv::FnvHasher;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::hash::Hasher;
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// A library's headers and its build ID are within this many bytes of its start.
const LIBRARY_HEAD: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// An executable or a script.
    Program,
    /// A shared library that is not the system's.
    Library,
    /// A map, a graph or standard input.
    #[serde(other)]
    Data,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Source {
    pub role: Role,
    /// From the working directory if the file is within it, so that a project can be moved.
    pub path: String,
    pub digest: String,
    /// When it was last written, in seconds since 1970.
    pub modified: i64,
}

impl Source {
    /// `None` unless `path` is a regular file that can be read.
    pub fn read(role: Role, path: &Path) -> Option<Source> {
        let about = std::fs::metadata(path).ok().filter(|it| it.is_file())?;
        // Libraries may have hundreds of megabytes, and every run would read them.
        let length = match role {
            Role::Library => LIBRARY_HEAD,
            Role::Program | Role::Data => u64::MAX,
        };
        let mut hasher = hash(File::open(path).ok()?.take(length)).ok()?;
        hasher.write_u64(about.len());
        let here = std::env::current_dir().unwrap_or_default();
        let path = (path.strip_prefix(here).or(path.strip_prefix("."))).unwrap_or(path);
        Some(Source {
            role,
            path: path.to_string_lossy().into_owned(),
            digest: format!("{:016x}", hasher.finish()),
            modified: about.mtime(),
        })
    }

    /// Without its folder.
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }
}

fn hash(mut contents: impl Read) -> io::Result<FnvHasher> {
    let (mut hasher, mut buffer) = (FnvHasher::default(), vec![0; 1 << 16]);
    loop {
        match contents.read(&mut buffer) {
            Ok(0) => return Ok(hasher),
            Ok(length) => hasher.write(&buffer[..length]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}
