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
mod counter;
mod deadlines;
mod descriptors;
mod directory;
mod environment;
mod exhaustion;
mod exit;
mod fatal;
mod file_locks;
mod files;
mod footprint;
mod fork;
mod handlers;
mod host;
mod identity;
mod keys;
mod libraries;
mod lines;
mod locale;
mod lock;
mod mappings;
mod old_stat;
mod parsing;
mod paths;
mod pausing;
mod per_rank;
mod random;
mod relay;
mod replay;
mod results;
mod shared_pages;
mod signal_mask;
mod signals;
mod sleeps;
mod spinning;
mod stack_bounds;
mod standard_streams;
mod streams;
mod system_calls;
mod thread;
mod threads;
mod timed;
mod timeouts;
mod waiting;
mod watchdog;
mod zeroed_blocks;

pub use clocks::thread_cpu_time;
pub use exit::exit;
pub use footprint::{hide_sharing, make_heap_ready, warm_caches};
pub use host::host_name;
pub use libraries::before_library_constructors;
pub use lines::await_delivery;
pub use lock::Lock;
pub use per_rank::PerRank;
pub use relay::{calling_thread, on_calling_thread, on_first_thread};
pub use signals::start as handle_signals;
pub use stack_bounds::enter;
pub use streams::before_constructors;
pub use thread::other_threads;

use crate::globals::Segment;
use crate::program::application;
use crate::resident::{self, world_rank};
use crate::switch;
use std::ffi::{CStr, c_int};
use std::fmt::Display;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static RUN_IS_ENDING: AtomicBool = AtomicBool::new(false);

pub fn replacement(name: &CStr) -> Option<usize> {
    let families = [
        clocks::replacement,
        deadlines::replacement,
        descriptors::replacement,
        directory::replacement,
        environment::replacement,
        exhaustion::replacement,
        exit::replacement,
        file_locks::replacement,
        files::replacement,
        fork::replacement,
        host::replacement,
        identity::replacement,
        keys::replacement,
        libraries::replacement,
        locale::replacement,
        mappings::replacement,
        old_stat::replacement,
        parsing::replacement,
        paths::replacement,
        random::replacement,
        results::replacement,
        signal_mask::replacement,
        signals::replacement,
        sleeps::replacement,
        stack_bounds::replacement,
        streams::replacement,
        system_calls::replacement,
        threads::replacement,
        timeouts::replacement,
        waiting::replacement,
    ];
    let name = name.to_str().ok()?;
    families.iter().find_map(|family| family(name))
}

/// Returns the variables of libc that each rank needs a copy of.
pub fn start() -> Vec<Segment> {
    fork::start();
    deadlines::start();
    environment::start();
    replay::start();
    streams::start();
    exit::start();
    signals::start();
    application().objects().for_each(counter::trap_reads);
    exhaustion::start();
    waiting::start();
    watchdog::start();
    // SAFETY: the handler stays loaded.
    unsafe { libc::pthread_atfork(None, None, Some(after_fork_in_child)) };
    let mut variables = parsing::variables(&application().modules);
    variables.extend(stack_bounds::start());
    variables
}

unsafe extern "C" fn after_fork_in_child() {
    fork::become_child();
    lines::forget();
    file_locks::forget();
    // SAFETY: libc calls this in a new child.
    if let Err(cause) = unsafe { switch::unshare_variables() } {
        fail(1, format_args!("cannot copy its global variables: {cause}"));
    }
}

/// The resident rank now has state that must be taken out of place whenever it stops running.
fn needs_attaching() {
    if resident::rank().is_some() {
        resident::set_attached(true);
    }
}

/// Puts the resident rank's state in place.
pub fn attach() {
    environment::attach();
    locale::attach();
    signals::attach();
    signal_mask::attach();
    directory::attach();
    descriptors::attach();
    streams::attach();
    pausing::attach();
}

/// Gives the simulator its own state back.
pub fn detach() {
    pausing::detach();
    streams::detach();
    descriptors::detach();
    directory::detach();
    signal_mask::detach();
    locale::detach();
    environment::detach();
}

/// Frees the state of the resident rank, which has ended and been detached.
pub fn release() {
    pausing::release();
    streams::release();
    file_locks::release();
    files::release();
    per_rank::release_all();
}

/// Writes the ranks' unfinished lines, and gives the simulator back its own standard streams and
/// working directory. Call it before the run ends, for any reason.
pub fn flush_output() {
    if RUN_IS_ENDING.swap(true, Relaxed) {
        return;
    }
    standard_streams::flush();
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
    if fork::is_child() {
        xsim_base::failure::say(&format!("xsim: a child process: {cause}\n"));
        fork::end_if_child(status);
    }
    match world_rank() {
        Some(rank) => xsim_base::fail(status, format_args!("rank {rank}: {cause}")),
        None => xsim_base::fail(status, cause),
    }
}
