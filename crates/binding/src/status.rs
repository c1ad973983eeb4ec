//! Statuses, whatever the host's layout.

use crate::abi::{RawStatus, STATUS_IGNORE};
use crate::consts;
use crate::view::{load, store};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status {
    pub source: i32,
    pub tag: i32,
    pub error: i32,
    pub bytes: u64,
    pub cancelled: bool,
}

impl Status {
    /// What a null or inactive request completes with.
    pub const EMPTY: Status = Status {
        source: consts::ANY_SOURCE,
        tag: consts::ANY_TAG,
        error: consts::SUCCESS,
        bytes: 0,
        cancelled: false,
    };
    /// What a receive from `MPI_PROC_NULL` completes with.
    pub const PROC_NULL: Status = Status {
        source: consts::PROC_NULL,
        ..Status::EMPTY
    };

    #[inline]
    pub(crate) fn from_raw(raw: &RawStatus) -> Status {
        let (bytes, cancelled) = raw.bytes_and_cancelled();
        Status {
            source: raw.source,
            tag: raw.tag,
            error: raw.error,
            bytes,
            cancelled,
        }
    }

    #[inline]
    pub(crate) fn to_raw(self) -> RawStatus {
        let mut raw = RawStatus::default();
        (raw.source, raw.tag, raw.error) = (self.source, self.tag, self.error);
        raw.set_bytes_and_cancelled(self.bytes, self.cancelled);
        raw
    }
}

impl Default for Status {
    fn default() -> Status {
        Status::EMPTY
    }
}

/// One of the caller's statuses, or `MPI_STATUS_IGNORE`.
#[derive(Clone, Copy, Debug)]
pub struct StatusOut(usize);

impl StatusOut {
    pub const IGNORED: StatusOut = StatusOut(STATUS_IGNORE);

    /// # Safety
    /// `address` must be C's `MPI_STATUS_IGNORE`, or hold a status whenever the view is used.
    #[inline]
    pub unsafe fn new(address: usize) -> StatusOut {
        StatusOut(address)
    }

    #[inline]
    pub fn is_ignored(self) -> bool {
        self.0 == STATUS_IGNORE
    }

    #[inline]
    pub fn is_null(self) -> bool {
        self.0 == 0 && !self.is_ignored()
    }

    /// Empty if ignored.
    #[inline]
    pub fn get(self) -> Status {
        if self.is_ignored() {
            return Status::EMPTY;
        }
        // SAFETY: the promise made to `new`.
        Status::from_raw(&unsafe { load(self.0) })
    }

    /// Leaves `MPI_ERROR` as it is.
    #[inline]
    pub fn set(self, status: &Status) {
        let error = self.get().error;
        self.set_with_error(&Status { error, ..*status });
    }

    #[inline]
    pub fn set_error(self, error: i32) {
        self.set_with_error(&Status {
            error,
            ..self.get()
        });
    }

    #[inline]
    pub fn set_with_error(self, status: &Status) {
        if !self.is_ignored() {
            // SAFETY: the promise made to `new`.
            unsafe { store(self.0, status.to_raw()) };
        }
    }
}

/// An array of the caller's statuses, or `MPI_STATUSES_IGNORE`.
#[derive(Clone, Copy, Debug)]
pub struct StatusArray(StatusOut);

impl StatusArray {
    /// # Safety
    /// As [`StatusOut::new`], for every element that is used.
    #[inline]
    pub unsafe fn new(address: usize) -> StatusArray {
        StatusArray(StatusOut(address))
    }

    #[inline]
    pub fn is_ignored(self) -> bool {
        self.0.is_ignored()
    }

    #[inline]
    pub fn is_null(self) -> bool {
        self.0.is_null()
    }

    #[inline]
    pub fn at(self, index: usize) -> StatusOut {
        if self.is_ignored() {
            return StatusOut::IGNORED;
        }
        StatusOut(self.0.0 + index * size_of::<RawStatus>())
    }
}
