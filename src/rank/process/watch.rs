//! A regular look at the running code, for trouble that makes no call of its own.

use super::{errno, exhaustion, set_errno, signals, spinning};
use libc::{siginfo_t, ucontext_t};
use std::ffi::c_int;
use std::time::Duration;

/// Debuggers pass it on silently.
pub const SIGNAL: c_int = libc::SIGVTALRM;
/// In processor time, so that no wait is interrupted.
const PERIOD: Duration = Duration::from_millis(20);

pub fn start() {
    signals::install(SIGNAL, look, libc::SA_ONSTACK);
    signals::schedule(SIGNAL, libc::CLOCK_THREAD_CPUTIME_ID, PERIOD);
}

extern "C" fn look(_: c_int, _: &siginfo_t, context: &ucontext_t) {
    let error = errno();
    exhaustion::check_memory();
    if spinning::is_spinning(context) {
        // A rank can be suspended only on its own stack, so it is interrupted again, there.
        signals::install(SIGNAL, step_aside, libc::SA_NODEFER);
        // SAFETY: the signal stays pending until this handler returns.
        unsafe { libc::raise(SIGNAL) };
    }
    set_errno(error);
}

extern "C" fn step_aside(_: c_int, _: &siginfo_t, _: &ucontext_t) {
    let error = errno();
    signals::install(SIGNAL, look, libc::SA_ONSTACK);
    crate::runtime::spin();
    set_errno(error);
}
