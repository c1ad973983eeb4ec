//! The conservative parallel discrete-event kernel. It knows nothing of MPI or networks.
//!
//! A simulation is split over processes by a [`Partition`]. Each keeps its own events and reaches
//! the others through a [`Link`], which also says how far it is safe to go. [`run`] is the whole
//! loop for a [`Model`] that only handles events.
#![forbid(unsafe_code)]

mod frames;
mod kernel;
mod link;
mod partition;
mod queue;
mod random;
mod round;
mod time;
mod transport;

pub use frames::Batch;
pub use kernel::{Model, run};
pub use link::{Link, LookaheadViolation, Waited};
pub use partition::Partition;
pub use queue::{Event, EventQueue};
pub use random::{RandomStream, random_stream};
pub use time::{ClockOverflow, Time};
pub use transport::{Alone, Threads, Transport};
