//! A regular look at the running code, for trouble that makes no call of its own.

use super::handlers::{self, Timer, WATCHDOG_SIGNAL};
use super::{errno, fail, fatal, set_errno, spinning, waiting};
use crate::call_stack::{self, CallStack};
use crate::hooks::Idle;
use crate::program::application;
use crate::resident;
use libc::siginfo_t;
use std::ffi::c_int;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use xsim_base::arch::{Interrupted, SystemCall};
use xsim_base::{ThreadCell, WorldRank, attention, context};
use xsim_memory::Outlook;

/// In processor time, so that no wait is interrupted.
const PERIOD: Duration = Duration::from_millis(20);
/// Between the looks at a control group that is nearly full. The kernel may take a tick longer.
const CLOSE_PERIOD: Duration = Duration::from_millis(1);
/// How long one rank may keep the others waiting before the user hears of it.
const STALL: Duration = Duration::from_secs(10);

/// The timers' tags.
const REGULAR: usize = 0;
const AFTER_BLOCKING: usize = 1;
const AT_MEMORY: usize = 2;

static CLOSE_LOOK: OnceLock<Timer> = OnceLock::new();
/// Goes off when there has been no look for so long, because the thread is blocked.
static BLOCKED: OnceLock<Timer> = OnceLock::new();
static HAS_REPORTED: AtomicBool = AtomicBool::new(false);

struct Watch {
    rank: Option<WorldRank>,
    /// For how long it has run with no MPI call.
    running: Duration,
    /// What the next interruption is for.
    idle: Idle,
}

static WATCH: ThreadCell<Watch> = ThreadCell::empty();

pub fn start() {
    spinning::start();
    WATCH.fill(Watch {
        rank: None,
        running: Duration::ZERO,
        idle: Idle::Turn,
    });
    handlers::install(WATCHDOG_SIGNAL, look, libc::SA_ONSTACK);
    let timer = |tag| Timer::new(WATCHDOG_SIGNAL, libc::CLOCK_THREAD_CPUTIME_ID, tag);
    timer(REGULAR).set(PERIOD, PERIOD);
    if xsim_memory::has_small_limit() {
        CLOSE_LOOK.get_or_init(|| timer(AT_MEMORY));
        look_again_soon();
    }
    // A rank that is alone keeps nobody waiting.
    HAS_REPORTED.store(context::world_size() == 1, Relaxed);
    BLOCKED.get_or_init(|| Timer::new(WATCHDOG_SIGNAL, libc::CLOCK_MONOTONIC, AFTER_BLOCKING));
    await_blocking();
}

fn await_blocking() {
    let delay = if HAS_REPORTED.load(Relaxed) {
        Duration::ZERO
    } else {
        STALL
    };
    BLOCKED
        .get()
        .inspect(|timer| timer.set(delay, Duration::ZERO));
}

extern "C" fn look(_: c_int, info: &siginfo_t, context: &Interrupted) {
    let error = errno();
    handlers::count_interruption();
    if Timer::tag_of(info) == Some(AFTER_BLOCKING) {
        report_if_blocked(context);
    } else if Timer::tag_of(info) == Some(AT_MEMORY) {
        check_memory();
    } else {
        check_memory();
        if must_step_aside(context) {
            // A rank can be suspended only on its own stack, so it is interrupted again, there.
            handlers::install(WATCHDOG_SIGNAL, step_aside, libc::SA_NODEFER);
            // SAFETY: the signal stays pending until this handler returns.
            unsafe { libc::raise(WATCHDOG_SIGNAL) };
        }
        await_blocking();
    }
    set_errno(error);
}

fn must_step_aside(interrupted: &Interrupted) -> bool {
    let Some(mut watch) = WATCH.try_borrow() else {
        return false;
    };
    let rank = resident::world_rank();
    let goes_on = !attention::made_call_since_asked() && rank == watch.rank;
    watch.running = if goes_on {
        watch.running + PERIOD
    } else {
        Duration::ZERO
    };
    watch.rank = rank;
    let mut idle = spinning::find_wait(interrupted, goes_on);
    if watch.running >= STALL && is_in_application() {
        let is_suspendable = spinning::stack_if_suspendable(interrupted).is_some();
        if is_suspendable
            || application()
                .objects()
                .any(|o| o.contains(interrupted.instruction()))
        {
            report("running", interrupted);
            watch.running = Duration::ZERO;
            idle = idle.or(is_suspendable.then_some(Idle::Turn));
        }
    }
    idle.inspect(|&idle| watch.idle = idle).is_some()
}

fn is_in_application() -> bool {
    resident::is_running_here() && context::in_application()
}

/// The process may just have been stopped and continued. Only in a system call is it safe to report.
fn report_if_blocked(interrupted: &Interrupted) {
    const NEVER_WAIT: [i64; 3] = [libc::SYS_mmap, libc::SYS_munmap, libc::SYS_madvise];
    let is_blocked = || {
        // SAFETY: code does not start or end with a page, since headers and a return surround it.
        match unsafe { interrupted.system_call() } {
            Some(SystemCall::Restarting(call)) => !NEVER_WAIT.contains(&call),
            Some(SystemCall::Failed) => true,
            None => false,
        }
    };
    if is_in_application() && is_blocked() {
        report("blocked in a system call", interrupted);
    }
}

fn report(state: &str, interrupted: &Interrupted) {
    if let Some(rank) = resident::world_rank().filter(|_| !HAS_REPORTED.swap(true, Relaxed)) {
        call_stack::note_interruption(interrupted);
        let (seconds, place) = (STALL.as_secs(), CallStack::here().place());
        xsim_base::warn(format_args!(
            "rank {rank} has made no MPI call for {seconds} s, and the other ranks of its native \
             process cannot run meanwhile; it is {state}{place}"
        ));
    }
}

fn check_memory() {
    match xsim_memory::outlook() {
        Outlook::Calm => {}
        Outlook::Closing => look_again_soon(),
        Outlook::Exhausted(shortage) => {
            fatal::begin_report(libc::SIGKILL);
            fail(1, format_args!("out of memory: {shortage}"));
        }
    }
}

fn look_again_soon() {
    if let Some(timer) = CLOSE_LOOK.get() {
        timer.set(CLOSE_PERIOD, Duration::ZERO);
    }
}

/// [`look`] has seen that only the application's own code is interrupted, so to the simulator and
/// its allocator this is a call like any other.
extern "C" fn step_aside(_: c_int, _: &siginfo_t, interrupted: &Interrupted) {
    let (error, idle) = (errno(), WATCH.borrow().idle);
    handlers::install(WATCHDOG_SIGNAL, look, libc::SA_ONSTACK);
    call_stack::note_interruption(interrupted);
    waiting::step_aside(idle);
    set_errno(error);
}
