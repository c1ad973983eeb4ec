//! Why a recording cannot be written or read.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    #[error("cannot read {}: {cause}", path.display())]
    Read { path: PathBuf, cause: io::Error },
    #[error("{} is damaged: {cause}", path.display())]
    Damaged { path: PathBuf, cause: String },
    #[error("{} {cause}", path.display())]
    Unusable { path: PathBuf, cause: String },
}

pub type Result<T = ()> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Error {
        move |cause| Error::Write {
            path: path.to_owned(),
            cause,
        }
    }

    pub(crate) fn reading(path: &Path) -> impl Fn(io::Error) -> Error {
        move |cause| Error::Read {
            path: path.to_owned(),
            cause,
        }
    }

    pub fn damaged(path: &Path, cause: impl Display) -> Error {
        Error::Damaged {
            path: path.to_owned(),
            cause: cause.to_string(),
        }
    }

    pub fn unusable(path: &Path, cause: impl Display) -> Error {
        Error::Unusable {
            path: path.to_owned(),
            cause: cause.to_string(),
        }
    }
}
