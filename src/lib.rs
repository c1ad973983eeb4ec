//! libxsim.so: runs an MPI program as virtual ranks on a simulated network.
//!
//! `abi` exports MPI's symbols and delegates to `mpi`, which holds their meaning. `rank` makes a
//! coroutine behave like a process, and `runtime` starts the run, measures it and ends it.

mod abi;
mod mpi;
mod rank;
mod runtime;

/// Keeps the simulator's many small objects on huge pages, and apart from the application's heap.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;
