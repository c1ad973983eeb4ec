//! The host's values of the predefined handles.

#[cfg(not(feature = "openmpi"))]
pub(crate) type Predefined = i32;

/// MPICH's are constants.
#[cfg(not(feature = "openmpi"))]
pub fn find_handles(_find: impl Fn(&std::ffi::CStr) -> Option<usize>) {}

#[cfg(feature = "openmpi")]
mod open_mpi;
#[cfg(feature = "openmpi")]
pub(crate) use open_mpi::Predefined;
#[cfg(feature = "openmpi")]
pub use open_mpi::find_handles;

pub(crate) mod handles {
    include!(concat!(env!("OUT_DIR"), "/handles.rs"));
}
