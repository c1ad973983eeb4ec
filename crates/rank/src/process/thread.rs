//! What is kept for each thread that a rank starts.

use super::PerRank;
use libc::pthread_key_t;
use parking_lot::Mutex;
use std::ffi::{c_int, c_long, c_void};
use std::sync::atomic::{AtomicI32, AtomicU32, AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

pub const RUNNING: u32 = 0;
pub const ASKED: u32 = 1;
pub const PAUSED: u32 = 2;
pub const DOOMED: u32 = 3;
pub const GONE: u32 = 4;

/// A thread's own values, sorted by key.
pub type Values = Vec<(pthread_key_t, usize)>;
pub type Routine = unsafe extern "C" fn(usize) -> usize;

pub struct Thread {
    pub routine: Routine,
    pub argument: usize,
    /// Zero until the thread can be paused.
    pub id: AtomicI32,
    pub state: AtomicU32,
    pub specific: Mutex<Values>,
    /// In nanoseconds. Its own waits take its clock there, though the rank's may stand still.
    waited_until: AtomicU64,
}

static THREADS: PerRank<Vec<Arc<Thread>>> = PerRank::new();
/// For each thread's own [`Thread`].
static KEY: OnceLock<pthread_key_t> = OnceLock::new();

/// Notes a thread that the resident rank is about to start. `at_end` gets what it has set as current.
pub fn add(
    routine: Routine,
    argument: usize,
    at_end: unsafe extern "C" fn(*mut c_void),
) -> Arc<Thread> {
    KEY.get_or_init(|| {
        let mut key = 0;
        // SAFETY: the output is valid.
        unsafe { libc::pthread_key_create(&mut key, Some(at_end)) };
        key
    });
    let thread = Arc::new(Thread {
        routine,
        argument,
        id: AtomicI32::new(0),
        state: AtomicU32::new(RUNNING),
        specific: Mutex::default(),
        waited_until: AtomicU64::new(0),
    });
    THREADS.with(|threads| {
        threads.retain(|other| other.state.load(SeqCst) != GONE);
        threads.push(thread.clone());
    });
    thread
}

pub fn all() -> Vec<Arc<Thread>> {
    let all = THREADS.if_used(|threads| threads.clone());
    all.unwrap_or_default()
}

/// How many the resident rank has running, if it has ever started one.
pub fn other_threads() -> Option<usize> {
    THREADS.if_used(|threads| {
        threads
            .iter()
            .filter(|thread| thread.state.load(SeqCst) != GONE)
            .count()
    })
}

/// Whether it has ever started one. For a signal handler, which must not wait for a lock.
pub fn may_have_threads() -> bool {
    THREADS.may_be_used()
}

/// # Safety
/// `thread` is null, or a [`Thread`] that lasts for as long as it is set.
pub unsafe fn set_current(thread: *const c_void) {
    // SAFETY: the key exists.
    unsafe { libc::pthread_setspecific(*KEY.get().expect("a thread has been added"), thread) };
}

/// Lends out the calling thread, if a rank started it. A signal handler may call this.
pub fn with_current<R>(action: impl FnOnce(&Thread) -> R) -> Option<R> {
    // SAFETY: the promise of `set_current`.
    unsafe {
        libc::pthread_getspecific(*KEY.get()?)
            .cast::<Thread>()
            .as_ref()
    }
    .map(action)
}

/// Whether a rank started the calling thread.
pub fn is_second() -> bool {
    with_current(|_| ()).is_some()
}

/// The least that the calling thread's clock may show.
pub fn waited_until() -> Duration {
    Duration::from_nanos(with_current(|own| own.waited_until.load(SeqCst)).unwrap_or(0))
}

pub fn note_wait_until(end: Duration) {
    with_current(|own| own.waited_until.fetch_max(end.as_nanos() as u64, SeqCst));
}

/// Whether each of the resident rank's other threads is waiting in the kernel.
pub fn others_are_asleep() -> bool {
    let is_asleep = |thread: &Arc<Thread>| {
        let path = format!("/proc/self/task/{}/stat", thread.id.load(SeqCst));
        // The state follows the thread's name, which is in brackets.
        let has_state = |line: String| line.rsplit(')').next().is_some_and(|s| s.starts_with(" S"));
        thread.state.load(SeqCst) == GONE || std::fs::read_to_string(path).is_ok_and(has_state)
    };
    all().iter().all(is_asleep)
}

impl Thread {
    pub fn set(&self, state: u32) {
        self.state.store(state, SeqCst);
        self.futex(libc::FUTEX_WAKE, i32::MAX as u32, None);
    }

    pub fn change(&self, from: u32, to: u32) -> bool {
        self.state
            .compare_exchange(from, to, SeqCst, SeqCst)
            .is_ok()
    }

    pub fn futex(&self, operation: c_int, value: u32, timeout: Option<&libc::timespec>) {
        let operation = c_long::from(operation | libc::FUTEX_PRIVATE_FLAG);
        let timeout = timeout.map_or(std::ptr::null(), std::ptr::from_ref);
        let (word, value) = (self.state.as_ptr(), c_long::from(value));
        // SAFETY: the word and the timeout outlive the call.
        unsafe { libc::syscall(libc::SYS_futex, word, operation, value, timeout) };
    }

    pub fn signal(&self, signal: c_int) {
        // At worst the thread has not begun or has just gone, and the call fails.
        crate::system::signal_thread(std::process::id() as _, self.id.load(SeqCst), signal);
    }
}
