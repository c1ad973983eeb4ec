//! A rank that waits outside MPI, by sleeping or spinning, must not keep the others from running:
//! one of them may be about to end its wait, or to abort the run.

use super::{chores, clock, failure, timer};
use crate::mpi::engine::{self, context};
use crate::mpi::state;
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use xsim_pdes::Time;

/// Fewer sleeps in a row stand for work, and the rank keeps running ahead.
const PATIENT_SLEEPS: u32 = 16;
const SHORTEST_SPIN: Time = Time::from_picos(1_000_000);
const LONGEST_SPIN: Time = Time::from_picos(1_000_000_000_000);

static MADE_CALL: AtomicBool = AtomicBool::new(false);

pub(super) fn note_call() {
    MADE_CALL.store(true, Relaxed);
}

/// Whether any MPI call has ended since the last question. It is safe in a signal handler.
pub fn made_call_since_asked() -> bool {
    // Only the first call after each question takes the slow way out, which tells of it.
    chores::request_attention();
    MADE_CALL.swap(false, Relaxed)
}

/// Passes simulated time and no real time.
pub fn sleep(duration: Time) {
    // The rank that slept last, how much it had communicated, and how often it has slept since.
    thread_local!(static STREAK: Cell<((u32, u64), u32)> = const { Cell::new(((0, 0), 0)) });
    if !context::on_scheduler_thread() {
        return;
    }
    let (sleeper, (last, sleeps)) = ((context::local_rank(), context::order()), STREAK.get());
    let sleeps = if sleeper == last { sleeps } else { 0 };
    timer::unmeasured(|| {
        clock::pass(duration);
        if sleeps == PATIENT_SLEEPS {
            engine::let_others_run();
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
pub fn spin() {
    timer::unmeasured(|| {
        failure::warn_once(
            "it waits in a loop that makes no MPI call; other ranks run meanwhile, but the time \
             that it is charged for the wait is a guess",
        );
        let order = context::order();
        context::advance(state::local(|last: &mut Spin| {
            let before = Some(last.length).filter(|_| last.order == order);
            let doubled = before.map_or(Time::ZERO, |length| length.saturating_add(length));
            let length = doubled.clamp(SHORTEST_SPIN, LONGEST_SPIN);
            *last = Spin { length, order };
            length
        }));
        engine::let_others_run();
    });
}
