//! A file that holds the result of long work, and is whole or absent.

#[cfg(test)]
mod tests;

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

/// Before the umask.
const NEW_FILE_MODE: u32 = 0o666;
const ACCESS_BITS: u32 = 0o777;

#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub struct WriteError {
    pub path: PathBuf,
    pub cause: io::Error,
}

#[derive(Clone, Debug)]
pub struct OutputFile {
    /// As the user gave it, for messages.
    path: PathBuf,
    destination: Destination,
}

/// These paths are absolute, because ranks may change directory.
#[derive(Clone, Debug)]
enum Destination {
    /// A regular file or none, at the end of any links. A finished draft takes its place.
    Replace(PathBuf),
    /// A pipe, a device, or a file that is open already, such as a redirected `/dev/stdout`.
    Append(PathBuf),
}

impl OutputFile {
    /// Checks that `path` can be written, and leaves nothing behind. A pipe or a device is not
    /// opened yet, since its reader would take the close for the end.
    pub fn reserve(path: &Path) -> Result<OutputFile, WriteError> {
        let path = path.to_owned();
        match Destination::check(&path) {
            Ok(destination) => Ok(OutputFile { path, destination }),
            Err(cause) => Err(WriteError { path, cause }),
        }
    }

    pub fn write(self, bytes: &[u8]) -> Result<(), WriteError> {
        self.write_with(|file| file.write_all(bytes))
    }

    /// For contents that are too large to gather in memory first.
    pub fn write_with(
        self,
        produce: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
    ) -> Result<(), WriteError> {
        let fill = |file| {
            let mut buffered = BufWriter::new(file);
            produce(&mut buffered)?;
            buffered.flush()
        };
        let written = match &self.destination {
            Destination::Append(stream) => File::options().append(true).open(stream).and_then(fill),
            Destination::Replace(target) => create_draft(target).and_then(|(draft, file)| {
                fill(file)
                    .and_then(|()| fs::rename(&draft, target))
                    .inspect_err(|_| drop(fs::remove_file(&draft)))
            }),
        };
        written.map_err(|cause| WriteError {
            path: self.path,
            cause,
        })
    }
}

/// Whether both lead to one regular file, through whatever links, or would once it is made.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    match [first, second].map(fs::metadata) {
        [Ok(a), Ok(b)] => a.is_file() && (a.dev(), a.ino()) == (b.dev(), b.ino()),
        [Err(_), Err(_)] => matches!(
            [first, second].map(Destination::check),
            [Ok(Destination::Replace(a)), Ok(Destination::Replace(b))] if a == b
        ),
        _ => false,
    }
}

/// Refuses an `output` that would take the place of one of the `inputs`.
pub fn refuse_inputs(
    output: &Path,
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<(), WriteError> {
    let is_output = |input: &Path| input.exists() && is_same_file(output, input);
    match inputs.into_iter().any(|input| is_output(input.as_ref())) {
        true => Err(WriteError {
            path: output.to_owned(),
            cause: io::Error::other("it is one of the inputs; give the output another name"),
        }),
        false => Ok(()),
    }
}

impl Destination {
    fn check(path: &Path) -> io::Result<Destination> {
        let exists = match fs::metadata(path) {
            Ok(found) if found.is_dir() => return Err(is_a_folder()),
            Ok(found) if !found.is_file() => {
                return std::path::absolute(path).map(Destination::Append);
            }
            Ok(_) => true,
            Err(error) if error.kind() == ErrorKind::NotFound => false,
            Err(error) => return Err(error),
        };
        let destination = Destination::behind_links(path)?;
        if let Destination::Replace(target) = &destination {
            if exists {
                // A rename would replace even a read-only file.
                File::options().write(true).open(target)?;
            }
            fs::remove_file(create_draft(target)?.0)?;
        }
        Ok(destination)
    }

    /// Unlike `canonicalize`, follows a link to a file that is yet to be made, and stops at a
    /// descriptor. The links must not form a loop.
    fn behind_links(path: &Path) -> io::Result<Destination> {
        let text = path.as_os_str().as_encoded_bytes();
        if text.ends_with(b"/") || text.ends_with(b"/.") {
            return Err(is_a_folder());
        }
        let path = std::path::absolute(path)?;
        let (folder, name) = path
            .parent()
            .zip(path.file_name())
            .ok_or_else(is_a_folder)?;
        let folder = folder.canonicalize()?;
        match fs::read_link(&path) {
            Ok(_) if folder.starts_with("/proc") => Ok(Destination::Append(path)),
            Ok(next) => Destination::behind_links(&folder.join(next)),
            Err(_) => Ok(Destination::Replace(folder.join(name))),
        }
    }
}

fn is_a_folder() -> io::Error {
    io::Error::new(ErrorKind::IsADirectory, "it is a folder")
}

/// A new file beside `target`, with its permissions if it exists.
fn create_draft(target: &Path) -> io::Result<(PathBuf, File)> {
    let existing = fs::metadata(target).ok();
    let kept_mode = existing.map(|file| file.permissions().mode() & ACCESS_BITS);
    let mut options = File::options();
    options.write(true).create_new(true);
    options.mode(kept_mode.unwrap_or(NEW_FILE_MODE));
    let (process, mut attempt) = (std::process::id(), 0u64);
    loop {
        let draft = target.with_file_name(format!(".xsim-{process}-{attempt}.draft"));
        match options.open(&draft) {
            // It belongs to another thread, or to a process of this number on another machine.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => attempt += 1,
            Err(error) => return Err(error),
            Ok(file) => {
                if let Some(mode) = kept_mode {
                    // Undoes the umask. A file system without modes must not cost the result.
                    let _ = file.set_permissions(fs::Permissions::from_mode(mode));
                }
                return Ok((draft, file));
            }
        }
    }
}
