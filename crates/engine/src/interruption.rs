//! Ctrl-C, which ends the run with a list of where the ranks are, and signals that were postponed.

use crate::record::Status;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use xsim_base::{LocalRank, attention, context, failure};
use xsim_pdes::Time;

const INTERRUPTED_STATUS: i32 = 130;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// For the signal's handler. Unless it is `at_once`, the end of a call or the scheduler reports it.
pub(crate) fn interrupt(at_once: bool) {
    INTERRUPTED.store(true, Relaxed);
    attention::request();
    if at_once {
        report_if_interrupted();
    }
}

#[inline(always)]
pub(crate) fn is_interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}

/// Tells `each` the clock of every rank that has not ended. False if the engine is in mid-change.
pub fn unfinished_clocks(mut each: impl FnMut(LocalRank, Time)) -> bool {
    let Some(engine) = crate::ENGINE.try_borrow() else {
        return false;
    };
    let ranks = LocalRank::all(engine.ranks.len() as u32).zip(&engine.ranks);
    for (local, record) in ranks.filter(|(_, record)| record.status != Status::Finished) {
        match local == context::local_rank() && context::can_suspend() {
            true => each(local, context::now()),
            false => each(local, record.saved.clock),
        }
    }
    true
}

pub fn report_if_interrupted() {
    if !INTERRUPTED.swap(false, Relaxed) {
        return;
    }
    failure::obey_postponed_signal();
    let Some(stuck) = crate::ENGINE.try_borrow().map(|engine| engine.stuck()) else {
        xsim_base::fail(INTERRUPTED_STATUS, "interrupted");
    };
    let (ranks, plural) = (stuck.ranks(), if stuck.ranks() == 1 { "" } else { "s" });
    let message = format_args!("interrupted with {ranks} rank{plural} unfinished{stuck}");
    xsim_base::fail(INTERRUPTED_STATUS, message);
}
