//! Installs the simulator's own signal handlers.

use libc::{sighandler_t, siginfo_t};
use std::ffi::c_int;
use std::time::Duration;
use xsim_base::arch::Interrupted;

/// Programs rarely use these two, and debuggers pass them on silently.
pub const PAUSE_SIGNAL: c_int = libc::SIGURG;
pub const WATCHDOG_SIGNAL: c_int = libc::SIGVTALRM;

pub type Handler = extern "C" fn(c_int, &siginfo_t, &Interrupted);

pub const FAULTS: [c_int; 7] = [
    libc::SIGSEGV,
    libc::SIGBUS,
    libc::SIGFPE,
    libc::SIGILL,
    libc::SIGABRT,
    libc::SIGTRAP,
    libc::SIGSYS,
];
pub fn action(handler: sighandler_t, flags: c_int) -> libc::sigaction {
    // SAFETY: all zeroes is the default action with an empty mask.
    let mut action: libc::sigaction = unsafe { std::mem::zeroed() };
    (action.sa_sigaction, action.sa_flags) = (handler, flags);
    action
}

pub fn install(signal: c_int, handler: Handler, flags: c_int) {
    let action = action(
        handler as usize,
        flags | libc::SA_SIGINFO | libc::SA_RESTART,
    );
    // SAFETY: the handler has the signature that the flags announce.
    unsafe { libc::sigaction(signal, &action, std::ptr::null_mut()) };
}

/// Has `signal` sent to the scheduler thread whenever `period` has passed on `clock`.
pub fn schedule(signal: c_int, clock: libc::clockid_t, period: Duration) {
    let period = super::clocks::to_timespec(period);
    let times = libc::itimerspec {
        it_interval: period,
        it_value: period,
    };
    // SAFETY: all zeroes is a valid event, and the timer is set only if it was made.
    unsafe {
        let mut event: libc::sigevent = std::mem::zeroed();
        (event.sigev_notify, event.sigev_signo) = (libc::SIGEV_THREAD_ID, signal);
        event.sigev_notify_thread_id = libc::getpid();
        let mut timer = std::ptr::null_mut();
        if libc::timer_create(clock, &mut event, &mut timer) == 0 {
            libc::timer_settime(timer, 0, &times, std::ptr::null_mut());
        }
    }
}

/// Whether the running code raised the signal, rather than another process or a timer.
pub fn is_own_doing(signal: c_int, info: &siginfo_t) -> bool {
    match info.si_code {
        // SAFETY: these codes come with the sender's number.
        libc::SI_USER | libc::SI_TKILL => unsafe { info.si_pid() == libc::getpid() },
        code => code > 0 && FAULTS.contains(&signal),
    }
}
