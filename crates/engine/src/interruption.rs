//! Ctrl-C, which ends the run with a list of where the ranks are.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use xsim_base::attention;

const INTERRUPTED_STATUS: i32 = 130;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// For the signal's handler. Unless it is `at_once`, the end of a call or the scheduler reports it.
pub(crate) fn interrupt(at_once: bool) {
    INTERRUPTED.store(true, Relaxed);
    attention::request();
    if at_once {
        report_if_interrupted();
    }
}

#[inline(always)]
pub(crate) fn is_interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}

pub fn report_if_interrupted() {
    if !INTERRUPTED.swap(false, Relaxed) {
        return;
    }
    let Some(stuck) = crate::ENGINE.try_borrow().map(|engine| engine.stuck()) else {
        xsim_base::fail(INTERRUPTED_STATUS, "interrupted");
    };
    let message = format_args!("interrupted with {} ranks unfinished{stuck}", stuck.ranks());
    xsim_base::fail(INTERRUPTED_STATUS, message);
}
