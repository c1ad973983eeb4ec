//! Real files. All the ranks of a native process share one descriptor for each, and descriptors
//! are closed and opened again as needed, so that a file for each rank works at any rank count.
//!
//! A replay has no files: everything here succeeds, and does nothing.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::fs::{self, Metadata, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::rc::{Rc, Weak};

use xsim_binding::consts;

use crate::{Error, Result, state, tape};

/// Half of the usual limit; the rest are the application's.
const MAX_DESCRIPTORS: usize = 512;
/// A position takes no time, but a seek back from the end has to succeed.
const SIZE_IN_A_REPLAY: i64 = 1 << 50;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Identity {
    inode: (u64, u64),
    path: PathBuf,
    readable: bool,
    writable: bool,
}

pub struct Storage {
    identity: Identity,
    /// With its place in [`Registry::holding`].
    descriptor: RefCell<Option<(u64, fs::File)>>,
    unflushed: Cell<bool>,
}

#[derive(Default)]
struct Registry {
    known: BTreeMap<Identity, Weak<Storage>>,
    /// The files that have a descriptor, oldest first.
    holding: BTreeMap<u64, Weak<Storage>>,
}

pub fn failure(action: &str, path: &Path, error: io::Error) -> Error {
    let class = match error.kind() {
        ErrorKind::NotFound => consts::ERR_NO_SUCH_FILE,
        ErrorKind::AlreadyExists => consts::ERR_FILE_EXISTS,
        ErrorKind::PermissionDenied => consts::ERR_ACCESS,
        ErrorKind::ReadOnlyFilesystem => consts::ERR_READ_ONLY,
        ErrorKind::StorageFull => consts::ERR_NO_SPACE,
        ErrorKind::QuotaExceeded => consts::ERR_QUOTA,
        ErrorKind::ResourceBusy | ErrorKind::ExecutableFileBusy => consts::ERR_FILE_IN_USE,
        ErrorKind::InvalidFilename | ErrorKind::NotADirectory | ErrorKind::IsADirectory => {
            consts::ERR_BAD_FILE
        }
        _ => consts::ERR_IO,
    };
    Error::new(
        class,
        format!("cannot {action} {}: {error}", path.display()),
    )
}

fn inode(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

fn find(path: &Path) -> io::Result<(u64, u64)> {
    if tape::is_replay() {
        return Ok((0, 0));
    }
    match fs::metadata(path)? {
        metadata if metadata.is_dir() => Err(ErrorKind::IsADirectory.into()),
        metadata => Ok(inode(&metadata)),
    }
}

pub fn create(path: &Path, exclusive: bool) -> Result<()> {
    if tape::is_replay() {
        return Ok(());
    }
    let mut options = OpenOptions::new();
    options.write(true).create(true).create_new(exclusive);
    let created = options.open(path).map(drop);
    created.map_err(|error| failure("create", path, error))
}

pub fn delete(path: &Path) -> Result<()> {
    if tape::is_replay() {
        return Ok(());
    }
    fs::remove_file(path).map_err(|error| failure("delete", path, error))
}

impl Storage {
    /// `path` is absolute, because each rank has a working directory of its own.
    pub fn open(path: PathBuf, mode: i32) -> Result<Rc<Storage>> {
        let identity = Identity {
            inode: find(&path).map_err(|error| failure("open", &path, error))?,
            path,
            readable: mode & consts::MODE_WRONLY == 0,
            writable: mode & consts::MODE_RDONLY == 0,
        };
        let storage = state::shared(|registry: &mut Registry| {
            let known = registry.known.entry(identity.clone()).or_default();
            known.upgrade().unwrap_or_else(|| {
                let storage = Rc::new(Storage {
                    identity,
                    descriptor: None.into(),
                    unflushed: false.into(),
                });
                *known = Rc::downgrade(&storage);
                storage
            })
        });
        storage.with("open", |_| Ok(()))?;
        Ok(storage)
    }

    pub fn path(&self) -> &Path {
        &self.identity.path
    }

    fn with<R: Default>(
        self: &Rc<Self>,
        action: &str,
        work: impl FnOnce(&fs::File) -> io::Result<R>,
    ) -> Result<R> {
        if tape::is_replay() {
            return Ok(R::default());
        }
        let failed = |error| failure(action, self.path(), error);
        let mut descriptor = self.descriptor.borrow_mut();
        let (_, file) = match &mut *descriptor {
            Some(held) => held,
            vacant => vacant.insert(self.acquire().map_err(failed)?),
        };
        work(file).map_err(failed)
    }

    fn acquire(self: &Rc<Self>) -> io::Result<(u64, fs::File)> {
        let mut options = OpenOptions::new();
        options.read(self.identity.readable);
        let file = options.write(self.identity.writable).open(self.path())?;
        if inode(&file.metadata()?) != self.identity.inode {
            return Err(io::Error::other("it was replaced while it was open"));
        }
        let place = state::shared(|Registry { holding, .. }: &mut Registry| {
            if holding.len() >= MAX_DESCRIPTORS
                && let Some(oldest) = holding.pop_first().and_then(|(_, held)| held.upgrade())
            {
                oldest.descriptor.take();
            }
            let place = holding.last_key_value().map_or(0, |(last, _)| last + 1);
            holding.insert(place, Rc::downgrade(self));
            place
        });
        Ok((place, file))
    }

    /// Falls short only at the end of the file.
    pub fn read(self: &Rc<Self>, offset: i64, bytes: &mut [u8]) -> Result<usize> {
        self.with("read", |file| {
            let mut done = 0;
            while done < bytes.len() {
                match file.read_at(&mut bytes[done..], offset as u64 + done as u64) {
                    Ok(0) => break,
                    Ok(length) => done += length,
                    Err(error) if error.kind() == ErrorKind::Interrupted => {}
                    Err(error) => return Err(error),
                }
            }
            Ok(done)
        })
    }

    pub fn write(self: &Rc<Self>, offset: i64, bytes: &[u8]) -> Result<()> {
        self.unflushed.set(true);
        self.with("write", |file| file.write_all_at(bytes, offset as u64))
    }

    pub fn size(self: &Rc<Self>) -> Result<i64> {
        if tape::is_replay() {
            return Ok(SIZE_IN_A_REPLAY);
        }
        self.with("measure", |file| Ok(file.metadata()?.len() as i64))
    }

    pub fn resize(self: &Rc<Self>, size: i64) -> Result<()> {
        self.with("resize", |file| file.set_len(size as u64))
    }

    pub fn preallocate(self: &Rc<Self>, size: i64) -> Result<()> {
        if size == 0 {
            return Ok(());
        }
        self.with("extend", |file| {
            // SAFETY: the descriptor is open, and no memory is passed.
            match unsafe { libc::posix_fallocate(file.as_raw_fd(), 0, size) } {
                0 => Ok(()),
                code => Err(io::Error::from_raw_os_error(code)),
            }
        })
    }

    pub fn flush(self: &Rc<Self>) -> Result<()> {
        if self.unflushed.replace(false) {
            self.with("flush", fs::File::sync_data)?;
        }
        Ok(())
    }
}

impl Drop for Storage {
    fn drop(&mut self) {
        state::shared(|registry: &mut Registry| {
            registry.known.remove(&self.identity);
            if let Some((place, _)) = self.descriptor.get_mut() {
                registry.holding.remove(place);
            }
        });
    }
}
