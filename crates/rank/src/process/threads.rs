//! The threads that a rank starts. They run only while their rank does.
//!
//! A suspended rank's stack and globals make way for another's, so each of its threads is first
//! paused in a signal handler. A thread that may hold one of libc's locks declines, and is asked
//! again.

use super::{
    PerRank, clocks, errno, exit, fail, fork, keys, lock, needs_attaching, set_errno, signals,
};
use crate::memory::Span;
use crate::program::{elf, lookup, sharing};
use libc::{pthread_attr_t, pthread_key_t, pthread_t, sigset_t};
use parking_lot::Mutex;
use std::ffi::{c_int, c_long, c_void};
use std::sync::atomic::{AtomicI32, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use xsim_base::arch::{Interrupted, SystemCall};
use xsim_base::context;

replacements! {
    "pthread_create" => create,
    "pthread_exit" | "thrd_exit" => exit_thread,
    "thrd_create" => create_c11,
    "pthread_sigmask" => pthread_sigmask,
    "sigprocmask" => sigprocmask,
}

/// Programs rarely use it, and debuggers pass it on silently.
pub const PAUSE_SIGNAL: c_int = libc::SIGURG;
const PATIENCE: Duration = Duration::from_secs(20);

const RUNNING: u32 = 0;
const ASKED: u32 = 1;
const PAUSED: u32 = 2;
const DOOMED: u32 = 3;
const GONE: u32 = 4;

type Routine = unsafe extern "C" fn(usize) -> usize;

pub struct Thread {
    routine: Routine,
    argument: usize,
    /// Zero until the thread can be paused.
    id: AtomicI32,
    state: AtomicU32,
    pub specific: Mutex<keys::Values>,
}

struct Setup {
    /// Each thread's own [`Thread`].
    key: pthread_key_t,
    /// Code that may hold a lock which all ranks need, and the parts of it that never do.
    locking: Vec<Span>,
    lock_free: [Span; 2],
}

static THREADS: PerRank<Vec<Arc<Thread>>> = PerRank::new();
static SETUP: OnceLock<Setup> = OnceLock::new();

fn set_up() -> Setup {
    /// At least the length of these functions up to their system call.
    const STUB: usize = 48;
    let mut key = 0;
    // SAFETY: the output is valid.
    unsafe { libc::pthread_key_create(&mut key, Some(finish)) };
    signals::install(PAUSE_SIGNAL, pause_here, 0);
    let (objects, allocator) = (elf::loaded(), libc::malloc as *const () as usize);
    let locking = objects.iter().filter(|object| {
        sharing::is_named(object, &["libc.so", "ld-linux"])
            || sharing::is_simulator(object)
            || object.contains(allocator)
    });
    Setup {
        key,
        locking: locking.flat_map(|object| object.code()).collect(),
        lock_free: [c"sched_yield", c"syscall"].map(|name| lookup(name)..lookup(name) + STUB),
    }
}

/// Whether the resident rank has ever started a thread.
pub fn has_threads() -> bool {
    THREADS.if_used(|_| ()).is_some()
}

/// As [`has_threads`], for a signal handler, which must not wait for a lock.
pub fn may_have_threads() -> bool {
    THREADS.may_be_used()
}

/// The calling thread, if a rank started it.
pub fn current() -> Option<&'static Thread> {
    // SAFETY: the key holds null, or a reference that lasts until the thread ends.
    unsafe {
        libc::pthread_getspecific(SETUP.get()?.key)
            .cast::<Thread>()
            .as_ref()
    }
}

