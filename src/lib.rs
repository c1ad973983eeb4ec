//! libxsim.so: runs an MPI program as virtual ranks on a simulated network.
//!
//! These are the top two layers. `abi` exports the symbols that programs call, and `run` starts the
//! run and ends it. CONTRIBUTING.md describes those below.

mod abi;
mod run;

use mimalloc::MiMalloc;
use xsim_base::heap::SignalSafe;

/// Keeps the simulator's many small objects on huge pages, and apart from the application's heap.
#[global_allocator]
static ALLOCATOR: SignalSafe<MiMalloc> = SignalSafe(MiMalloc);
