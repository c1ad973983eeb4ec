//! Handles as indexes that mean the same under any host: null, the predefined ones, the user's.

use crate::host::{self, handles::*};
use crate::named::{NamedOp, NamedType};

/// The index of a raw value that is no handle of the expected kind.
pub(crate) const INVALID: u32 = u32::MAX;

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
}

impl Kind {
    /// The predefined handles, by index.
    #[inline]
    pub(crate) const fn predefined(self) -> &'static [host::Predefined] {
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
        }
    }

    #[inline]
    pub(crate) fn is_user_index(self, index: u32) -> bool {
        (self.predefined().len() as u32..1 << self.index_bits()).contains(&index)
    }

    /// How many bits of index every host has room for.
    #[inline]
    const fn index_bits(self) -> u32 {
        match self {
            Kind::Request => 28,
            _ => 26,
        }
    }
}

pub trait Handle: Copy + Eq + std::fmt::Debug + 'static {
    const KIND: Kind;
    const NULL: Self;
    const FIRST_USER: u32 = Self::KIND.predefined().len() as u32;
    /// Indexes are less than this.
    const LIMIT: u32 = 1 << Self::KIND.index_bits();

    /// `u32::MAX` for a raw value of the wrong kind.
    fn index(self) -> u32;
    fn from_index(index: u32) -> Self;

    #[inline]
    fn from_c(raw: host::RawHandle) -> Self {
        Self::from_index(host::from_c(Self::KIND, raw))
    }

    #[inline]
    fn to_c(self) -> host::RawHandle {
        host::to_c(Self::KIND, self.index())
    }

    #[inline]
    fn from_fortran(integer: i32) -> Self {
        Self::from_index(host::from_fortran(Self::KIND, integer))
    }

    #[inline]
    fn to_fortran(self) -> i32 {
        host::to_fortran(Self::KIND, self.index())
    }
}

macro_rules! handles {
    ($($name:ident = $kind:ident { $($(#[$doc:meta])* $constant:ident = $index:literal),* })*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub(crate) u32);

        impl $name {
            pub const NULL: $name = $name(0);
            $($(#[$doc])* pub const $constant: $name = $name($index);)*
        }

        impl Handle for $name {
            const KIND: Kind = Kind::$kind;
            const NULL: $name = $name(0);

            #[inline]
            fn index(self) -> u32 {
                self.0
            }

            #[inline]
            fn from_index(index: u32) -> $name {
                $name(index)
            }
        }
    )*};
}

handles! {
    CommHandle = Comm { WORLD = 1, SELF = 2 }
    GroupHandle = Group { EMPTY = 1 }
    DatatypeHandle = Datatype {}
    OpHandle = Op {}
    InfoHandle = Info { ENV = 1 }
    ErrhandlerHandle = Errhandler {
        ARE_FATAL = 1,
        RETURN = 2,
        ABORT = 3,
        /// Acts as `RETURN`: the host's C++ binding sees it on the object, and throws.
        THROW_EXCEPTIONS = 4
    }
    RequestHandle = Request {}
    MessageHandle = Message { NO_PROC = 1 }
    WinHandle = Win {}
    FileHandle = File {}
}
