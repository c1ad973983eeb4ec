//! Open MPI's predefined handles: the address of an object in C, and an integer in Fortran.
//!
//! The objects are looked up as the run starts. Linking with them would tie the simulator to one
//! release, and load that beside the program's own.

use super::handles::OBJECTS;
use std::ffi::CStr;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

/// Stands for the address of an object that the program's release lacks.
const MISSING: isize = -1;

static ADDRESSES: [AtomicIsize; OBJECTS.len()] =
    [const { AtomicIsize::new(MISSING) }; OBJECTS.len()];

#[derive(Clone, Copy)]
pub(crate) struct Predefined {
    object: u8,
    pub fortran: i32,
}

impl Predefined {
    /// `object` is an index of [`OBJECTS`].
    pub(super) const fn new(object: u8, fortran: i32) -> Predefined {
        Predefined { object, fortran }
    }

    #[inline]
    pub fn address(self) -> isize {
        ADDRESSES[usize::from(self.object)].load(Relaxed)
    }
}

/// Takes the predefined handles from the host's library. `find` gives a symbol's address.
pub fn find_handles(find: impl Fn(&CStr) -> Option<usize>) {
    for (name, address) in OBJECTS.iter().zip(&ADDRESSES) {
        address.store(find(name).map_or(MISSING, usize::cast_signed), Relaxed);
    }
}
