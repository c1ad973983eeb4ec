//! What the engine keeps for each rank. There may be millions, so every byte counts.

use super::context::Saved;
use super::queue::Queue;
use crate::mpi::state::Locals;
use crate::runtime::{CallTimes, ClockReads};
use xsim_pdes::Time;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Status {
    /// Running, ready to, or not started yet.
    #[default]
    Runnable,
    Blocked,
    /// Runnable because its alarm rang.
    Alarmed,
    Finished,
}

/// The state of a rank whose point-to-point messages are delivered in the order of time.
#[derive(Default)]
pub(super) struct TimeOrder {
    /// Posted receives that need this order.
    pub wildcards: u32,
    /// Named receives to go before the rank may run ahead again.
    pub patience: u32,
    /// The greatest (first byte, source) delivered so far.
    pub latest: (Time, u32),
}

#[derive(Default)]
pub struct RankRecord {
    pub(super) saved: Saved,
    pub(super) status: Status,
    /// How many reasons it has not to run ahead: see [`super::keep_time`].
    pub(super) punctual: u16,
    /// How many of the watched requests must complete before it wakes.
    pub(super) awaited: u32,
    /// Messages that no receive has matched yet.
    pub(super) arrived: Queue,
    /// Receives that no message has matched yet.
    pub(super) posted: Queue,
    pub(super) time_order: Option<Box<TimeOrder>>,
    /// Its messages in the event queue.
    pub(super) held: u32,
    pub(super) alarm: Time,
    pub(super) world_sequence: u32,
    /// Active messages handled, which numbers the replies.
    pub(super) handled: u32,
    pub locals: Locals,
    pub call_times: CallTimes,
    pub clock_reads: ClockReads,
}
