//! What the library must know of the host's ABI, and Fortran's sentinels in C's terms.

use crate::abi::{
    FORTRAN_BOTTOM, FORTRAN_IN_PLACE, FORTRAN_STATUS_IGNORE, FORTRAN_STATUSES_IGNORE,
};
use crate::view::Address;
use crate::{CommHandle, abi, kind};
use std::sync::OnceLock;

pub use crate::abi::{
    BYTE_IS_NUMBER, GREEDY_DIMS, IN_PLACE, RawHandle, RawStatus, STANDARD_EXTENTS, STATUS_IGNORE,
    STRICT_CHECKS, is_automatic, keyval_from_fortran,
};
pub use crate::predefined::find_handles;

/// What a predefined communicator of MPI 5's standard ABI is taken for. Relinking drops
/// `libmpi_abi` from a program, which leaves nothing else to know it by.
pub const STANDARD_ABI_COMM: CommHandle = CommHandle(kind::OF_STANDARD_ABI);

/// What differs between the releases that have one ABI.
#[derive(Clone, Copy)]
pub struct Release {
    /// `MPI_VERSION` and `MPI_SUBVERSION`.
    pub version: [i32; 2],
    pub is_intels: bool,
}

impl Release {
    /// Parts of the names of the functions whose answers depend on it, in lower case.
    pub const MATTERS_TO: [&str; 4] = [
        "mpi_get_version",
        "mpi_status_set_elements",
        "mpi_type_create_struct",
        "mpi_type_struct",
    ];

    /// Whether `MPI_Status_set_elements` counts basic elements, as the standard says. Before MPICH 5
    /// it counted whole datatypes.
    pub fn status_takes_elements(self) -> bool {
        cfg!(feature = "openmpi") || self.version[0] >= 5
    }

    /// MPICH pads only a struct of different types.
    pub fn pads_every_struct(self) -> bool {
        self.is_intels
    }
}

static RELEASE: OnceLock<Release> = OnceLock::new();

/// That of the program's MPI, or else the oldest that is served.
pub fn release() -> Release {
    RELEASE.get().copied().unwrap_or(Release {
        version: abi::OLDEST_VERSION,
        is_intels: false,
    })
}

pub fn set_release(release: Release) {
    RELEASE.get_or_init(|| release);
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
