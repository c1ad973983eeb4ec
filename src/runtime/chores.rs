//! Work that is rare: looked for with one test, in the scheduler and at the end of each MPI call.

use super::progress::Progress;
use super::{failure, idling, timer, trace};
use crate::mpi::engine::{self, context};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use xsim_binding::Call;
use xsim_pdes::Time;

const INTERRUPTED_STATUS: i32 = 128 + libc::SIGINT;

/// In cycles of the time-stamp counter: some tens of microseconds.
const INTERVAL: u64 = 100_000;

static ATTENTION: AtomicBool = AtomicBool::new(false);
static INTERRUPTED: AtomicBool = AtomicBool::new(false);

#[inline]
pub fn request_attention() {
    ATTENTION.store(true, Relaxed);
}

#[inline]
pub fn needs_attention() -> bool {
    ATTENTION.load(Relaxed)
}

/// The slow way out of an MPI call that `began` at that time.
#[inline(never)]
pub fn attend(call: Call, began: Time) {
    ATTENTION.store(trace::is_on(), Relaxed);
    report_if_interrupted();
    idling::note_call();
    trace::call_made(call, began);
    engine::keep_time();
    engine::pace();
}

/// For the handler of Ctrl-C.
pub fn interrupt() {
    INTERRUPTED.store(true, Relaxed);
    request_attention();
    // The application may never make another call. While it runs, the engine is in order.
    if context::in_application() && context::on_scheduler_thread() {
        report_if_interrupted();
    }
}

pub(super) fn report_if_interrupted() {
    if INTERRUPTED.swap(false, Relaxed) {
        let stuck = engine::with_abandoned(|engine| engine.stuck()).unwrap_or_default();
        failure::fail(
            INTERRUPTED_STATUS,
            format_args!("interrupted with {} ranks unfinished{stuck}", stuck.ranks()),
        );
    }
}

/// What the scheduler does every so often, if it has peers or a terminal.
pub struct Chores {
    progress: Option<Progress>,
    /// The reading of the counter at which they are next due.
    due: Option<u64>,
}

impl Chores {
    pub fn new(process: usize, processes: usize) -> Chores {
        let progress = (process == 0)
            .then(|| Progress::on_terminal(processes))
            .flatten();
        Chores {
            due: (processes > 1 || progress.is_some()).then_some(0),
            progress,
        }
    }

    #[inline]
    pub fn are_due(&self) -> bool {
        self.due.is_some_and(|due| timer::cycles() >= due) || INTERRUPTED.load(Relaxed)
    }

    pub fn perform(&mut self) {
        report_if_interrupted();
        if let Some(progress) = &mut self.progress {
            progress.update();
        }
        self.due = self.due.map(|_| timer::cycles() + INTERVAL);
    }
}
