//! Why an archive cannot be read or written.

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "version 3 of the OTF2 library is not installed; \
         Debian's package is libopen-trace-format2-10, and LD_LIBRARY_PATH finds your own"
    )]
    NoLibrary,
    #[error("{0}")]
    Invalid(String),
    #[error(transparent)]
    File(#[from] std::io::Error),
    #[error(transparent)]
    Recording(#[from] xsim_recording::Error),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn invalid(cause: impl Into<String>) -> Error {
        Error::Invalid(cause.into())
    }
}
