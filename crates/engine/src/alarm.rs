//! Suspending a rank, and waiting until nothing more can happen before a given time.

use crate::message::MessageId;
use crate::record::Status;
use crate::{Engine, with};
use xsim_base::{LocalRank, WorldRank, advance, context};
use xsim_observe::dependencies::{self, Dependencies};
use xsim_pdes::{Event, Time};

/// The `source` of an alarm, which puts it after every message of its instant.
pub(crate) const ALARM: WorldRank = WorldRank::ANY;

/// A message that waits for its time, or a rank's alarm.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Timed {
    pub time: Time,
    pub source: WorldRank,
    pub order: u64,
    pub rank: LocalRank,
    pub message: MessageId,
}

impl Event for Timed {
    #[inline(always)]
    fn time(&self) -> Time {
        self.time
    }
}

impl Engine {
    /// Whether the current rank knows already of everything that reaches it by `time`.
    #[inline(always)]
    pub(crate) fn is_settled(&mut self, time: Time) -> bool {
        if time < self.now {
            return true;
        }
        if time >= self.link.horizon() || self.has_runnable() {
            return false;
        }
        let (event, transfer) = (self.events.next_time(), self.next_transfer_time());
        // Another rank's event cannot have an effect here in less than the lookahead.
        let delay = if self.current().held == 0 {
            self.lookahead
        } else {
            Time::ZERO
        };
        time < event.saturating_add(delay).min(transfer)
    }

    /// Prepares the current rank to sleep until `awaited` of the requests that it awaits are done,
    /// or until everything up to `alarm` has happened.
    #[inline(always)]
    pub(crate) fn block(&mut self, awaited: u32, alarm: Time) {
        let local = context::local_rank();
        let rank = self.rank(local);
        (rank.status, rank.awaited, rank.alarm) = (Status::Blocked, awaited, alarm);
        if alarm != Time::NEVER {
            self.events.push(Timed {
                time: alarm,
                source: ALARM,
                order: 0,
                rank: local,
                message: 0,
            });
        }
    }

    /// Whether the alarm is still wanted; if so the rank can run.
    #[inline(always)]
    pub(crate) fn ring(&mut self, alarm: &Timed) -> bool {
        let rank = self.rank(alarm.rank);
        let wanted = rank.status == Status::Blocked && rank.alarm == alarm.time;
        if wanted {
            rank.status = Status::Alarmed;
        }
        wanted
    }

    /// Whether it was the alarm that woke the current rank.
    #[inline(always)]
    pub(crate) fn take_alarm(&mut self) -> bool {
        std::mem::take(&mut self.current().status) == Status::Alarmed
    }
}

#[inline(always)]
pub(crate) fn suspend() {
    if !context::can_suspend() {
        xsim_base::fail_rank("a callback made an MPI call that waits, which xsim does not support");
    }
    xsim_rank::suspend();
}

/// Suspends the rank until every event up to its clock has happened.
pub fn await_own_time() {
    let now = context::now();
    if !with(|engine| engine.is_settled(now)) {
        with(|engine| engine.block(0, now));
        suspend();
        with(Engine::take_alarm);
    }
}

/// As [`await_own_time`], outside MPI calls, where the rank may not be able to suspend.
pub(crate) fn let_others_run() {
    if context::can_suspend() && xsim_rank::is_on_own_stack() {
        await_own_time();
    }
}

/// Charges for a test or probe that found nothing, so that polling loops move on in time.
#[inline(always)]
pub fn failed_poll() {
    dependencies::note(Dependencies::poll_failed);
    advance(xsim_base::options().poll);
}
