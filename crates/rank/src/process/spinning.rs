//! Tells a rank that spins from one that computes: it comes back to the very same state.

use super::thread;
use crate::program::application;
use crate::{memory, resident};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;
use xsim_base::arch::{Interrupted, RED_ZONE};
use xsim_base::{ThreadCell, attention, context};

/// A waiting loop has few instructions, so one of them recurs within so many looks.
const SAMPLES: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Sample {
    registers: u64,
    /// Only read once the registers have been seen before.
    stack: Option<u64>,
}

/// Since the last MPI call, newest first.
static HISTORY: ThreadCell<[Option<Sample>; SAMPLES]> = ThreadCell::empty();

pub fn start() {
    HISTORY.fill([None; SAMPLES]);
}

/// For a signal handler, given what it has interrupted.
pub fn is_spinning(interrupted: &Interrupted) -> bool {
    let Some(mut history) = HISTORY.try_borrow() else {
        return false;
    };
    if attention::made_call_since_asked() {
        history.fill(None);
    }
    let Some(stack) = stack_if_suspendable(interrupted) else {
        return false;
    };
    let registers = FxBuildHasher.hash_one((resident::rank(), interrupted.registers()));
    let mut earlier = history.iter().flatten();
    let is_familiar = earlier.any(|sample| sample.registers == registers);
    // SAFETY: it is the live part of the interrupted rank's stack.
    let stack = is_familiar.then(|| FxBuildHasher.hash_one(unsafe { memory::bytes(stack) }));
    let sample = Some(Sample { registers, stack });
    let recurs = is_familiar && history.contains(&sample);
    history.rotate_right(1);
    history[0] = sample;
    recurs
}

/// Inside a shared library the rank may hold a lock, and with threads it may be waiting for them.
fn stack_if_suspendable(interrupted: &Interrupted) -> Option<memory::Span> {
    if !resident::is_running_here() || !context::in_application() {
        return None;
    }
    let (stack, mut objects) = (resident::stack(), application().objects());
    let live = interrupted.stack_pointer().wrapping_sub(RED_ZONE)..stack.end;
    let is_own = stack.contains(&live.start)
        && objects.any(|object| object.contains(interrupted.instruction()));
    (is_own && !thread::may_have_threads()).then_some(live)
}
