//! Every fact about the host's ABI that its header does not hand over as a plain constant.

#[cfg(not(feature = "openmpi"))]
mod mpich;
#[cfg(not(feature = "openmpi"))]
pub use mpich::*;

#[cfg(feature = "openmpi")]
mod open_mpi;
#[cfg(feature = "openmpi")]
pub use open_mpi::*;
