//! Holds ranks in `MPI_Init` and `MPI_Finalize` until all have entered.
//!
//! A held rank only suspends, so it needs no message, request or place in a queue. The gate opens
//! when nothing else is left to do in any native process, and the ranks then take their turns as
//! they did at the start, with the clock of the latest.

use crate::message::take;
use crate::record::Status;
use crate::{Engine, alarm, with};
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use xsim_base::LocalRank;
use xsim_base::context;
use xsim_binding::Call;
use xsim_observe::dependencies::{self, Dependencies};
use xsim_pdes::{EventQueue, Link, Time};
use zerocopy::{FromBytes, Immutable, IntoBytes};

static HELD: AtomicU32 = AtomicU32::new(0);
/// In picoseconds, like the rest.
static LATEST_ENTRY: AtomicU64 = AtomicU64::new(0);
static OPENED_AT: AtomicU64 = AtomicU64::new(0);
/// The last thing that a contended network has done while every rank was held.
static LATEST_TRANSFER: AtomicU64 = AtomicU64::new(0);

/// Returns when every rank has called it as often, or has ended.
#[inline(always)]
pub fn pass() {
    HELD.store(HELD.load(Relaxed) + 1, Relaxed);
    LATEST_ENTRY.store(
        LATEST_ENTRY.load(Relaxed).max(context::now().picos()),
        Relaxed,
    );
    dependencies::note(Dependencies::gate_entered);
    alarm::suspend();
    dependencies::note(Dependencies::gate_left);
    context::advance_to(Time::from_picos(OPENED_AT.load(Relaxed)));
}

/// For a rank that may send after the gate, while the network has gone on to finish what was sent
/// before it. That takes a session.
#[inline(always)]
pub fn catch_up_with_network() {
    context::advance_to(Time::from_picos(LATEST_TRANSFER.load(Relaxed)));
}

/// Where a native process's unfinished ranks are.
#[derive(Clone, Copy, Default, IntoBytes, FromBytes, Immutable)]
#[repr(C)]
struct Census {
    held: u32,
    elsewhere: u32,
    latest_entry: u64,
    latest_transfer: u64,
}

impl Census {
    fn merge(self, other: Census) -> Census {
        Census {
            held: self.held + other.held,
            elsewhere: self.elsewhere + other.elsewhere,
            latest_entry: self.latest_entry.max(other.latest_entry),
            latest_transfer: self.latest_transfer.max(other.latest_transfer),
        }
    }
}

/// For every native process to call once nothing can happen in any. Says whether the run goes on.
pub(crate) fn open(link: &mut Link) -> bool {
    let held = HELD.swap(0, Relaxed);
    let own = Census {
        held,
        elsewhere: with(|engine| engine.ranks.len() as u32 - engine.finished - held),
        latest_entry: LATEST_ENTRY.swap(0, Relaxed),
        latest_transfer: LATEST_TRANSFER.load(Relaxed),
    };
    let parts = link.all_gather(own.as_bytes());
    let parts = parts.iter().map(|part| take::<Census>(part).0);
    let all = parts.fold(Census::default(), Census::merge);
    if all.elsewhere > 0 {
        with(Engine::report_skipped_collective);
    }
    if all.held == 0 || all.elsewhere > 0 {
        return false;
    }
    OPENED_AT.store(all.latest_entry, Relaxed);
    LATEST_TRANSFER.store(all.latest_transfer, Relaxed);
    dependencies::note(|observer| observer.gate_opens(&mut |own| link.all_gather(own)));
    link.restart();
    with(|engine| {
        engine.started = 0;
        // Events that concerned nobody, such as alarms no longer wanted, may have been later.
        engine.now = engine.now.min(Time::from_picos(all.latest_entry));
        engine.events = EventQueue::default();
    });
    true
}

impl Engine {
    /// How far a contended network may run from its `next` event: up to `limit`, but only one instant
    /// at a time once no rank is left to run, so that its last is known.
    #[inline]
    pub(crate) fn end_of_transfers(&self, next: Time, limit: Time) -> Time {
        if ((HELD.load(Relaxed) + self.finished) as usize) < self.ranks.len() {
            return limit;
        }
        LATEST_TRANSFER.store(next.picos(), Relaxed);
        next.saturating_add(Time::PICOSECOND)
    }

    /// A rank in `MPI_Finalize` that has not answered a collective's message explains a deadlock.
    fn report_skipped_collective(&mut self) {
        for local in LocalRank::all(self.ranks.len() as u32) {
            let rank = &mut self.ranks[local.index()];
            if rank.status == Status::Runnable && rank.saved.call() == Some(Call::Finalize) {
                for message in rank.arrived.drain(&mut self.messages) {
                    self.abandon(local, message);
                }
            }
        }
    }
}
