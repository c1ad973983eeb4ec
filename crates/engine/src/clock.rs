//! The application's view of its rank's clock.

use crate::clock_reads::ClockReads;
use crate::{run_ahead, timer, with};
use xsim_base::{advance, context};
use xsim_pdes::Time;

pub fn read_clock() -> Time {
    if !context::in_application() {
        return context::now();
    }
    if !context::on_scheduler_thread() {
        return read_from_other_thread();
    }
    xsim_rank::unmeasured(|| {
        advance(with(|engine| {
            engine.current().clock_reads.count(context::now())
        }));
        context::now()
    })
}

#[cold]
fn read_from_other_thread() -> Time {
    thread_local!(static READS: std::cell::Cell<(Time, ClockReads)> = Default::default());
    let (now, (base, mut reads)) = (
        context::now().saturating_add(timer::uncharged()),
        READS.get(),
    );
    // The thread's own waiting is added to the rank's clock for as long as that stands still.
    let seen = if base == now { reads.last_seen() } else { now };
    let cost = reads.count(seen);
    READS.set((now, reads));
    seen.saturating_add(cost)
}

/// Passes simulated time and no real time.
pub(crate) fn pass(duration: Time) {
    if context::on_scheduler_thread() {
        xsim_rank::unmeasured(|| {
            advance(duration);
            run_ahead::enforce_bans();
        });
    }
}

/// Charges compute time without computing, whatever `-xsim-cpu` says.
pub fn compute(seconds: f64) {
    if seconds.is_nan() || seconds < 0.0 {
        xsim_base::fail_rank(format_args!(
            "xsim_compute needs a time of zero or more seconds, not {seconds}"
        ));
    }
    if !context::on_scheduler_thread() {
        xsim_base::fail_rank("xsim_compute was called from a thread other than the main one");
    }
    pass(Time::from_seconds(seconds).unwrap_or(Time::NEVER));
}
