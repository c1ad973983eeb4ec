//! Sleeping advances the rank's clock and takes no real time.
//!
//! A rank's other threads and its forked children have no clock to advance, and really sleep.

use super::clocks::{self, START_DATE};
use super::{fork, set_errno};
use crate::hooks::hooks;
use libc::{clockid_t, pthread_cond_t, pthread_mutex_t, timespec};
use std::ffi::{c_int, c_uint};
use std::time::Duration;
use xsim_base::context;
use xsim_pdes::Time;

replacements! {
    "sleep" => sleep,
    "usleep" => usleep,
    "nanosleep" | "thrd_sleep" => nanosleep,
    "clock_nanosleep" => clock_nanosleep,
    "poll" => poll,
    "select" => select,
    "pthread_cond_timedwait" => cond_timedwait,
    "pthread_cond_clockwait" => cond_clockwait,
    "sem_timedwait" => sem_timedwait,
}

fn has_clock() -> bool {
    context::on_scheduler_thread() && !fork::is_child()
}

fn pass(time: Duration) {
    if !has_clock() {
        return std::thread::sleep(time);
    }
    let picos = u64::try_from(time.as_nanos() * 1000);
    (hooks().sleep)(picos.map_or(Time::NEVER, Time::from_picos));
}

fn to_duration(time: &timespec) -> Option<Duration> {
    let nanos = u32::try_from(time.tv_nsec)
        .ok()
        .filter(|&n| n < 1_000_000_000)?;
    Some(Duration::new(time.tv_sec.try_into().ok()?, nanos))
}

fn until(clock: clockid_t, deadline: Duration) -> Duration {
    deadline.saturating_sub(clocks::origin(clock) + clocks::elapsed())
}

extern "C" fn sleep(seconds: c_uint) -> c_uint {
    pass(Duration::from_secs(seconds.into()));
    0
}

extern "C" fn usleep(microseconds: c_uint) -> c_int {
    pass(Duration::from_micros(microseconds.into()));
    0
}

extern "C" fn nanosleep(time: Option<&timespec>) -> c_int {
    match clock_nanosleep(libc::CLOCK_MONOTONIC, 0, time) {
        0 => 0,
        error => {
            set_errno(error);
            -1
        }
    }
}

extern "C" fn clock_nanosleep(clock: clockid_t, flags: c_int, time: Option<&timespec>) -> c_int {
    match time.map(to_duration) {
        None => return libc::EFAULT,
        Some(None) => return libc::EINVAL,
        Some(Some(time)) if flags & libc::TIMER_ABSTIME != 0 => pass(until(clock, time)),
        Some(Some(time)) => pass(time),
    }
    0
}

/// With no descriptors this is a sleep, as is the next.
unsafe extern "C" fn poll(fds: *mut libc::pollfd, count: libc::nfds_t, millis: c_int) -> c_int {
    if count != 0 || millis <= 0 {
        // SAFETY: the caller's arguments.
        return unsafe { libc::poll(fds, count, millis) };
    }
    pass(Duration::from_millis(millis as u64));
    0
}

unsafe extern "C" fn select(
    count: c_int,
    read: *mut libc::fd_set,
    write: *mut libc::fd_set,
    error: *mut libc::fd_set,
    timeout: *mut libc::timeval,
) -> c_int {
    let waits_for_nothing = count == 0 || [read, write, error].iter().all(|set| set.is_null());
    // SAFETY: the caller's arguments.
    unsafe {
        match timeout.as_mut() {
            Some(time) if waits_for_nothing && time.tv_sec >= 0 && time.tv_usec >= 0 => {
                let seconds = Duration::from_secs(std::mem::take(&mut time.tv_sec) as u64);
                pass(seconds + Duration::from_micros(std::mem::take(&mut time.tv_usec) as u64));
                0
            }
            _ => libc::select(count, read, write, error, timeout),
        }
    }
}

/// Another thread may end a timed wait, so it is real, and its deadline must become a real one.
/// `wait` returns an error number.
fn wait_until(
    clock: clockid_t,
    deadline: &timespec,
    wait: impl FnOnce(&timespec) -> c_int,
) -> c_int {
    let Some(deadline) = to_duration(deadline) else {
        return wait(deadline);
    };
    let mut now = clocks::to_timespec(Duration::ZERO);
    // SAFETY: the output is valid.
    unsafe { libc::clock_gettime(clock, &mut now) };
    let real = until(clock, deadline).saturating_add(to_duration(&now).unwrap_or_default());
    let result = wait(&clocks::to_timespec(real));
    if result == libc::ETIMEDOUT && has_clock() {
        pass(until(clock, deadline));
    }
    result
}

unsafe extern "C" fn cond_timedwait(
    condition: *mut pthread_cond_t,
    mutex: *mut pthread_mutex_t,
    deadline: &timespec,
) -> c_int {
    // A condition does not tell which clock it was given, but no run lasts from zero to a date.
    let clock = match deadline.tv_sec >= START_DATE.as_secs() as i64 {
        true => libc::CLOCK_REALTIME,
        false => libc::CLOCK_MONOTONIC,
    };
    // SAFETY: the caller's arguments.
    wait_until(clock, deadline, |real| unsafe {
        libc::pthread_cond_timedwait(condition, mutex, real)
    })
}

unsafe extern "C" fn cond_clockwait(
    condition: *mut pthread_cond_t,
    mutex: *mut pthread_mutex_t,
    clock: clockid_t,
    deadline: &timespec,
) -> c_int {
    unsafe extern "C" {
        fn pthread_cond_clockwait(
            condition: *mut pthread_cond_t,
            mutex: *mut pthread_mutex_t,
            clock: clockid_t,
            deadline: &timespec,
        ) -> c_int;
    }
    // SAFETY: the caller's arguments.
    wait_until(clock, deadline, |real| unsafe {
        pthread_cond_clockwait(condition, mutex, clock, real)
    })
}

unsafe extern "C" fn sem_timedwait(semaphore: *mut libc::sem_t, deadline: &timespec) -> c_int {
    let wait = |real: &timespec| loop {
        // SAFETY: the caller's semaphore.
        match unsafe { libc::sem_timedwait(semaphore, real) } {
            0 => return 0,
            // Pausing the thread interrupts it.
            _ if super::errno() == libc::EINTR => {}
            _ => return super::errno(),
        }
    };
    let error = wait_until(libc::CLOCK_REALTIME, deadline, wait);
    set_errno(error);
    -c_int::from(error != 0)
}
