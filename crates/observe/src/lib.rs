//! The one seam at which a run is observed.
//!
//! The layers above report each event once, through the functions here. They know no observer by
//! name, and no observer can change the run.
#![forbid(unsafe_code)]

pub mod dependencies;
mod observer;
pub mod sites;
mod statistics;
mod timeline;
mod trails;

pub use observer::{CallEnd, Observer};
pub use statistics::{Counter, Statistics, Totals};
pub use timeline::Timeline;
pub use trails::Trails;

use xsim_base::{LocalRank, ThreadCell, WorldRank};
use xsim_binding::Call;
use xsim_pdes::Time;

/// Every observer of this native process. Each is a field, so that its methods are inlined.
pub struct Observers {
    pub counter: Counter,
    pub timeline: Option<Timeline>,
    pub trails: Option<Trails>,
}

static OBSERVERS: ThreadCell<Observers> = ThreadCell::empty();

pub fn start(observers: Observers) {
    OBSERVERS.fill(observers);
}

/// Lends out the observers, to read their results.
pub fn with<R>(action: impl FnOnce(&mut Observers) -> R) -> R {
    action(&mut OBSERVERS.borrow())
}

/// As [`with`], for a failing run, which may have stopped inside an observer or before there was any.
pub fn try_with<R>(action: impl FnOnce(&mut Observers) -> R) -> Option<R> {
    OBSERVERS.try_borrow().map(|mut all| action(&mut all))
}

/// Tells each observer.
macro_rules! notify {
    ($event:ident($($argument:expr),*)) => {{
        let Observers { counter, timeline, trails } = &mut *OBSERVERS.borrow();
        counter.$event($($argument),*);
        if let Some(timeline) = timeline {
            timeline.$event($($argument),*);
        }
        if let Some(trails) = trails {
            trails.$event($($argument),*);
        }
    }};
}

/// The current rank has been charged for its compute, and enters a call that returns to `caller`.
#[inline(always)]
pub fn call_began(call: Call, caller: usize, is_nested: bool) {
    if sites::are_wanted() {
        sites::note(caller);
        if !is_nested {
            dependencies::note(move |observer| observer.call_began(Some((sites::current(), call))));
        }
    }
}

#[inline(always)]
pub fn call_ended(end: CallEnd) {
    notify!(call_ended(end));
    if dependencies::is_on() && !end.is_nested {
        dependencies::with(move |observer| observer.call_ended(end.began));
    }
}

#[inline]
pub fn algorithm_chosen(operation: &'static str, algorithm: &'static str) {
    notify!(algorithm_chosen(operation, algorithm));
}

#[inline(always)]
pub fn message_sent(to: WorldRank, order: u64, bytes: u64) {
    notify!(message_sent(to, order, bytes));
}

#[inline(always)]
pub fn message_arrives(time: Time) {
    notify!(message_arrives(time));
}

#[inline(always)]
pub fn message_received(from: WorldRank, order: u64) {
    notify!(message_received(from, order));
}

#[inline]
pub fn rank_ended(status: u8) {
    notify!(rank_ended(status));
    dependencies::note(dependencies::Dependencies::rank_ended);
}

/// Starts fetching what is kept for a rank that will run soon.
#[inline(always)]
pub fn prefetch(local: LocalRank) {
    OBSERVERS.borrow().counter.prefetch(local);
}

/// Output that native process 0 has to [`accept`]. An observer asks for attention when it has some.
pub fn take_outgoing() -> Option<Vec<u8>> {
    OBSERVERS.borrow().timeline.as_mut()?.take_full_chunk()
}

pub fn accept(output: &[u8]) {
    if let Some(timeline) = &mut OBSERVERS.borrow().timeline {
        timeline.write(output);
    }
}

/// Leaves valid files, with what has reached them, when the run fails.
pub fn abandon() {
    if let Some(timeline) = OBSERVERS
        .try_borrow()
        .and_then(|mut all| all.timeline.take())
    {
        // The run is failing for another reason, which is the one to report.
        let _ = timeline.close();
    }
}
