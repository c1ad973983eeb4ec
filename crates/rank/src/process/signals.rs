//! Who handles which signal.
//!
//! The simulator keeps Ctrl-C and the signals that a fault raises, and passes a fault to the
//! handler of the rank that caused it, if it has one. For other signals the kernel has the action of
//! the last rank to run that has chosen one.

use super::handlers::{
    FAULTS, Handler, PAUSE_SIGNAL, WATCHDOG_SIGNAL, action, install, is_own_doing,
};
use super::{PerRank, fatal, fork, needs_attaching, thread};
use crate::memory;
use crate::program::{application, elf::Object, fortran};
use libc::{SIG_DFL, SIG_IGN, sighandler_t, siginfo_t};
use std::ffi::c_int;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use xsim_base::arch::Interrupted;

replacements! {
    "signal" | "bsd_signal" | "__sysv_signal" => signal,
    "sigaction" => sigaction,
    "sigaltstack" => sigaltstack,
    "raise" | "gsignal" => raise,
    "pthread_kill" => pthread_kill,
}

/// These end a process unless it says otherwise.
const TERMINATING: [c_int; 8] = [
    libc::SIGTERM,
    libc::SIGHUP,
    libc::SIGQUIT,
    libc::SIGUSR1,
    libc::SIGUSR2,
    libc::SIGALRM,
    libc::SIGXCPU,
    libc::SIGXFSZ,
];
const SIGNAL_STACK: usize = 1 << 20;

static UNDER_OPEN_MPI: OnceLock<bool> = OnceLock::new();

static ACTIONS: PerRank<Vec<(c_int, libc::sigaction)>> = PerRank::new();
/// Linux's signals are numbered from one to 64.
const SIGNALS: usize = 65;
/// The handler that the kernel has been given for each signal, before `deliver` takes its place.
static INSTALLED: [AtomicUsize; SIGNALS] = [const { AtomicUsize::new(SIG_DFL) }; SIGNALS];
/// What each rank starts with: a signal is ignored or not.
static INHERITED: OnceLock<[sighandler_t; SIGNALS]> = OnceLock::new();

pub fn start() {
    let inherited = INHERITED.get_or_init(|| {
        std::array::from_fn(|signal| {
            let mut old = action(SIG_DFL, 0);
            // SAFETY: the output is valid.
            unsafe { libc::sigaction(signal as c_int, std::ptr::null(), &mut old) };
            INSTALLED[signal].store(old.sa_sigaction, Relaxed);
            let is_ignored = old.sa_sigaction == SIG_IGN && !is_reserved(signal as c_int);
            if is_ignored { SIG_IGN } else { SIG_DFL }
        })
    });
    if let Ok(start) = memory::arena(SIGNAL_STACK) {
        let stack = libc::stack_t {
            ss_sp: start as *mut _,
            ss_flags: 0,
            ss_size: SIGNAL_STACK,
        };
        // SAFETY: the memory is never freed.
        unsafe { libc::sigaltstack(&stack, std::ptr::null_mut()) };
    }
    fatal::prepare(FAULTS.into_iter().chain(TERMINATING));
    // SAFETY: a handler may change the context that the kernel gives it.
    let on_fault = unsafe {
        std::mem::transmute::<extern "C" fn(_, &'static _, &'static mut _), Handler>(on_fault)
    };
    for signal in FAULTS {
        install(signal, on_fault, libc::SA_ONSTACK | libc::SA_NODEFER);
    }
    UNDER_OPEN_MPI.get_or_init(|| std::env::var_os("OMPI_COMM_WORLD_SIZE").is_some());
    install(libc::SIGINT, deliver, libc::SA_ONSTACK);
    for signal in TERMINATING {
        if inherited[signal as usize] != SIG_IGN {
            install(signal, deliver, libc::SA_ONSTACK);
        }
    }
}

fn is_reserved(signal: c_int) -> bool {
    let others = [libc::SIGINT, PAUSE_SIGNAL, WATCHDOG_SIGNAL];
    FAULTS.contains(&signal) || others.contains(&signal)
}

/// Open MPI's launcher passes Ctrl-C on as SIGTERM.
fn is_interruption(signal: c_int, info: &siginfo_t) -> bool {
    // SAFETY: this code comes with the sender's number.
    let from_parent =
        || info.si_code == libc::SI_USER && unsafe { info.si_pid() == libc::getppid() };
    signal == libc::SIGINT
        || signal == libc::SIGTERM && UNDER_OPEN_MPI.get() == Some(&true) && from_parent()
}

/// Some faults are the simulator's own doing.
extern "C" fn on_fault(signal: c_int, info: &siginfo_t, context: &mut Interrupted) {
    let is_dealt_with = info.si_code > 0
        && match signal {
            // SAFETY: only the kernel's own signals have a positive code.
            libc::SIGILL => unsafe { super::counter::finish_read(context) },
            _ => context.abandon_touch(),
        };
    if !is_dealt_with {
        deliver(signal, info, context);
    }
}

