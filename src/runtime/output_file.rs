//! A file that is written at the end of the run, and is whole or absent.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fs, process};

#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub struct WriteError {
    pub path: PathBuf,
    pub cause: io::Error,
}

pub struct OutputFile {
    /// Absolute, because ranks may change directory.
    path: PathBuf,
    /// Where the text is written before it takes the path's place. A pipe or device has none.
    draft: Option<PathBuf>,
}

impl OutputFile {
    /// Checks that `path` can be written, and leaves nothing behind.
    pub fn reserve(path: &Path) -> Result<OutputFile, WriteError> {
        OutputFile::check(path).map_err(|cause| WriteError {
            path: path.to_owned(),
            cause,
        })
    }

    fn check(path: &Path) -> io::Result<OutputFile> {
        let path = match fs::metadata(path) {
            Ok(existing) if existing.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
            Ok(existing)
                if !existing.is_file()
                    || path.starts_with("/dev/fd")
                    || path.parent() == Some("/dev".as_ref()) =>
            {
                return Ok(OutputFile {
                    path: std::path::absolute(path)?,
                    draft: None,
                });
            }
            Ok(_) => fs::File::options()
                .write(true)
                .open(path)
                .and_then(|_| path.canonicalize())?,
            Err(_) if path.as_os_str().as_encoded_bytes().ends_with(b"/") => {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            Err(_) => std::path::absolute(path)?,
        };
        let draft = path.with_file_name(format!(".xsim-{}.draft", process::id()));
        fs::File::create(&draft).and_then(|_| fs::remove_file(&draft))?;
        Ok(OutputFile {
            path,
            draft: Some(draft),
        })
    }

    pub fn write(self, text: &[u8]) -> Result<(), WriteError> {
        let written = match &self.draft {
            Some(draft) => fs::write(draft, text)
                .and_then(|()| fs::rename(draft, &self.path))
                .inspect_err(|_| drop(fs::remove_file(draft))),
            None => fs::File::options()
                .append(true)
                .open(&self.path)
                .and_then(|mut file| file.write_all(text)),
        };
        written.map_err(|cause| WriteError {
            path: self.path,
            cause,
        })
    }
}
