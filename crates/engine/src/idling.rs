//! A rank that waits outside MPI, by sleeping or spinning, must not keep the others from running:
//! one of them may be about to end its wait, or to abort the run.

use crate::alarm::let_others_run;
use crate::timer::spending::{self, Spent};
use crate::{clock, with};
use std::cell::Cell;
use xsim_base::{LocalRank, advance, context};
use xsim_pdes::Time;
use xsim_rank::{CallStack, Idle};

/// Fewer sleeps in a row stand for work, and the rank keeps running ahead.
const PATIENT_SLEEPS: u32 = 16;
/// About what a system call takes.
const SHORTEST_TURN: Time = Time::from_picos(1_000_000);
const LONGEST_TURN: Time = Time::from_picos(1_000_000_000_000);
/// What it really takes to notice such a loop, so that one which computes is at worst charged that.
const LONGEST_COUNT: Time = Time::from_picos(40_000_000_000);
/// So many polls take the shortest turn, as they would if the loop did not wait but ended by itself.
const STEADY_POLLS: u64 = 1 << 18;

// How many ranks are giving the others a turn.
thread_local!(static WAITING: Cell<u32> = const { Cell::new(0) });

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
        // What the rank does next may end another's wait, and must not come too early for that.
        if sleeps == PATIENT_SLEEPS || WAITING.get() > 0 {
            let_others_run();
        }
    });
    STREAK.set((sleeper, PATIENT_SLEEPS.min(sleeps + 1)));
}

/// The rank's present wait, which lasts until it communicates.
#[derive(Default)]
struct Wait {
    length: Time,
    order: u64,
}

impl Wait {
    /// How long its next turn is. A turn grows with the wait, so that a long wait ends too.
    fn turn(&self, idle: Idle) -> Time {
        match idle {
            Idle::Spin => self.length.clamp(SHORTEST_TURN, LONGEST_TURN),
            Idle::Count => self.length.clamp(SHORTEST_TURN, LONGEST_COUNT),
            Idle::Poll => {
                let share = Time::from_picos(self.length.picos() / STEADY_POLLS);
                share.clamp(SHORTEST_TURN, LONGEST_TURN)
            }
            Idle::Turn => Time::ZERO,
        }
    }
}

/// Gives the others a turn.
pub(crate) fn spin(idle: Idle) {
    xsim_rank::unmeasured(|| {
        if idle != Idle::Turn {
            charge(idle);
        }
        WAITING.set(WAITING.get() + 1);
        let_others_run();
        WAITING.set(WAITING.get() - 1);
    });
}

fn charge(idle: Idle) {
    thread_local!(static HAS_WARNED: Cell<bool> = const { Cell::new(false) });
    let order = context::order();
    let last = with(|engine| {
        let locals = &mut engine.current().locals;
        locals.find().unwrap_or_else(|| locals.add(Wait::default()))
    });
    let wait = Some(last.take()).filter(|last: &Wait| last.order == order);
    let wait = wait.unwrap_or_default();
    let turn = wait.turn(idle);
    let length = wait.length.saturating_add(turn);
    last.replace(Wait { length, order });
    if (idle != Idle::Poll || turn > SHORTEST_TURN) && !HAS_WARNED.replace(true) {
        let (rank, place) = (context::world_rank(), CallStack::here().place());
        xsim_base::warn(format_args!(
            "rank {rank}: it waits in a loop that makes no MPI call{place}; other ranks run \
             meanwhile, but the time that it is charged for the wait is a guess"
        ));
    }
    spending::tell(Spent::Spinning, turn);
    advance(turn);
}
