//! The files of a recording, and how a new one takes an old one's place.
//!
//! A run writes drafts, which get their names only when it has ended well. Other files in the folder
//! are left alone.

use crate::chunks;
use crate::error::{Error, Result};
use crate::manifest::{Manifest, START, WrittenPart};
use std::fs::{self, File};
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

pub(crate) const MANIFEST: &str = "recording.json";
const CALLS: &str = "calls-";
const ANSWERS: &str = "answers-";
pub(crate) const ANSWERS_MAGIC: &[u8; 8] = b"xsimansw";
const DRAFT: &str = ".xsim-draft";

#[derive(Clone, Debug)]
pub struct Folder(PathBuf);

pub(crate) fn draft_of(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(DRAFT);
    name.into()
}

pub(crate) fn create_draft(path: &Path) -> Result<File> {
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(true);
    options.open(draft_of(path)).map_err(Error::writing(path))
}

/// Opens a file that has to have this length.
pub(crate) fn open_file(path: &Path, expected: u128) -> Result<File> {
    let length = std::fs::metadata(path).map_err(Error::reading(path))?.len();
    if u128::from(length) != expected {
        let cause = match u128::from(length) < expected {
            true => format!("it was cut short, at {length} of {expected} bytes"),
            false => format!("it has {length} bytes, and should have {expected}"),
        };
        return Err(Error::damaged(path, cause));
    }
    File::open(path).map_err(Error::reading(path))
}

/// How a recording's file of this name starts, and its part if it has one.
fn role_of(name: &str) -> Option<(&'static [u8], Option<usize>)> {
    let part = |prefix| name.strip_prefix(prefix)?.parse().ok();
    match (part(CALLS), part(ANSWERS)) {
        (Some(part), _) => Some((chunks::MAGIC, Some(part))),
        (_, Some(part)) => Some((ANSWERS_MAGIC, Some(part))),
        _ => (name == MANIFEST).then_some((START.as_bytes(), None)),
    }
}

/// Whether a recording in `folder` has this file, or may come to.
pub fn is_file_of(folder: &Path, path: &Path) -> bool {
    let resolved = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    let Some(path) = resolved(path) else {
        return false;
    };
    let name = path.file_name().and_then(|name| name.to_str());
    name.and_then(role_of).is_some() && path.parent().and_then(resolved) == resolved(folder)
}

fn starts_with(path: &Path, magic: &[u8]) -> bool {
    let mut start = vec![0; magic.len()];
    let read = || File::open(path).and_then(|mut file| file.read_exact(&mut start));
    path.is_file() && { read }().is_ok() && start == magic
}

impl Folder {
    pub(crate) fn at(path: &Path) -> Folder {
        Folder(path.to_owned())
    }

    /// Makes the folder if need be, and checks that a recording there would destroy nothing else.
    pub fn prepare(path: &Path) -> Result<Folder> {
        // A rank may change the working directory.
        let folder = Folder(std::path::absolute(path).map_err(Error::writing(path))?);
        if path.exists() && !path.is_dir() {
            return Err(Error::unusable(path, "is not a folder"));
        }
        fs::create_dir_all(path).map_err(Error::writing(path))?;
        for (file, name) in folder.entries()? {
            if role_of(&name).is_some_and(|(magic, _)| !starts_with(&file, magic)) {
                let cause = "is not part of a recording, and would be written over; \
                             move it, or choose another folder";
                return Err(Error::unusable(&path.join(name), cause));
            }
        }
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    fn entries(&self) -> Result<Vec<(PathBuf, String)>> {
        let entries = fs::read_dir(&self.0).map_err(Error::reading(&self.0))?;
        let named =
            |entry: fs::DirEntry| Some((entry.path(), entry.file_name().into_string().ok()?));
        Ok(entries.filter_map(|entry| named(entry.ok()?)).collect())
    }

    pub(crate) fn manifest(&self) -> PathBuf {
        self.0.join(MANIFEST)
    }

    pub(crate) fn calls(&self, part: usize) -> PathBuf {
        self.0.join(format!("{CALLS}{part}"))
    }

    pub(crate) fn answers(&self, part: usize) -> PathBuf {
        self.0.join(format!("{ANSWERS}{part}"))
    }

    /// Whether a run is writing here, or has not ended well.
    pub(crate) fn is_unfinished(&self) -> bool {
        draft_of(&self.calls(0)).exists() || self.calls(0).exists()
    }

    /// Gives a part's drafts their names, once every part is whole.
    pub fn keep_part(&self, part: usize) -> Result {
        for path in [self.calls(part), self.answers(part)] {
            match fs::rename(draft_of(&path), &path) {
                Err(error) if error.kind() == ErrorKind::NotFound && path != self.calls(part) => {
                    let _ = fs::remove_file(&path);
                }
                outcome => outcome.map_err(Error::writing(&path))?,
            }
        }
        Ok(())
    }

    /// For a run that has failed.
    pub fn drop_part(&self, part: usize) {
        for path in [self.calls(part), self.answers(part)] {
            let _ = fs::remove_file(draft_of(&path));
        }
    }

    /// Ends a recording whose parts have been kept.
    pub fn finish(&self, mut manifest: Manifest, parts: Vec<WrittenPart>) -> Result {
        manifest.take_parts(parts);
        for (file, name) in self.entries()? {
            let is_spare = |(_, part): (_, Option<usize>)| part >= Some(manifest.parts.len());
            if role_of(name.trim_end_matches(DRAFT)).is_some_and(is_spare) {
                let _ = fs::remove_file(file);
            }
        }
        let path = self.manifest();
        fs::write(draft_of(&path), manifest.to_text())
            .and_then(|()| fs::rename(draft_of(&path), &path))
            .map_err(Error::writing(&path))
    }
}
