//! What can be observed of a run.

use xsim_base::{LocalRank, WorldRank};
use xsim_binding::Call;
use xsim_pdes::Time;

/// A rank of this native process, at some time on its clock.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub rank: WorldRank,
    pub local: LocalRank,
    pub time: Time,
}

#[derive(Clone, Copy, Debug)]
pub struct CallEnd {
    pub call: Call,
    pub began: Time,
    /// A callback made it inside another call, whose time includes this one's.
    pub is_nested: bool,
}

/// Hears of calls and messages. A rank computes from the end of one call to the start of its next.
///
/// Ranks run ahead of each other, so events do not come in the order of time. A message is known by
/// its sender and its `order`, and its two ends may be in different native processes.
#[allow(unused_variables, reason = "the names are for those who implement it")]
pub trait Observer {
    #[inline(always)]
    fn call_began(&mut self, at: Moment, call: Call) {}

    #[inline(always)]
    fn call_ended(&mut self, at: Moment, end: CallEnd) {}

    /// A collective operation starts.
    #[inline(always)]
    fn algorithm_chosen(&mut self, operation: &'static str, algorithm: &'static str) {}

    #[inline(always)]
    fn message_sent(&mut self, at: Moment, to: WorldRank, order: u64, bytes: u64) {}

    /// It has become known that some message's last byte arrives at this time.
    #[inline(always)]
    fn message_arrives(&mut self, time: Time) {}

    #[inline(always)]
    fn message_received(&mut self, at: Moment, from: WorldRank, order: u64) {}

    #[inline(always)]
    fn rank_ended(&mut self, at: Moment, status: u8) {}
}
