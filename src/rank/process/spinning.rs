//! Tells a rank that spins from one that computes: it comes back to the very same state.

use super::threads;
use crate::rank::{memory, startup, switch};
use crate::runtime;
use libc::ucontext_t;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;
use std::sync::Mutex;

/// A waiting loop has few instructions, so one of them recurs within so many looks.
const SAMPLES: usize = 16;
/// Leaf functions keep variables this far below the stack pointer.
const RED_ZONE: usize = 128;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Sample {
    registers: u64,
    /// Only read once the registers have been seen before.
    stack: Option<u64>,
}

/// Since the last MPI call, newest first.
static HISTORY: Mutex<[Option<Sample>; SAMPLES]> = Mutex::new([None; SAMPLES]);

/// For a signal handler, given what it has interrupted.
pub fn is_spinning(context: &ucontext_t) -> bool {
    let Ok(mut history) = HISTORY.try_lock() else {
        return false;
    };
    if runtime::made_call_since_asked() {
        history.fill(None);
    }
    let Some(stack) = stack_if_suspendable(context) else {
        return false;
    };
    let (registers, mut earlier) = (hash_registers(context), history.iter().flatten());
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
fn stack_if_suspendable(context: &ucontext_t) -> Option<memory::Span> {
    let register = |index: i32| context.uc_mcontext.gregs[index as usize] as usize;
    let (code, pointer) = (register(libc::REG_RIP), register(libc::REG_RSP));
    let is_ranks = runtime::on_scheduler_thread() && runtime::in_application();
    let local = switch::resident().filter(|_| is_ranks && switch::is_running())?;
    let (stack, mut objects) = (switch::stack_of(local), startup::application().objects());
    let live = pointer.wrapping_sub(RED_ZONE)..stack.end;
    let is_own = stack.contains(&live.start) && objects.any(|object| object.contains(code));
    (is_own && !threads::has_threads()).then_some(live)
}

fn hash_registers(context: &ucontext_t) -> u64 {
    // SAFETY: the kernel has saved them with the context.
    let float = unsafe { &*context.uc_mcontext.fpregs };
    FxBuildHasher.hash_one((
        switch::resident(),
        &context.uc_mcontext.gregs[..=libc::REG_RIP as usize],
        float._xmm.map(|register| register.element),
        float._st.map(|register| register.significand),
    ))
}