extern "C" fn deliver(signal: c_int, info: &siginfo_t, context: &Interrupted) {
    let is_own = is_own_doing(signal, info);
    let take = |actions: &mut Vec<(c_int, libc::sigaction)>| {
        let (_, action) = actions.iter_mut().find(|entry| entry.0 == signal)?;
        let handler = action.sa_sigaction;
        if action.sa_flags & libc::SA_RESETHAND != 0 {
            action.sa_sigaction = SIG_DFL;
        }
        Some(handler)
    };
    let applies = is_own
        && is_reserved(signal)
        && fatal::is_in_application()
        && !fatal::is_overflow(signal, info, context);
    match applies.then(|| ACTIONS.if_free(take)).flatten().flatten() {
        // A real fault cannot be ignored.
        Some(SIG_IGN) if info.si_code <= 0 && signal != libc::SIGABRT => {}
        None | Some(SIG_DFL | SIG_IGN) if is_interruption(signal, info) => {
            fatal::interrupt(context)
        }
        None if !is_own && TERMINATING.contains(&signal) && fatal::postpone(signal) => {}
        None | Some(SIG_DFL | SIG_IGN) => fatal::report(signal, info, context),
        Some(handler) => {
            // SAFETY: a handler takes these arguments, or only the first.
            unsafe { std::mem::transmute::<usize, Handler>(handler)(signal, info, context) };
            // `abort` would go on to kill the process without another word.
            if signal == libc::SIGABRT {
                fatal::report(signal, info, context);
            }
        }
    }
}

/// libgfortran's handlers print a backtrace and die, without saying which rank it was.
fn is_fortran_runtimes(handler: sighandler_t) -> bool {
    static RUNTIME: OnceLock<Option<&Object>> = OnceLock::new();
    let is_runtime = |object: &&Object| fortran::is_runtime(object);
    let runtime = RUNTIME.get_or_init(|| application().objects().find(is_runtime));
    runtime.is_some_and(|runtime| runtime.contains(handler))
}

/// `None` if there is no such signal.
fn own_action(signal: c_int) -> Option<libc::sigaction> {
    let inherited = INHERITED
        .get()?
        .get(signal as usize)
        .filter(|_| signal != 0)?;
    let find = |actions: &mut Vec<_>| actions.iter().copied().find(|(s, _)| *s == signal);
    let own = ACTIONS.if_used(find).flatten();
    Some(own.map_or(action(*inherited, 0), |(_, action)| action))
}

fn set_own_action(signal: c_int, action: libc::sigaction) {
    ACTIONS.with(|actions| {
        actions.retain(|entry| entry.0 != signal);
        actions.push((signal, action));
    });
}

fn give_to_kernel(signal: c_int, action: &libc::sigaction) -> c_int {
    INSTALLED[signal as usize].store(action.sa_sigaction, Relaxed);
    if TERMINATING.contains(&signal) && action.sa_sigaction == SIG_DFL {
        install(signal, deliver, libc::SA_ONSTACK);
        return 0;
    }
    // SAFETY: the application's action.
    unsafe { libc::sigaction(signal, action, std::ptr::null_mut()) }
}

pub fn attach() {
    ACTIONS.if_used(|actions| {
        for (signal, action) in actions.iter().filter(|entry| !is_reserved(entry.0)) {
            if INSTALLED[*signal as usize].load(Relaxed) != action.sa_sigaction {
                give_to_kernel(*signal, action);
            }
        }
    });
}

/// Has the signal that `send` sends to the rank itself meet the rank's own action.
pub fn raise_own(signal: c_int, send: impl FnOnce() -> c_int) -> c_int {
    if let Some(own) = own_action(signal).filter(|_| !is_reserved(signal) && !fork::is_child()) {
        give_to_kernel(signal, &own);
        if own.sa_flags & libc::SA_RESETHAND != 0 {
            set_own_action(signal, action(SIG_DFL, 0));
        }
    }
    send()
}

extern "C" fn raise(signal: c_int) -> c_int {
    // SAFETY: a bad signal is only an error.
    raise_own(signal, || unsafe { libc::raise(signal) })
}

unsafe extern "C" fn pthread_kill(thread: libc::pthread_t, signal: c_int) -> c_int {
    // SAFETY: the caller's arguments.
    raise_own(signal, || unsafe { libc::pthread_kill(thread, signal) })
}

unsafe extern "C" fn sigaction(
    signal: c_int,
    new: *const libc::sigaction,
    old: *mut libc::sigaction,
) -> c_int {
    // SAFETY: the caller's argument.
    let new = unsafe { new.as_ref() }.copied();
    let Some(previous) = own_action(signal) else {
        // SAFETY: libc refuses the signal.
        return unsafe { libc::sigaction(signal, std::ptr::null(), old) };
    };
    // The simulator's own report takes the place of libgfortran's.
    if let Some(new) = new.filter(|new| !is_fortran_runtimes(new.sa_sigaction)) {
        if !is_reserved(signal) {
            if give_to_kernel(signal, &new) != 0 {
                return -1;
            }
            needs_attaching();
        }
        set_own_action(signal, new);
    }
    // SAFETY: the caller's output.
    if let Some(old) = unsafe { old.as_mut() } {
        *old = previous;
    }
    0
}

extern "C" fn signal(signal: c_int, handler: sighandler_t) -> sighandler_t {
    let mut old = action(SIG_DFL, 0);
    // SAFETY: both actions are valid.
    match unsafe { sigaction(signal, &action(handler, libc::SA_RESTART), &mut old) } {
        0 => old.sa_sigaction,
        _ => libc::SIG_ERR,
    }
}

/// The first thread keeps the simulator's signal stack: a rank's own may be in its globals.
unsafe extern "C" fn sigaltstack(new: *const libc::stack_t, old: *mut libc::stack_t) -> c_int {
    let new = if thread::is_second() {
        new
    } else {
        std::ptr::null()
    };
    // SAFETY: the caller's arguments.
    unsafe { libc::sigaltstack(new, old) }
}
