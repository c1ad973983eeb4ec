//! Suspending a rank, and waiting until nothing more can happen before a given time.

use super::message::MessageId;
use super::record::Status;
use super::{Engine, context, with};
use crate::{rank, runtime};
use xsim_pdes::{Event, Time};

/// The `source` of an alarm, which puts it after every message of its instant.
pub(super) const ALARM: u32 = u32::MAX;

/// A message that waits for its time, or a rank's alarm.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Timed {
    pub time: Time,
    pub source: u32,
    pub order: u64,
    pub rank: u32,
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
    pub(super) fn is_settled(&mut self, time: Time) -> bool {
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

    /// Prepares the current rank to sleep until `awaited` of the requests that it watches are done,
    /// or until everything up to `alarm` has happened.
    #[inline(always)]
    pub(super) fn block(&mut self, awaited: u32, alarm: Time) {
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
    pub(super) fn ring(&mut self, alarm: &Timed) -> bool {
        let rank = self.rank(alarm.rank);
        let wanted = rank.status == Status::Blocked && rank.alarm == alarm.time;
        if wanted {
            rank.status = Status::Alarmed;
        }
        wanted
    }

    /// Whether it was the alarm that woke the current rank.
    #[inline(always)]
    pub(super) fn take_alarm(&mut self) -> bool {
        std::mem::take(&mut self.current().status) == Status::Alarmed
    }
}

#[inline(always)]
pub(super) fn suspend() {
    if !context::can_suspend() {
        runtime::fail_rank("a callback made an MPI call that waits, which xsim does not support");
    }
    rank::suspend();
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
pub fn let_others_run() {
    if context::can_suspend() && rank::is_on_own_stack() {
        await_own_time();
    }
}

/// Adds or takes away a reason for the current rank to [`keep_time`].
pub fn set_punctual(punctual: bool) {
    let change = if punctual { 1 } else { -1 };
    with(|engine| {
        engine.punctual = engine.punctual.saturating_add_signed(change.into());
        let rank = engine.current();
        rank.punctual = rank.punctual.saturating_add_signed(change);
    });
    runtime::request_attention();
}

/// After a call or a sleep, holds back a rank whose plain loads and stores others can observe.
pub fn keep_time() {
    if with(|engine| engine.punctual == 0) {
        return;
    }
    runtime::request_attention();
    if context::can_suspend() && with(|engine| engine.current().punctual > 0) {
        await_own_time();
    }
}

/// Charges for a test or probe that found nothing, so that polling loops move on in time.
#[inline(always)]
pub fn failed_poll() {
    context::advance(runtime::options().poll);
}
