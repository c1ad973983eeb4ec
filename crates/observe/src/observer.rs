//! What can be observed of a run.

use xsim_base::WorldRank;
use xsim_binding::Call;
use xsim_pdes::Time;

#[derive(Clone, Copy, Debug)]
pub struct CallEnd {
    pub call: Call,
    pub began: Time,
    /// A callback made it inside another call, whose time includes this one's.
    pub is_nested: bool,
}

/// Hears of calls and messages. A rank computes from the end of one call to the start of its next.
///
/// An event is the current rank's, and happens at its clock: see [`xsim_base::context`].
/// Ranks run ahead of each other, so events do not come in the order of time. A message is known by
/// its sender and its `order`, and its two ends may be in different native processes.
#[allow(unused_variables, reason = "the names are for those who implement it")]
pub trait Observer {
    #[inline(always)]
    fn call_ended(&mut self, end: CallEnd) {}

    /// A collective operation starts.
    #[inline(always)]
    fn algorithm_chosen(&mut self, operation: &'static str, algorithm: &'static str) {}

    #[inline(always)]
    fn message_sent(&mut self, to: WorldRank, order: u64, bytes: u64) {}

    /// It has become known that some message's last byte arrives at this time.
    #[inline(always)]
    fn message_arrives(&mut self, time: Time) {}

    #[inline(always)]
    fn message_received(&mut self, from: WorldRank, order: u64) {}

    #[inline(always)]
    fn rank_ended(&mut self, status: u8) {}
}
