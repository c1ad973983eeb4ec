//! The application's view of its rank's clock.

use crate::clock_reads::{self, ClockReads};
use crate::place::take_place;
use crate::timer::spending::{self, Spent};
use crate::{run_ahead, timer, with};
use std::cell::Cell;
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
        let cost = with(|engine| {
            engine
                .current()
                .clock_reads
                .count(context::now(), take_place())
        });
        spending::tell(Spent::Spinning, cost);
        advance(cost);
        context::now()
    })
}

#[cold]
fn read_from_other_thread() -> Time {
    thread_local!(static READS: Cell<(Time, ClockReads)> = Default::default());
    let (now, (base, mut reads)) = (
        context::now().saturating_add(timer::uncharged()),
        READS.get(),
    );
    // The thread's own waiting is added to the rank's clock for as long as that stands still.
    let seen = if base == now { reads.last_seen() } else { now };
    let cost = reads.count(seen, take_place());
    READS.set((now, reads));
    seen.saturating_add(cost)
}

/// What `rdtsc` gives. `overhead` is the cycles that asking has cost.
pub(crate) fn read_counter(overhead: u64) -> u64 {
    /// Where the host's rate would make runs differ: 2.5 GHz.
    const PICOS_PER_TICK: u64 = 400;
    /// Tuners such as FFTW's planner double their work until it takes some thousand ticks. If work
    /// took none, they would never end.
    const TICKS_BETWEEN_PLACES: u64 = 8192;
    struct ExtraTicks(u64);
    thread_local!(static EXTRA_IN_THREAD: Cell<u64> = const { Cell::new(0) });

    let is_rank = context::on_scheduler_thread() && context::in_application();
    if timer::is_on() {
        if is_rank {
            timer::discount(overhead);
        }
        return (read_clock().picos() as f64 / timer::nanos(1000)) as u64;
    }
    let ticks = read_clock().picos() / PICOS_PER_TICK;
    let more = if clock_reads::has_moved_on() {
        TICKS_BETWEEN_PLACES
    } else {
        0
    };
    if !is_rank {
        EXTRA_IN_THREAD.set(EXTRA_IN_THREAD.get() + more);
        return ticks + EXTRA_IN_THREAD.get();
    }
    xsim_rank::unmeasured(|| {
        let extra = with(|engine| {
            let locals = &mut engine.current().locals;
            locals.find().unwrap_or_else(|| locals.add(ExtraTicks(0)))
        });
        extra.borrow_mut().0 += more;
        ticks + extra.borrow().0
    })
}

/// Passes simulated time and no real time.
pub(crate) fn pass(duration: Time) {
    spend(Spent::Asleep, advance, duration);
}

pub(crate) fn spend(how: Spent, charge: fn(Time), duration: Time) {
    if context::on_scheduler_thread() {
        xsim_rank::unmeasured(|| {
            spending::tell(how, duration);
            charge(duration);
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
    spend(
        Spent::Declared,
        timer::charge,
        Time::from_seconds(seconds).unwrap_or(Time::NEVER),
    );
}