unsafe extern "C" fn create(
    handle: *mut pthread_t,
    attributes: *const pthread_attr_t,
    routine: Routine,
    argument: usize,
) -> c_int {
    SETUP.get_or_init(set_up);
    let thread = Arc::new(Thread {
        routine,
        argument,
        id: AtomicI32::new(0),
        state: AtomicU32::new(RUNNING),
        specific: Mutex::default(),
    });
    THREADS.with(|threads| {
        threads.retain(|other| other.state.load(SeqCst) != GONE);
        threads.push(thread.clone());
    });
    needs_attaching();
    let reference = Arc::into_raw(thread.clone()).cast_mut().cast();
    // SAFETY: the caller's arguments; `begin` takes the reference over.
    let error = unsafe { libc::pthread_create(handle, attributes, begin, reference) };
    if error == libc::EAGAIN {
        let advice = "use fewer threads (OMP_NUM_THREADS, OPENBLAS_NUM_THREADS) or fewer ranks";
        fail(
            1,
            format_args!("out of threads or memory for them; {advice}"),
        );
    } else if error != 0 {
        thread.state.store(GONE, SeqCst);
    }
    error
}

unsafe extern "C" fn create_c11(
    handle: *mut pthread_t,
    routine: Routine,
    argument: usize,
) -> c_int {
    const THRD_ERROR: c_int = 2;
    // SAFETY: glibc's C11 threads are POSIX threads, whose result is read as an `int`.
    let error = unsafe { create(handle, std::ptr::null(), routine, argument) };
    if error == 0 { 0 } else { THRD_ERROR }
}

/// libc's unwinds the caller's stack, so no frame of Rust's may be left on it.
#[unsafe(naked)]
unsafe extern "C" fn exit_thread(result: usize) -> ! {
    xsim_base::call_then_jump!(exit_if_first_thread, libc::pthread_exit)
}

/// A process whose first thread exits lives on until its last does.
extern "C" fn exit_if_first_thread() {
    if context::on_scheduler_thread() && !fork::is_child() {
        while let Some(thread) = all().iter().find(|t| t.state.load(SeqCst) != GONE) {
            thread.futex(libc::FUTEX_WAIT, RUNNING, None);
        }
        exit::exit(0);
    }
}

extern "C" fn begin(reference: *mut c_void) -> *mut c_void {
    // SAFETY: `create` passed a `Thread`, which `finish` releases, with the application's routine.
    unsafe {
        let thread = &*reference.cast::<Thread>();
        libc::pthread_setspecific(SETUP.get_or_init(set_up).key, reference);
        thread.id.store(libc::gettid(), SeqCst);
        (thread.routine)(thread.argument) as *mut c_void
    }
}

unsafe extern "C" fn finish(reference: *mut c_void) {
    let key = SETUP.get_or_init(set_up).key;
    // SAFETY: this is `begin`'s reference. It is set again while the application's code runs.
    unsafe {
        libc::pthread_setspecific(key, reference);
        keys::run_destructors();
        libc::pthread_setspecific(key, std::ptr::null());
        Arc::from_raw(reference.cast::<Thread>()).set(GONE);
    }
}

impl Thread {
    fn set(&self, state: u32) {
        self.state.store(state, SeqCst);
        self.futex(libc::FUTEX_WAKE, i32::MAX as u32, None);
    }

    fn change(&self, from: u32, to: u32) -> bool {
        self.state
            .compare_exchange(from, to, SeqCst, SeqCst)
            .is_ok()
    }

    fn futex(&self, operation: c_int, value: u32, timeout: Option<&libc::timespec>) {
        let operation = c_long::from(operation | libc::FUTEX_PRIVATE_FLAG);
        let timeout = timeout.map_or(std::ptr::null(), std::ptr::from_ref);
        let (word, value) = (self.state.as_ptr(), c_long::from(value));
        // SAFETY: the word and the timeout outlive the call.
        unsafe { libc::syscall(libc::SYS_futex, word, operation, value, timeout) };
    }

    fn signal(&self) {
        // SAFETY: at worst the thread has not begun or has just gone, and the call fails.
        unsafe { libc::tgkill(libc::getpid(), self.id.load(SeqCst), PAUSE_SIGNAL) };
    }
}

