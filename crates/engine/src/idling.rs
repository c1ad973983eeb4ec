//! A rank that waits outside MPI, by sleeping or spinning, must not keep the others from running:
//! one of them may be about to end its wait, or to abort the run.

use crate::alarm::let_others_run;
use crate::{clock, with};
use std::cell::Cell;
use xsim_base::{LocalRank, advance, context};
use xsim_pdes::Time;

/// Fewer sleeps in a row stand for work, and the rank keeps running ahead.
const PATIENT_SLEEPS: u32 = 16;
const SHORTEST_SPIN: Time = Time::from_picos(1_000_000);
const LONGEST_SPIN: Time = Time::from_picos(1_000_000_000_000);

/// Passes simulated time and no real time.
pub(crate) fn sleep(duration: Time) {
    // The rank that slept last, how much it had communicated, and how often it has slept since.
    thread_local!(static STREAK: Cell<((LocalRank, u64), u32)> = Cell::default());
    if !context::on_scheduler_thread() {
        return;
    }
    let (sleeper, (last, sleeps)) = ((context::local_rank(), context::order()), STREAK.get());
    let sleeps = if sleeper == last { sleeps } else { 0 };
    xsim_rank::unmeasured(|| {
        clock::pass(duration);
        if sleeps == PATIENT_SLEEPS {
            let_others_run();
        }
    });
    STREAK.set((sleeper, PATIENT_SLEEPS.min(sleeps + 1)));
}

/// The rank's last turn of spinning.
#[derive(Default)]
struct Spin {
    length: Time,
    order: u64,
}

/// Gives the others a turn. Each turn of one wait is twice as long as the last.
pub(crate) fn spin() {
    xsim_rank::unmeasured(|| {
        xsim_base::warn_once(
            "it waits in a loop that makes no MPI call; other ranks run meanwhile, but the time \
             that it is charged for the wait is a guess",
        );
        let order = context::order();
        let last = with(|engine| {
            let locals = &mut engine.current().locals;
            locals.find().unwrap_or_else(|| locals.add(Spin::default()))
        });
        let before = Some(last.take()).filter(|last: &Spin| last.order == order);
        let doubled = before.map_or(Time::ZERO, |last| last.length.saturating_add(last.length));
        let length = doubled.clamp(SHORTEST_SPIN, LONGEST_SPIN);
        last.replace(Spin { length, order });
        advance(length);
        let_others_run();
    });
}
