//! Follows what each moment of a run had to wait for, so as to explain the run.
//!
//! Every clock, message and request carries a [`cause::Cause`]: the last step of the chain that led
//! to it. Steps go to a log on disk, in which the critical path is walked backwards from the rank
//! that ends last. Only what is under way stays in memory.
//!
//! Its events are finer than an [`crate::Observer`]'s, so the engine prepares them only if [`is_on`].

mod calls;
mod cause;
mod clocks;
mod gathering;
mod intake;
mod log;
mod messages;
mod path;
mod results;
mod totals;

pub use cause::{Cause, Cost, MessageName};
pub use clocks::Dependencies;
pub use gathering::AllGather;
pub use results::conclude;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use xsim_base::ThreadCell;

static IS_ON: AtomicBool = AtomicBool::new(false);
static DEPENDENCIES: ThreadCell<Dependencies> = ThreadCell::empty();

pub fn start(process: usize, local_ranks: u32) {
    crate::sites::start();
    DEPENDENCIES.fill(Dependencies::new(process, local_ranks));
    IS_ON.store(true, Relaxed);
}

#[inline(always)]
pub fn is_on() -> bool {
    IS_ON.load(Relaxed)
}

/// Reports an event, if the run is being explained.
#[inline(always)]
pub fn note(event: impl FnOnce(&mut Dependencies)) {
    if is_on() {
        with(event);
    }
}

/// Only if [`is_on`].
#[cold]
#[inline(never)]
pub fn with<R>(action: impl FnOnce(&mut Dependencies) -> R) -> R {
    action(&mut DEPENDENCIES.borrow())
}