extern "C" fn pause_here(_: c_int, _: &libc::siginfo_t, context: &Interrupted) {
    let Some(thread) = current().filter(|_| holds_no_lock(context)) else {
        return;
    };
    if !thread.change(ASKED, PAUSED) {
        return;
    }
    let errno = errno();
    thread.futex(libc::FUTEX_WAKE, 1, None);
    loop {
        match thread.state.load(SeqCst) {
            PAUSED => thread.futex(libc::FUTEX_WAIT, PAUSED, None),
            // SAFETY: the thread vanishes without cleaning up, as it does when a process exits.
            DOOMED => drop(unsafe { libc::syscall(libc::SYS_exit, 0) }),
            _ => return set_errno(errno),
        }
    }
}

fn holds_no_lock(context: &Interrupted) -> bool {
    const WAITS: [c_long; 7] = [
        libc::SYS_futex,
        libc::SYS_read,
        libc::SYS_recvfrom,
        libc::SYS_recvmsg,
        libc::SYS_accept,
        libc::SYS_accept4,
        libc::SYS_wait4,
    ];
    let Some(setup) = SETUP.get() else {
        return true;
    };
    let within = |spans: &[Span]| {
        spans
            .iter()
            .any(|span| span.contains(&context.instruction()))
    };
    if !within(&setup.locking) {
        return true;
    }
    // SAFETY: it is in the middle of the code of libc or the simulator.
    let waits = || match unsafe { context.system_call() } {
        Some(SystemCall::Restarting(call)) => WAITS.contains(&call),
        Some(SystemCall::Failed) => true,
        None => false,
    };
    (within(&setup.lock_free) || waits()) && !lock::any_in_use()
}

fn all() -> Vec<Arc<Thread>> {
    let all = THREADS.if_used(|threads| threads.clone());
    all.unwrap_or_default()
}

pub fn attach() {
    for thread in all().iter().filter(|t| t.change(PAUSED, RUNNING)) {
        thread.futex(libc::FUTEX_WAKE, 1, None);
    }
}

pub fn detach() {
    let retry = clocks::to_timespec(Duration::from_micros(100));
    let mut started = None;
    // A thread may start another before it pauses, so look again until none is left.
    loop {
        let mut awake = all();
        awake.retain(|thread| thread.change(RUNNING, ASKED) || thread.state.load(SeqCst) == ASKED);
        if awake.is_empty() {
            return;
        }
        if started.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
            fail(1, "one of its threads does not pause while other ranks run");
        }
        awake.iter().for_each(|thread| thread.signal());
        for thread in &awake {
            thread.futex(libc::FUTEX_WAIT, ASKED, Some(&retry));
        }
    }
}

pub fn release() {
    for thread in all().iter().filter(|t| t.change(PAUSED, DOOMED)) {
        thread.futex(libc::FUTEX_WAKE, 1, None);
    }
}

fn with_pause_allowed(
    set: Option<&sigset_t>,
    call: impl FnOnce(*const sigset_t) -> c_int,
) -> c_int {
    let mut set = set.copied();
    if let Some(set) = &mut set {
        // SAFETY: the set is valid.
        unsafe { libc::sigdelset(set, PAUSE_SIGNAL) };
    }
    call(set.as_ref().map_or(std::ptr::null(), std::ptr::from_ref))
}

unsafe extern "C" fn pthread_sigmask(
    how: c_int,
    set: Option<&sigset_t>,
    old: *mut sigset_t,
) -> c_int {
    // SAFETY: the caller's arguments.
    with_pause_allowed(set, |set| unsafe { libc::pthread_sigmask(how, set, old) })
}

unsafe extern "C" fn sigprocmask(how: c_int, set: Option<&sigset_t>, old: *mut sigset_t) -> c_int {
    // SAFETY: the caller's arguments.
    with_pause_allowed(set, |set| unsafe { libc::sigprocmask(how, set, old) })
}
