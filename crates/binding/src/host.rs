//! Every fact about the host's ABI that its header does not hand over as a plain constant.

use crate::view::Address;

#[cfg(not(feature = "openmpi"))]
mod mpich;
#[cfg(not(feature = "openmpi"))]
pub use mpich::*;

#[cfg(feature = "openmpi")]
#[macro_use]
mod open_mpi;
#[cfg(feature = "openmpi")]
pub use open_mpi::*;

pub(crate) mod handles {
    include!(concat!(env!("OUT_DIR"), "/handles.rs"));
}

/// What C would have passed for Fortran's choice buffer at `address`.
#[inline]
pub fn buffer_from_fortran(address: usize) -> Address {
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
