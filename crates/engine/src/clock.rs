//! The application's view of its rank's clock.

use crate::{run_ahead, timer, with};
use xsim_base::{advance, context, options};
use xsim_pdes::Time;

/// Reads of a clock that stands still, after which the rank is taken to be waiting for it to move.
const FREE_READS: u32 = 256;
/// Each further read costs a poll, doubled after every so many, so that a loop which waits for
/// hours ends soon and overshoots by less than 0.3%.
const READS_FOR_EACH_DOUBLING: u32 = 512;
/// About what a real read takes. Measured compute time keeps the clock of a waiting loop creeping,
/// so without this the wait would take several times longer in real time than it simulates.
const MEASURED_READ: Time = Time::from_picos(50_000);

#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
pub(crate) struct ClockReads {
    last_seen: Time,
    in_a_row: u32,
}

impl ClockReads {
    /// What the next read costs, at a clock of `now`.
    fn count(&mut self, now: Time) -> Time {
        let gap = now.picos().wrapping_sub({ self.last_seen }.picos());
        if timer::is_on() && (1..MEASURED_READ.picos()).contains(&gap) {
            self.in_a_row = self.in_a_row.saturating_add(1).min(FREE_READS);
            self.last_seen = match self.in_a_row {
                FREE_READS => { self.last_seen }.saturating_add(MEASURED_READ),
                _ => now,
            };
            return { self.last_seen }.since(now);
        }
        self.in_a_row = if gap == 0 {
            self.in_a_row.saturating_add(1)
        } else {
            0
        };
        let cost = self
            .in_a_row
            .checked_sub(FREE_READS)
            .map_or(Time::ZERO, |spins| {
                let doublings = (spins / READS_FOR_EACH_DOUBLING).min(63);
                Time::from_picos(options().poll.picos().saturating_mul(1 << doublings))
            });
        self.last_seen = now.saturating_add(cost);
        cost
    }
}

pub fn read_clock() -> Time {
    if !context::in_application() {
        return context::now();
    }
    if !context::on_scheduler_thread() {
        return read_from_other_thread();
    }
    timer::unmeasured(|| {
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
    let seen = if base == now { reads.last_seen } else { now };
    let cost = reads.count(seen);
    READS.set((now, reads));
    seen.saturating_add(cost)
}

/// Passes simulated time and no real time.
pub(crate) fn pass(duration: Time) {
    if context::on_scheduler_thread() {
        timer::unmeasured(|| {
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
