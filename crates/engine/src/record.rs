//! What the engine keeps for each rank. There may be millions, so every byte counts.

use crate::clock_reads::ClockReads;
use crate::locals::Locals;
use crate::queue::Queue;
use xsim_base::WorldRank;
use xsim_base::context::Saved;
use xsim_pdes::Time;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Status {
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
pub(crate) struct TimeOrder {
    /// Posted receives that need this order.
    pub wildcards: u32,
    /// Named receives to go before the rank may run ahead again.
    pub patience: u32,
    /// The greatest (first byte, source) delivered so far.
    pub latest: (Time, WorldRank),
}

#[derive(Default)]
pub(crate) struct RankRecord {
    pub saved: Saved,
    pub status: Status,
    /// How many reasons it has not to run ahead.
    pub run_ahead_bans: u16,
    /// How many of the requests that it awaits must complete before it wakes.
    pub awaited: u32,
    /// Messages that no receive has matched yet.
    pub arrived: Queue,
    /// Receives that no message has matched yet.
    pub posted: Queue,
    pub time_order: Option<Box<TimeOrder>>,
    /// Its messages in the event queue.
    pub held: u32,
    pub alarm: Time,
    pub world_sequence: u32,
    /// Active messages handled, which numbers the replies.
    pub handled: u32,
    pub locals: Locals,
    pub clock_reads: ClockReads,
}
