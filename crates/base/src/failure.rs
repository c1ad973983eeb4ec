//! Ends the run early, with a message that names the cause.

use crate::context;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::Write;
use std::os::fd::FromRawFd;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// `EX_SOFTWARE`, from sysexits.h.
const INTERNAL_ERROR: i32 = 70;

/// What the layers above have to do when the run fails. A signal handler may call either.
pub struct Cleanup {
    pub before_message: fn(),
    /// Returns the status to exit with.
    pub after_message: fn(i32) -> i32,
}

static CLEANUP: OnceLock<Cleanup> = OnceLock::new();

static KEEP_RESULTS: OnceLock<fn(i32, Option<&str>)> = OnceLock::new();
static POSTPONED: OnceLock<(i32, &str)> = OnceLock::new();
static ENDING: AtomicBool = AtomicBool::new(false);

/// `keep` is given the status and the message of a failure, before the other processes hear of it.
pub fn keep_results(keep: fn(i32, Option<&str>)) {
    KEEP_RESULTS.get_or_init(|| keep);
}

pub fn has_results_to_keep() -> bool {
    KEEP_RESULTS.get().is_some()
}

/// Notes the first signal that asks the run to end at the next safe moment, and libc's words for it.
pub fn postpone_signal(signal: i32, description: &'static str) {
    POSTPONED.get_or_init(|| (signal, description));
}

pub fn postponed_signal() -> Option<i32> {
    POSTPONED.get().map(|postponed| postponed.0)
}

/// Ends the run if a signal has been postponed.
pub fn obey_postponed_signal() {
    if let Some((signal, description)) = POSTPONED.get() {
        fail(
            128 + signal,
            format_args!("signal {signal} ({description})"),
        );
    }
}

pub fn is_ending() -> bool {
    ENDING.load(Ordering::SeqCst)
}

pub fn install(cleanup: Cleanup) {
    CLEANUP.get_or_init(|| cleanup);
    // A panic never unwinds into C: the hook does not return.
    std::panic::set_hook(Box::new(|panic| fail_internally(panic)));
}

/// Writes to standard error in one piece, so that native processes do not mix their lines.
pub fn say(text: &str) {
    // SAFETY: the descriptor is only borrowed. Rust's own stream has a lock, which the code that a
    // signal has interrupted may hold.
    let stderr = unsafe { std::fs::File::from_raw_fd(libc::STDERR_FILENO) };
    // There is nowhere left to report a closed standard error.
    let _ = std::mem::ManuallyDrop::new(stderr).write_all(text.as_bytes());
}

/// Ends the run on every native process. There is no message where another has given the cause.
pub fn end(status: i32, message: Option<&dyn Display>) -> ! {
    context::set_in_application(false);
    let is_first = !ENDING.swap(true, Ordering::SeqCst);
    let cleanup = CLEANUP.get().filter(|_| is_first);
    cleanup.inspect(|cleanup| (cleanup.before_message)());
    if !is_first && !context::on_scheduler_thread() {
        // Another thread is reporting a failure, and is about to end the process.
        std::thread::sleep(std::time::Duration::from_secs(5));
    }
    let message = message.map(|message| message.to_string());
    if let Some(message) = &message {
        say(&format!("xsim: {message}\n"));
    }
    if let Some(keep) = KEEP_RESULTS.get().filter(|_| is_first) {
        keep(status, message.as_deref());
    }
    let status = cleanup.map_or(status, |cleanup| (cleanup.after_message)(status));
    // SAFETY: `_exit` has no preconditions. The ranks' exit handlers must not run.
    unsafe { libc::_exit(status) }
}

#[cold]
pub fn fail(status: i32, message: impl Display) -> ! {
    end(status, Some(&message))
}

/// Fails in the name of the current rank.
#[cold]
pub fn fail_rank(cause: impl Display) -> ! {
    match context::current_world_rank() {
        Some(rank) => fail(1, format_args!("rank {rank}: {cause}")),
        None => fail(1, cause),
    }
}

#[cold]
pub fn fail_internally(cause: impl Display) -> ! {
    let rank = context::current_world_rank().map(|rank| format!(" in rank {rank}"));
    fail(
        INTERNAL_ERROR,
        format_args!(
            "internal error{}, please report it: {cause}",
            rank.unwrap_or_default()
        ),
    )
}

#[cold]
pub fn unimplemented(name: &str) -> ! {
    fail_rank(format_args!("{name} is not implemented"))
}

pub fn warn(warning: impl Display) {
    say(&format!("xsim: warning: {warning}\n"));
}

/// Prints each warning for the first rank that earns it.
pub fn warn_once(warning: &'static str) {
    thread_local!(static GIVEN: RefCell<BTreeSet<&'static str>> = RefCell::default());
    if GIVEN.with_borrow_mut(|given| given.insert(warning)) {
        let rank = context::world_rank();
        warn(format_args!("rank {rank}: {warning}"));
    }
}
