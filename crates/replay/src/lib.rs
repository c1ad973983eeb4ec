//! Records a program's MPI calls, and makes them again without it.
//!
//! A recording holds what the program asked for, and nothing of what the network made of it. A replay
//! passes the same arguments to the same functions of `xsim_mpi`, with hollow buffers, and so takes
//! the time that the program would on any machine. Both sides are generated from the API table.

mod encoding;
mod lengths;
pub mod play;
pub mod record;

pub use record::{check, rows as recorded};

use xsim_mpi::Result;

/// The outcome of a call, once the rank has waited for what it left to do last.
#[inline(always)]
fn finished(result: Result<()>) -> Result<()> {
    result.and_then(|()| xsim_engine::activity::finish_last())
}

/// Ends the run for a recording that cannot be written or read.
#[cold]
fn give_up(error: xsim_recording::Error) -> ! {
    let is_output = matches!(error, xsim_recording::Error::Write { .. });
    xsim_base::fail(if is_output { 1 } else { 2 }, error)
}
