//! A regular look at the running code, for trouble that makes no call of its own.

use super::handlers::{self, WATCHDOG_SIGNAL};
use super::{errno, exhaustion, fail, fatal, set_errno, spinning};
use crate::hooks::hooks;
use libc::siginfo_t;
use std::ffi::c_int;
use std::time::Duration;
use xsim_base::arch::Interrupted;

/// In processor time, so that no wait is interrupted.
const PERIOD: Duration = Duration::from_millis(20);

pub fn start() {
    spinning::start();
    handlers::install(WATCHDOG_SIGNAL, look, libc::SA_ONSTACK);
    handlers::schedule(WATCHDOG_SIGNAL, libc::CLOCK_THREAD_CPUTIME_ID, PERIOD);
}

extern "C" fn look(_: c_int, _: &siginfo_t, context: &Interrupted) {
    let error = errno();
    check_memory();
    if spinning::is_spinning(context) {
        // A rank can be suspended only on its own stack, so it is interrupted again, there.
        handlers::install(WATCHDOG_SIGNAL, step_aside, libc::SA_NODEFER);
        // SAFETY: the signal stays pending until this handler returns.
        unsafe { libc::raise(WATCHDOG_SIGNAL) };
    }
    set_errno(error);
}

/// Linux grants memory that it does not have, and later kills the process without a word.
fn check_memory() {
    if let Some(used) = exhaustion::used_if_exhausted() {
        fatal::begin_report(libc::SIGKILL);
        let cause = format_args!("this native process uses {} MiB", used >> 20);
        let advice = "use fewer ranks or more machines";
        fail(
            1,
            format_args!("out of memory: {cause}, and no more is left; {advice}"),
        );
    }
}

/// [`look`] has seen that only the application's own code is interrupted, so to the simulator and
/// its allocator this is a call like any other.
extern "C" fn step_aside(_: c_int, _: &siginfo_t, _: &Interrupted) {
    let error = errno();
    handlers::install(WATCHDOG_SIGNAL, look, libc::SA_ONSTACK);
    (hooks().spin)();
    set_errno(error);
}
