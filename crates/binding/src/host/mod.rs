//! Every fact about the host's ABI that its header does not hand over as a plain constant.

use crate::view::Address;

/// Exports variables that point at sentinels.
macro_rules! pointers {
    ($($name:ident = $target:expr;)*) => {$(
        #[unsafe(no_mangle)]
        static mut $name: *mut i32 = $target;
    )*};
}

mod mpich;
pub use mpich::*;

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
