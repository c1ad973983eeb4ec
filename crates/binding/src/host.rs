//! What the library must know of the host's ABI, and Fortran's sentinels in C's terms.

use crate::abi::{
    FORTRAN_BOTTOM, FORTRAN_IN_PLACE, FORTRAN_STATUS_IGNORE, FORTRAN_STATUSES_IGNORE,
};
use crate::view::Address;
use crate::{CommHandle, abi, kind};
use std::sync::OnceLock;

pub use crate::abi::{
    BYTE_IS_NUMBER, GREEDY_DIMS, IN_PLACE, RawHandle, RawStatus, STANDARD_EXTENTS, STATUS_IGNORE,
    STATUS_TAKES_ELEMENTS, STRICT_CHECKS, is_automatic, keyval_from_fortran,
};
pub use crate::predefined::find_handles;

/// What a predefined communicator of MPI 5's standard ABI is taken for. Relinking drops
/// `libmpi_abi` from a program, which leaves nothing else to know it by.
pub const STANDARD_ABI_COMM: CommHandle = CommHandle(kind::OF_STANDARD_ABI);

static VERSION: OnceLock<[i32; 2]> = OnceLock::new();

/// The `MPI_VERSION` and `MPI_SUBVERSION` that the program was compiled with.
pub fn version() -> [i32; 2] {
    *VERSION.get().unwrap_or(&abi::OLDEST_VERSION)
}

pub fn set_version(version: [i32; 2]) {
    VERSION.get_or_init(|| version);
}

/// What C would have passed for Fortran's choice buffer at `address`.
///
/// # Safety
/// As for [`Address::new`].
#[inline]
pub unsafe fn buffer_from_fortran(address: usize) -> Address {
    if address == FORTRAN_BOTTOM as usize {
        Address::BOTTOM
    } else if address == FORTRAN_IN_PLACE as usize {
        Address::IN_PLACE
    } else {
        Address(address)
    }
}

/// What C would have passed for Fortran's status, or array of them, at `address`.
#[inline]
pub fn status_from_fortran(address: usize) -> usize {
    if address == FORTRAN_STATUS_IGNORE as usize || address == FORTRAN_STATUSES_IGNORE as usize {
        STATUS_IGNORE
    } else {
        address
    }
}
