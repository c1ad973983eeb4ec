//! Carries work from one of a rank's threads to its first, which alone can reach the simulator.
//!
//! A signal interrupts the first thread, and is sent again until it finds that thread in the
//! application's code or waiting, with no lock that other ranks need. The work runs in the handler,
//! and may suspend the rank there. The application's callbacks go back to the thread that asked.

use super::handlers::PAUSE_SIGNAL;
use super::{Lock, PerRank, clocks, errno, fork, set_errno, thread};
use std::ffi::{c_int, c_long, c_void};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;
use xsim_base::{arch, context};

const OFFERED: u32 = 0;
const SERVING: u32 = 1;
const CALLING_BACK: u32 = 2;
const DONE: u32 = 3;

const RETRY: Duration = Duration::from_micros(200);

/// A closure that its thread has lent to another, and waits for.
struct Lent(*mut dyn FnMut());

// SAFETY: it is made only of closures that are `Send`.
unsafe impl Send for Lent {}

struct Errand {
    /// The identity of the thread that asked.
    caller: usize,
    may_overlap: bool,
    state: AtomicU32,
    lent: Lock<Option<Lent>>,
}

/// Oldest first.
static ERRANDS: PerRank<Vec<Arc<Errand>>> = PerRank::new();

impl Errand {
    /// # Safety
    /// The caller does not return until the other thread has run `work`.
    unsafe fn lend(&self, work: &mut (dyn FnMut() + Send)) {
        // SAFETY: only the lifetime changes, which the caller answers for.
        let work = unsafe { std::mem::transmute::<&mut dyn FnMut(), *mut dyn FnMut()>(work) };
        self.lent.with(|lent| *lent = Some(Lent(work)));
    }

    fn run_lent(&self) {
        let Lent(work) = self.lent.with(Option::take).expect("work has been lent");
        // SAFETY: the promise made to `lend`.
        unsafe { (*work)() }
    }

    fn is(&self, state: u32) -> bool {
        self.state.load(SeqCst) == state
    }

    fn set(&self, state: u32) {
        self.state.store(state, SeqCst);
        self.futex(libc::FUTEX_WAKE, 1, std::ptr::null());
    }

    fn futex(&self, operation: c_int, value: u32, timeout: *const libc::timespec) {
        let operation = c_long::from(operation | libc::FUTEX_PRIVATE_FLAG);
        let (word, value) = (self.state.as_ptr(), c_long::from(value));
        // SAFETY: the word and the timeout outlive the call.
        unsafe { libc::syscall(libc::SYS_futex, word, operation, value, timeout) };
    }
}

/// Has the first thread of the caller's rank run `work`, and says whether the caller has a rank.
/// Unless it `may_overlap`, the work waits for any other thread's MPI call to end.
pub fn on_first_thread(may_overlap: bool, work: &mut (dyn FnMut() + Send)) -> bool {
    if !thread::is_second() || fork::is_child() {
        return false;
    }
    let errand = Arc::new(Errand {
        caller: arch::thread_identity(),
        may_overlap,
        state: AtomicU32::new(OFFERED),
        lent: Lock::new(None),
    });
    // SAFETY: the loop ends only when the work is done.
    unsafe { errand.lend(work) };
    ERRANDS.with(|errands| errands.push(errand.clone()));
    let (error, retry) = (errno(), clocks::to_timespec(RETRY));
    loop {
        match errand.state.load(SeqCst) {
            OFFERED => {
                let process = std::process::id() as libc::pid_t;
                crate::system::signal_thread(process, process, PAUSE_SIGNAL);
                errand.futex(libc::FUTEX_WAIT, OFFERED, &retry);
            }
            SERVING => errand.futex(libc::FUTEX_WAIT, SERVING, std::ptr::null()),
            CALLING_BACK => {
                errand.run_lent();
                errand.set(SERVING);
            }
            _ => break,
        }
    }
    set_errno(error);
    true
}

/// The errand that the first thread is working on.
fn current() -> Option<Arc<Errand>> {
    ERRANDS.if_used(|errands| errands.iter().rfind(|errand| errand.is(SERVING)).cloned())?
}

/// The identity of the thread that the first is working for, if that is another.
pub fn calling_thread() -> Option<usize> {
    current().map(|errand| errand.caller)
}

/// Runs a callback on the thread whose call led to it, since it may need that thread's locks.
pub fn on_calling_thread(callback: &mut (dyn FnMut() + Send)) {
    let Some(errand) = current() else {
        return callback();
    };
    // SAFETY: the loop ends only when the callback has run.
    unsafe { errand.lend(callback) };
    errand.set(CALLING_BACK);
    while errand.is(CALLING_BACK) {
        errand.futex(libc::FUTEX_WAIT, CALLING_BACK, std::ptr::null());
    }
}

/// For the signal's handler on the first thread, which holds no lock.
pub(super) fn serve() {
    if !context::in_application() {
        return;
    }
    let is_between_calls = context::can_suspend() && context::call().is_none();
    let due = ERRANDS.if_used(|errands| {
        let is_nested = |errand: &Errand| {
            let mut others = errands.iter();
            others.any(|other| other.caller == errand.caller && other.is(CALLING_BACK))
        };
        let may_start =
            |errand: &Errand| is_between_calls || errand.may_overlap || is_nested(errand);
        let due = errands
            .iter()
            .position(|errand| errand.is(OFFERED) && may_start(errand))?;
        errands[due..].rotate_left(1);
        errands.last().cloned()
    });
    let Some(errand) = due.flatten() else { return };
    let error = errno();
    errand.state.store(SERVING, SeqCst);
    as_if_uninterrupted(|| errand.run_lent());
    ERRANDS.with(|errands| errands.retain(|other| !Arc::ptr_eq(other, &errand)));
    errand.set(DONE);
    set_errno(error);
}

/// glibc's `struct _pthread_cleanup_buffer`.
#[repr(C)]
#[derive(Default)]
struct Cleanup {
    routine: usize,
    argument: usize,
    cancel_type: c_int,
    previous: usize,
}

unsafe extern "C" {
    fn _pthread_cleanup_push(buffer: *mut Cleanup, routine: usize, argument: *mut c_void);
    fn _pthread_cleanup_pop(buffer: *mut Cleanup, execute: c_int);
}

/// Other ranks may run on this thread during `work`. They must not find the signal blocked, nor the
/// records that a wait such as `pthread_join` keeps on this rank's stack, which `longjmp` follows.
fn as_if_uninterrupted(work: impl FnOnce()) {
    let mut interrupted = Cleanup::default();
    // SAFETY: pushing a record notes the latest before it, and popping one makes its `previous` the
    // latest. Nothing is executed. All zeroes is an empty set of signals.
    unsafe {
        let mut signals: libc::sigset_t = std::mem::zeroed();
        libc::sigaddset(&mut signals, PAUSE_SIGNAL);
        _pthread_cleanup_push(&mut interrupted, 0, std::ptr::null_mut());
        _pthread_cleanup_pop(&mut Cleanup::default(), 0);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &signals, std::ptr::null_mut());
        work();
        libc::pthread_sigmask(libc::SIG_BLOCK, &signals, std::ptr::null_mut());
        _pthread_cleanup_pop(&mut interrupted, 0);
    }
}
