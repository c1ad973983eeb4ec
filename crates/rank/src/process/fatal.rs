//! What is said when a signal ends the run.
//!
//! The signal may have stopped either allocator half-way. So a report takes its memory from the
//! reserve, and [`prepare`] has already made the calls for which libc would allocate.

use super::{errno, fork, handlers, thread, world_rank};
use crate::hooks::hooks;
use crate::memory::PAGE;
use crate::{call_stack, resident};
use libc::siginfo_t;
use std::ffi::{CStr, c_int};
use std::fmt::Write;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicI32, Ordering::Relaxed};
use xsim_base::arch::Interrupted;
use xsim_base::{context, failure, heap};

/// How long a report may take. The signal may have interrupted the holder of a lock that it needs:
/// the host MPI, which stops the other native processes, uses libc's heap.
const REPORT_SECONDS: u32 = 10;

/// How long a postponed signal waits for the simulator to reach a safe moment.
const POSTPONED_SECONDS: u32 = 2;

/// What libc calls the signals that may be reported.
static DESCRIPTIONS: OnceLock<Vec<(c_int, String)>> = OnceLock::new();

pub fn prepare(signals: impl Iterator<Item = c_int>) {
    // SAFETY: it returns a string for any number.
    let describe = |signal| unsafe { CStr::from_ptr(libc::strsignal(signal)) }.to_string_lossy();
    DESCRIPTIONS.get_or_init(|| Vec::from_iter(signals.map(|s| (s, describe(s).into_owned()))));
    // SAFETY: there is room for one frame. The first call loads the unwinder.
    unsafe { libc::backtrace(&mut std::ptr::null_mut(), 1) };
}

pub fn is_in_application() -> bool {
    thread::is_second() || resident::is_running() && context::in_application()
}

pub fn is_overflow(signal: c_int, info: &siginfo_t, interrupted: &Interrupted) -> bool {
    if signal != libc::SIGSEGV || !resident::is_running_here() {
        return false;
    }
    let (stack, pointer) = (resident::stack(), interrupted.stack_pointer());
    // SAFETY: a fault comes with its address.
    let address = unsafe { info.si_addr() } as usize;
    pointer < stack.start + PAGE && (pointer.saturating_sub(PAGE)..stack.start).contains(&address)
}

/// Lets the signal do what it does by default.
fn die(signal: c_int) -> ! {
    // SAFETY: the process is ending.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
        libc::_exit(128 + signal)
    }
}

/// The signal that is being reported, or zero.
static REPORTED: AtomicI32 = AtomicI32::new(0);

extern "C" fn give_up_report(_: c_int) {
    // SAFETY: it has no preconditions.
    unsafe { libc::_exit(128 + REPORTED.load(Relaxed)) }
}

/// Makes sure that the process ends with the signal's status, whatever the report runs into.
pub fn begin_report(signal: c_int) {
    if fork::is_child() || REPORTED.swap(signal, Relaxed) != 0 && context::on_scheduler_thread() {
        die(signal);
    }
    heap::use_reserve();
    // SAFETY: the process is ending.
    unsafe {
        libc::signal(libc::SIGALRM, give_up_report as *const () as usize);
        libc::alarm(REPORT_SECONDS);
    }
}

pub fn interrupt(interrupted: &Interrupted) {
    if fork::is_child() {
        die(libc::SIGINT);
    }
    // The application may never make another call. While it runs, the engine is in order.
    let at_once = context::in_application() && context::on_scheduler_thread();
    if at_once {
        begin_report(libc::SIGINT);
        call_stack::note_interruption(interrupted);
    }
    (hooks().interrupt)(at_once);
}

/// A signal from outside mostly finds the simulator's counts in mid-change. If they are to be kept,
/// the run ends at the next safe moment instead. Says whether it will.
pub fn postpone(signal: c_int) -> bool {
    if !failure::has_results_to_keep() || fork::is_child() {
        return false;
    }
    // A launcher passes on a signal that its whole group has had already.
    if failure::is_ending() || failure::postponed_signal().is_some() {
        return true;
    }
    if context::in_application() && context::on_scheduler_thread() {
        return false;
    }
    failure::postpone_signal(signal, description(signal));
    // SAFETY: the process is ending.
    unsafe {
        libc::signal(libc::SIGALRM, stop_waiting as *const () as usize);
        libc::alarm(POSTPONED_SECONDS);
    }
    (hooks().interrupt)(false);
    true
}

extern "C" fn stop_waiting(_: c_int) {
    if let Some(signal) = failure::postponed_signal().filter(|_| REPORTED.load(Relaxed) == 0) {
        begin_report(signal);
    }
    if !failure::is_ending() {
        failure::obey_postponed_signal();
    }
}

fn description(signal: c_int) -> &'static str {
    let mut known = DESCRIPTIONS.get().into_iter().flatten();
    let found = known.find(|(number, _)| *number == signal);
    found.map_or("unknown", |(_, text)| text)
}

pub fn report(signal: c_int, info: &siginfo_t, interrupted: &Interrupted) -> ! {
    let last_error = errno();
    begin_report(signal);
    let is_own = handlers::is_own_doing(signal, info);
    let running = world_rank().filter(|_| is_in_application() || resident::is_running());
    let mut message = match running.or_else(context::current_world_rank) {
        Some(rank) if is_own => format!("rank {rank}: "),
        Some(rank) => format!("while rank {rank} was running: "),
        None => String::new(),
    };
    message += &cause(signal, info, interrupted);
    if let Some(call) = context::call().filter(|_| !is_in_application()) {
        let _ = write!(message, " in {call}");
    }
    if is_own && last_error == libc::ENOMEM {
        message += ", after running out of memory";
    }
    if is_own && !is_overflow(signal, info, interrupted) {
        message += &call_stack::of_crash(interrupted);
    }
    xsim_base::fail(128 + signal, message)
}

fn cause(signal: c_int, info: &siginfo_t, interrupted: &Interrupted) -> String {
    if is_overflow(signal, info, interrupted) {
        let kib = resident::stack().len() >> 10;
        return format!("stack overflow: it needs more than {kib} KiB; raise -xsim-stack");
    }
    let description = match signal {
        libc::SIGSEGV => "segmentation fault (SIGSEGV)".into(),
        libc::SIGBUS => "bus error (SIGBUS)".into(),
        libc::SIGFPE => "arithmetic exception (SIGFPE)".into(),
        libc::SIGILL => "illegal instruction (SIGILL)".into(),
        libc::SIGABRT => "aborted (SIGABRT)".into(),
        _ => format!("signal {signal} ({})", description(signal)),
    };
    match signal {
        libc::SIGSEGV | libc::SIGBUS if info.si_code > 0 => {
            // SAFETY: a fault that the kernel raised comes with its address.
            let address = unsafe { info.si_addr() };
            format!("{description} at address {address:p}")
        }
        _ => description,
    }
}
