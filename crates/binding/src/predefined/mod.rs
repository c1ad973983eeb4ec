//! The host's values of the predefined handles.

#[cfg(not(feature = "openmpi"))]
pub(crate) type Predefined = i32;

#[cfg(feature = "openmpi")]
#[macro_use]
mod open_mpi;
#[cfg(feature = "openmpi")]
pub(crate) use open_mpi::{Predefined, address_of};

pub(crate) mod handles {
    include!(concat!(env!("OUT_DIR"), "/handles.rs"));
}
