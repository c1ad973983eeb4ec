//! The state that libc and the kernel keep for a process, kept for each rank instead.
//!
//! Each module replaces a family of libc's functions in the application's import slots, and holds
//! their state in a [`PerRank`] table. State that lives in the kernel or in libc's own variables is
//! put in place when its rank is *attached*, and only ranks that have such state ever are.

/// Defines `replacement`, which finds the function that stands in for an imported name.
macro_rules! replacements {
    ($($($name:literal)|+ => $function:expr,)*) => {
        pub fn replacement(name: &str) -> Option<usize> {
            match name {
                $($($name)|+ => Some($function as *const () as usize),)*
                _ => None,
            }
        }
    };
}

mod clocks;
mod descriptors;
mod directory;
mod environment;
mod exhaustion;
mod exit;
mod fatal;
mod files;
mod fresh;
mod keys;
mod libraries;
mod lines;
mod parsing;
mod per_rank;
mod random;
mod signals;
mod sleeps;
mod spinning;
mod streams;
mod threads;
mod watch;

pub use exit::{check_exit, run_exit_handlers};
pub use files::close_files;
pub use lines::await_delivery;
pub use per_rank::PerRank;
pub use streams::before_constructors;
pub use threads::has_threads;

use super::globals::Segment;
use super::switch::{self, world_rank};
use crate::runtime;
use std::ffi::{CStr, c_int};
use std::fmt::Display;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Whether the resident rank's state is in place.
static ATTACHED: AtomicBool = AtomicBool::new(false);
static RUN_IS_ENDING: AtomicBool = AtomicBool::new(false);

pub fn replacement(name: &CStr) -> Option<usize> {
    let families = [
        clocks::replacement,
        descriptors::replacement,
        directory::replacement,
        environment::replacement,
        exhaustion::replacement,
        exit::replacement,
        files::replacement,
        keys::replacement,
        libraries::replacement,
        parsing::replacement,
        random::replacement,
        signals::replacement,
        sleeps::replacement,
        streams::replacement,
        threads::replacement,
    ];
    let name = name.to_str().ok()?;
    families.iter().find_map(|family| family(name))
}

/// Returns the variables of libc that each rank needs a copy of.
pub fn start() -> Vec<Segment> {
    environment::start();
    streams::start();
    exit::start();
    signals::start();
    exhaustion::start();
    watch::start();
    parsing::variables()
}

/// The resident rank now has state that must be taken out of place whenever it stops running.
fn needs_attaching() {
    if let Some(local) = switch::resident()
        && !ATTACHED.swap(true, Relaxed)
    {
        switch::attach_from_now_on(local);
    }
}

/// Puts the resident rank's state in place.
#[inline(never)]
pub fn attach() {
    if !ATTACHED.swap(true, Relaxed) {
        environment::attach();
        directory::attach();
        descriptors::attach();
        streams::attach();
        threads::attach();
    }
}

/// Gives the simulator its own state back.
#[inline(always)]
pub fn detach() {
    #[inline(never)]
    fn detach_all() {
        threads::detach();
        streams::detach();
        descriptors::detach();
        directory::detach();
        environment::detach();
        ATTACHED.store(false, Relaxed);
    }
    if ATTACHED.load(Relaxed) {
        detach_all();
    }
}

/// The last thing that a rank does. A forked child does not return.
pub fn finish_rank(status: c_int) {
    lines::finish_rank();
    exit::end_if_more_than_rank(status);
}

/// Frees the state of the resident rank, which has ended.
pub fn release() {
    detach();
    threads::release();
    streams::release();
    files::release();
    per_rank::release_all();
}

pub fn finish_run() {
    if RUN_IS_ENDING.swap(true, Relaxed) {
        return;
    }
    streams::flush();
    files::finish_run();
    descriptors::finish_run();
    directory::leave();
    lines::finish_run();
}

fn errno() -> c_int {
    // SAFETY: always valid for the calling thread.
    unsafe { *libc::__errno_location() }
}

pub fn set_errno(value: c_int) {
    // SAFETY: always valid for the calling thread.
    unsafe { *libc::__errno_location() = value };
}

/// Ends the run because of the resident rank.
fn fail(status: c_int, cause: impl Display) -> ! {
    if exit::is_forked_child() {
        eprintln!("xsim: a child process: {cause}");
        exit::end_if_forked(status);
    }
    match world_rank() {
        Some(rank) => runtime::fail(status, format_args!("rank {rank}: {cause}")),
        None => runtime::fail(status, cause),
    }
}
