//! Calls that take a deadline, which is on the rank's clock and must become a real one.

use super::clocks::{self, START_DATE, to_duration};
use super::timed::{self, TimeOut};
use crate::program::{elf, sharing};
use libc::{CLOCK_MONOTONIC, CLOCK_REALTIME, ETIMEDOUT, clockid_t, itimerspec, timespec};
use std::ffi::{CString, c_int, c_long};
use std::sync::OnceLock;
use std::time::Duration;
use xsim_base::context;

replacements! {
    "pthread_cond_timedwait" => pthread_cond_timedwait,
    "pthread_cond_clockwait" => pthread_cond_clockwait,
    "pthread_mutex_timedlock" => pthread_mutex_timedlock,
    "pthread_mutex_clocklock" => pthread_mutex_clocklock,
    "pthread_rwlock_timedrdlock" => pthread_rwlock_timedrdlock,
    "pthread_rwlock_timedwrlock" => pthread_rwlock_timedwrlock,
    "pthread_rwlock_clockrdlock" => pthread_rwlock_clockrdlock,
    "pthread_rwlock_clockwrlock" => pthread_rwlock_clockwrlock,
    "pthread_timedjoin_np" => pthread_timedjoin_np,
    "pthread_clockjoin_np" => pthread_clockjoin_np,
    "cnd_timedwait" => cnd_timedwait,
    "mtx_timedlock" => mtx_timedlock,
    "sem_timedwait" => sem_timedwait,
    "sem_clockwait" => sem_clockwait,
    "mq_timedsend" => mq_timedsend,
    "mq_timedreceive" => mq_timedreceive,
    "timer_settime" => timer_settime,
    "timerfd_settime" => timerfd_settime,
}

const POSIX: TimeOut = TimeOut::Result(ETIMEDOUT as c_long);
/// `thrd_timedout`.
const C11: TimeOut = TimeOut::Result(4);
pub const SYSTEM: TimeOut = TimeOut::Error(ETIMEDOUT);

/// Who can end a wait.
#[derive(Clone, Copy)]
pub enum Ender {
    /// Also for a condition, which comes back with a mutex that the rank must not hold in its turns.
    Thread,
    Anybody,
}

/// A condition or a timer does not tell which clock it has, but no run lasts from zero to a date.
fn clock_of(deadline: Option<&timespec>) -> clockid_t {
    match deadline.is_some_and(|time| time.tv_sec >= START_DATE.as_secs() as i64) {
        true => CLOCK_REALTIME,
        false => CLOCK_MONOTONIC,
    }
}

/// What `clock` will really show after `time`.
fn real_deadline(clock: clockid_t, time: Duration) -> timespec {
    let mut now = clocks::to_timespec(Duration::ZERO);
    // SAFETY: the output is valid.
    unsafe { libc::clock_gettime(clock, &mut now) };
    clocks::to_timespec(time.saturating_add(to_duration(&now).unwrap_or_default()))
}

pub fn wait_until(
    (clock, deadline): (clockid_t, Option<&timespec>),
    (ender, time_out): (Ender, TimeOut),
    call: impl Fn(Option<&timespec>) -> c_long,
) -> c_long {
    let Some(limit) = deadline.and_then(to_duration) else {
        return call(deadline);
    };
    let limit = clocks::until(clock, limit);
    let call = |left| call(Some(&real_deadline(clock, left)));
    match ender {
        Ender::Thread => timed::wait_alone(limit, time_out, call),
        Ender::Anybody => timed::wait(limit, time_out, call),
    }
}

/// The functions that take a clock, which glibc has only from 2.30 or 2.31 on.
static WITH_CLOCK: OnceLock<Vec<(&str, usize)>> = OnceLock::new();

pub fn start() {
    let objects = elf::loaded();
    let libraries = Vec::from_iter(objects.iter().filter(|object| sharing::is_glibc(object)));
    let find = |&name: &&'static str| {
        let symbol = CString::new(name).ok()?;
        Some((name, libraries.iter().find_map(|l| l.definition(&symbol))?))
    };
    WITH_CLOCK.get_or_init(|| NAMES_WITH_CLOCK.iter().filter_map(find).collect());
}

fn with_clock(name: &str) -> usize {
    let mut known = WITH_CLOCK.get().into_iter().flatten();
    let found = known.find(|(known, _)| *known == name);
    found.expect("the program was linked with it").1
}

