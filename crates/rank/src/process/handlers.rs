//! Installs the simulator's own signal handlers.

use libc::{sighandler_t, siginfo_t};
use std::ffi::c_int;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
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

/// Sends a signal to the scheduler thread. It never goes off if the kernel could not make it.
pub struct Timer(Option<usize>);

impl Timer {
    /// The signal comes with `tag`.
    pub fn new(signal: c_int, clock: libc::clockid_t, tag: usize) -> Timer {
        // SAFETY: all zeroes is a valid event, and the output is valid.
        unsafe {
            let mut event: libc::sigevent = std::mem::zeroed();
            (event.sigev_notify, event.sigev_signo) = (libc::SIGEV_THREAD_ID, signal);
            event.sigev_notify_thread_id = libc::getpid();
            event.sigev_value.sival_ptr = tag as *mut _;
            let mut timer = std::ptr::null_mut();
            let is_made = libc::timer_create(clock, &mut event, &mut timer) == 0;
            Timer(is_made.then_some(timer as usize))
        }
    }

    /// A delay of zero stops it, and a period of zero has it go off once.
    pub fn set(&self, delay: Duration, period: Duration) {
        let times = libc::itimerspec {
            it_interval: super::clocks::to_timespec(period),
            it_value: super::clocks::to_timespec(delay),
        };
        if let Some(timer) = self.0 {
            // SAFETY: the timer is never deleted.
            unsafe { libc::timer_settime(timer as _, 0, &times, std::ptr::null_mut()) };
        }
    }

    /// The tag of the timer that has sent a signal.
    pub fn tag_of(info: &siginfo_t) -> Option<usize> {
        // SAFETY: this code comes with the timer's value.
        (info.si_code == libc::SI_TIMER).then(|| unsafe { info.si_value() }.sival_ptr as _)
    }
}

static INTERRUPTIONS: AtomicU32 = AtomicU32::new(0);

/// For the handlers of the simulator's own signals, which no wait of the application must notice.
pub fn count_interruption() {
    INTERRUPTIONS.fetch_add(1, Relaxed);
}

pub fn interruptions() -> u32 {
    INTERRUPTIONS.load(Relaxed)
}

/// Whether the running code raised the signal, rather than another process or a timer.
pub fn is_own_doing(signal: c_int, info: &siginfo_t) -> bool {
    match info.si_code {
        // SAFETY: these codes come with the sender's number.
        libc::SI_USER | libc::SI_TKILL => unsafe { info.si_pid() == libc::getpid() },
        code => code > 0 && FAULTS.contains(&signal),
    }
}
