//! Every fact about the host's ABI that is no row of the tables in `abi/`.

mod common_blocks;

#[cfg(not(feature = "openmpi"))]
mod mpich;
#[cfg(not(feature = "openmpi"))]
pub use mpich::*;

#[cfg(feature = "openmpi")]
mod open_mpi;
#[cfg(feature = "openmpi")]
pub use open_mpi::*;
