//! The kinds of handle, and the indexes that each has.

use crate::named::{NamedOp, NamedType};
use crate::predefined::{Predefined, handles::*};

/// The index of a raw value that is no handle of the expected kind.
pub(crate) const INVALID: u32 = u32::MAX;
/// Likewise, for what MPI 5's standard ABI takes for `MPI_COMM_WORLD` or `MPI_COMM_SELF`.
pub(crate) const OF_STANDARD_ABI: u32 = INVALID - 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Comm,
    Group,
    Datatype,
    Op,
    Info,
    Errhandler,
    Request,
    Message,
    Win,
    File,
    Session,
}

impl Kind {
    /// The predefined handles, by index.
    #[inline]
    pub(crate) const fn predefined(self) -> &'static [Predefined] {
        match self {
            Kind::Comm => &[MPI_COMM_NULL, MPI_COMM_WORLD, MPI_COMM_SELF],
            Kind::Group => &[MPI_GROUP_NULL, MPI_GROUP_EMPTY],
            Kind::Datatype => NamedType::HANDLES,
            Kind::Op => NamedOp::HANDLES,
            Kind::Info => &[MPI_INFO_NULL, MPI_INFO_ENV],
            Kind::Errhandler => &[
                MPI_ERRHANDLER_NULL,
                MPI_ERRORS_ARE_FATAL,
                MPI_ERRORS_RETURN,
                MPI_ERRORS_ABORT,
                MPI_ERRORS_THROW_EXCEPTIONS,
            ],
            Kind::Request => &[MPI_REQUEST_NULL],
            Kind::Message => &[MPI_MESSAGE_NULL, MPI_MESSAGE_NO_PROC],
            Kind::Win => &[MPI_WIN_NULL],
            Kind::File => &[MPI_FILE_NULL],
            Kind::Session => &[MPI_SESSION_NULL],
        }
    }

    #[inline]
    pub(crate) fn is_user_index(self, index: u32) -> bool {
        (self.predefined().len() as u32..1 << self.index_bits()).contains(&index)
    }

    /// The index of a raw value that is no handle of this kind.
    #[inline]
    pub(crate) fn invalid(self, raw: isize) -> u32 {
        match (self, raw) {
            (Kind::Comm, 0x101 | 0x102) => OF_STANDARD_ABI,
            _ => INVALID,
        }
    }

    /// How many bits of index every host has room for.
    #[inline]
    pub(crate) const fn index_bits(self) -> u32 {
        match self {
            Kind::Request => 28,
            _ => 26,
        }
    }
}