/// Each function takes the words that are named, then the deadline.
macro_rules! waits {
    ($($name:ident($($word:ident),*) -> $result:ty, $on:expr, $how:expr;)*) => {$(
        unsafe extern "C" fn $name($($word: usize,)* deadline: Option<&timespec>) -> $result {
            unsafe extern "C" {
                fn $name($($word: usize,)* _: Option<&timespec>) -> $result;
            }
            let clock = Option::<clockid_t>::unwrap_or_else($on, || clock_of(deadline));
            // SAFETY: the caller's arguments.
            let call = |real: Option<&timespec>| unsafe { $name($($word,)* real) } as c_long;
            wait_until((clock, deadline), $how, call) as $result
        }
    )*};
}

/// Each function takes the words that are named, then its clock, then the deadline.
macro_rules! waits_with_clock {
    ($($name:ident($($word:ident),*), $how:expr;)*) => {
        const NAMES_WITH_CLOCK: &[&str] = &[$(stringify!($name)),*];
        $(unsafe extern "C" fn $name(
            $($word: usize,)* clock: clockid_t, deadline: Option<&timespec>
        ) -> c_int {
            type Real = unsafe extern "C" fn($($word: usize,)* clockid_t, Option<&timespec>) -> c_int;
            // SAFETY: it is glibc's function of this name, and gets the caller's arguments.
            let call = |real: Option<&timespec>| unsafe {
                std::mem::transmute::<usize, Real>(with_clock(stringify!($name)))($($word,)* clock, real)
            }.into();
            wait_until((clock, deadline), $how, call) as c_int
        })*
    };
}

const DATE: Option<clockid_t> = Some(CLOCK_REALTIME);

waits! {
    pthread_cond_timedwait(condition, mutex) -> c_int, None, (Ender::Thread, POSIX);
    pthread_mutex_timedlock(mutex) -> c_int, DATE, (Ender::Anybody, POSIX);
    pthread_rwlock_timedrdlock(lock) -> c_int, DATE, (Ender::Anybody, POSIX);
    pthread_rwlock_timedwrlock(lock) -> c_int, DATE, (Ender::Anybody, POSIX);
    pthread_timedjoin_np(thread, result) -> c_int, DATE, (Ender::Thread, POSIX);
    cnd_timedwait(condition, mutex) -> c_int, DATE, (Ender::Thread, C11);
    mtx_timedlock(mutex) -> c_int, DATE, (Ender::Thread, C11);
    sem_timedwait(semaphore) -> c_int, DATE, (Ender::Anybody, SYSTEM);
    mq_timedsend(queue, text, length, priority) -> c_int, DATE, (Ender::Anybody, SYSTEM);
    mq_timedreceive(queue, text, length, priority) -> isize, DATE, (Ender::Anybody, SYSTEM);
}

waits_with_clock! {
    pthread_cond_clockwait(condition, mutex), (Ender::Thread, POSIX);
    pthread_mutex_clocklock(mutex), (Ender::Anybody, POSIX);
    pthread_rwlock_clockrdlock(lock), (Ender::Anybody, POSIX);
    pthread_rwlock_clockwrlock(lock), (Ender::Anybody, POSIX);
    pthread_clockjoin_np(thread, result), (Ender::Thread, POSIX);
    sem_clockwait(semaphore), (Ender::Anybody, SYSTEM);
}

/// A timer's setting, as the time that it has left. All zeroes stops it, and stays so.
fn relative(flags: c_int, setting: &itimerspec) -> (c_int, itimerspec) {
    let deadline = to_duration(&setting.it_value).filter(|time| !time.is_zero());
    if deadline.is_some() && context::on_scheduler_thread() {
        xsim_base::warn_once(
            "it sets a timer, which runs in real time and not on the rank's clock",
        );
    }
    let Some(deadline) = deadline.filter(|_| flags & libc::TIMER_ABSTIME != 0) else {
        return (flags, *setting);
    };
    let left = clocks::until(clock_of(Some(&setting.it_value)), deadline);
    let it_value = clocks::to_timespec(left.max(Duration::from_nanos(1)));
    (
        0,
        itimerspec {
            it_value,
            ..*setting
        },
    )
}

unsafe extern "C" fn timer_settime(
    timer: libc::timer_t,
    flags: c_int,
    new: &itimerspec,
    old: *mut itimerspec,
) -> c_int {
    let (flags, new) = relative(flags, new);
    // SAFETY: the caller's arguments.
    unsafe { libc::timer_settime(timer, flags, &new, old) }
}

unsafe extern "C" fn timerfd_settime(
    fd: c_int,
    flags: c_int,
    new: &itimerspec,
    old: *mut itimerspec,
) -> c_int {
    let (flags, new) = relative(flags, new);
    // SAFETY: the caller's arguments.
    unsafe { libc::timerfd_settime(fd, flags, &new, old) }
}
