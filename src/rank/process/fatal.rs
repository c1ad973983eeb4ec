//! What is said when a signal ends the run.

use super::{errno, exit, signals, threads, world_rank};
use crate::rank::{memory::PAGE, switch};
use crate::runtime;
use libc::{siginfo_t, ucontext_t};
use std::ffi::{CStr, c_int, c_void};
use std::fmt::Write;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// How long a report may take. The signal may have interrupted the holder of a lock that it needs.
const REPORT_SECONDS: u32 = 10;
const MOST_FRAMES: usize = 24;

pub fn is_in_application() -> bool {
    threads::current().is_some() || switch::is_running() && runtime::in_application()
}

pub fn is_overflow(signal: c_int, info: &siginfo_t, context: &ucontext_t) -> bool {
    let on_rank_stack = switch::is_running() && runtime::on_scheduler_thread();
    let Some(local) = switch::resident().filter(|_| signal == libc::SIGSEGV && on_rank_stack)
    else {
        return false;
    };
    let stack = switch::stack_of(local);
    let pointer = context.uc_mcontext.gregs[libc::REG_RSP as usize] as usize;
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

/// Makes sure that the process ends, whatever the report runs into.
pub fn begin_report(signal: c_int) {
    static REPORTING: AtomicBool = AtomicBool::new(false);
    if exit::is_forked_child() || REPORTING.swap(true, Relaxed) && runtime::on_scheduler_thread() {
        die(signal);
    }
    // SAFETY: the process is ending.
    unsafe {
        libc::signal(libc::SIGALRM, libc::SIG_DFL);
        libc::alarm(REPORT_SECONDS);
    }
}

pub fn interrupt() {
    if exit::is_forked_child() {
        die(libc::SIGINT);
    }
    runtime::interrupt();
}

pub fn report(signal: c_int, info: &siginfo_t, context: &ucontext_t) -> ! {
    let last_error = errno();
    begin_report(signal);
    let is_own = signals::is_own_doing(signal, info);
    let running = world_rank().filter(|_| is_in_application() || switch::is_running());
    let mut message = match running.or_else(runtime::current_world_rank) {
        Some(rank) if is_own => format!("rank {rank}: "),
        Some(rank) => format!("while rank {rank} was running: "),
        None => String::new(),
    };
    message += &cause(signal, info, context);
    if let Some(call) = runtime::current_call().filter(|_| !is_in_application()) {
        let _ = write!(message, " in {call}");
    }
    if is_own && last_error == libc::ENOMEM {
        message += ", after running out of memory";
    }
    if is_own && !is_overflow(signal, info, context) {
        message += &backtrace(context);
    }
    runtime::fail(128 + signal, message)
}

fn cause(signal: c_int, info: &siginfo_t, context: &ucontext_t) -> String {
    if let Some(local) = switch::resident().filter(|_| is_overflow(signal, info, context)) {
        let kib = switch::stack_of(local).len() >> 10;
        return format!("stack overflow: it needs more than {kib} KiB; raise -xsim-stack");
    }
    let description = match signal {
        libc::SIGSEGV => "segmentation fault (SIGSEGV)".into(),
        libc::SIGBUS => "bus error (SIGBUS)".into(),
        libc::SIGFPE => "arithmetic exception (SIGFPE)".into(),
        libc::SIGILL => "illegal instruction (SIGILL)".into(),
        libc::SIGABRT => "aborted (SIGABRT)".into(),
        // SAFETY: it returns a string for any number.
        _ => format!("signal {signal} ({})", unsafe {
            CStr::from_ptr(libc::strsignal(signal)).to_string_lossy()
        }),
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

/// A line for each frame of the interrupted code, in the form that `addr2line -e` takes.
fn backtrace(context: &ucontext_t) -> String {
    let interrupted = context.uc_mcontext.gregs[libc::REG_RIP as usize] as *mut c_void;
    let objects = crate::rank::program::elf::loaded();
    let object_at = |address: *mut c_void| objects.iter().find(|o| o.contains(address as usize));
    // The unwinder would fault on a jump to nowhere.
    if object_at(interrupted).is_none() {
        return String::new();
    }
    let mut frames = [std::ptr::null_mut(); MOST_FRAMES];
    // SAFETY: the array has that many places.
    let count = unsafe { libc::backtrace(frames.as_mut_ptr(), MOST_FRAMES as c_int) } as usize;
    let executable = std::env::current_exe().unwrap_or_default();
    let (mut text, mut has_left_simulator) = (String::new(), false);
    for &frame in frames[..count].iter().skip_while(|&&at| at != interrupted) {
        let Some(object) = object_at(frame) else {
            break;
        };
        // What lies below `main` is the scheduler.
        if crate::rank::program::sharing::is_simulator(object) && has_left_simulator {
            break;
        }
        has_left_simulator |= object.is_executable();
        let path = match object.is_executable() {
            true => executable.to_string_lossy(),
            false => object.path.to_string_lossy(),
        };
        // A return address is just past its call.
        let address = frame as usize - usize::from(frame != interrupted);
        let _ = write!(text, "\n    at {path} {:#x}", object.offset_of(address));
    }
    text
}
