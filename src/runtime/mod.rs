//! Starts the run, measures it, and ends it with a summary or a cause.

mod chores;
mod clock;
mod failure;
mod idling;
mod output_file;
mod progress;
mod startup;
mod statistics;
mod summary;
mod timer;
pub mod trace;

pub use crate::mpi::engine::context::{current_world_rank, in_application, on_scheduler_thread};
pub use chores::{Chores, attend, interrupt, needs_attention, request_attention};
pub use clock::{ClockReads, compute, read_clock};
pub use failure::{fail, fail_internally, fail_rank, unimplemented, warn, warn_once};
pub use idling::{made_call_since_asked, sleep, spin};
pub use startup::{main, network, options};
pub use statistics::{CallTimes, Statistics, count_algorithm, count_call};
pub use timer::{
    application_starts, enter_simulator, rank_ends, return_to_application, unmeasured,
};

/// The MPI call that the current rank is in.
pub fn current_call() -> Option<&'static str> {
    crate::mpi::engine::context::call().map(|call| call.name())
}
