//! `syscall`, for the calls whose functions are replaced too, and for futexes, which have none.

use super::deadlines::{self, Ender, SYSTEM};
use super::{clocks, identity, mappings, sleeps, timeouts, waiting};
use libc::timespec;
use std::ffi::{c_int, c_long};

replacements! {
    "syscall" => syscall,
}

type Words = [usize; 6];

/// # Safety
/// The words suit the call.
unsafe fn real(number: c_long, [a, b, c, d, e, f]: Words) -> c_long {
    // SAFETY: the caller's promise.
    unsafe { libc::syscall(number, a, b, c, d, e, f) }
}

/// Variadic arguments are passed as these are. Those that the caller left out are never used.
unsafe extern "C" fn syscall(
    number: c_long,
    a: usize,
    b: usize,
    c: usize,
    d: usize,
    e: usize,
    f: usize,
) -> c_long {
    let mut words = [a, b, c, d, e, f];
    // SAFETY: the caller's arguments, as the kernel takes them.
    unsafe {
        let time = |word| (word as *const timespec).as_ref();
        let sleep = |clock, flags, word| {
            sleeps::as_system_call(sleeps::clock_nanosleep(clock, flags, time(word))).into()
        };
        match number {
            libc::SYS_futex => futex(words),
            libc::SYS_clock_gettime if b != 0 => clocks::clock_gettime(a as _, b as _).into(),
            libc::SYS_gettimeofday => {
                let (date, zone) = (a as *mut libc::timeval, b as *mut [c_int; 2]);
                clocks::gettimeofday(date.as_mut(), zone.as_mut()).into()
            }
            libc::SYS_time => clocks::time((a as *mut i64).as_mut()),
            libc::SYS_times => clocks::times((a as *mut libc::tms).as_mut()),
            libc::SYS_getrusage => clocks::getrusage(a as _, b as _).into(),
            libc::SYS_nanosleep => sleep(libc::CLOCK_MONOTONIC, 0, a),
            libc::SYS_clock_nanosleep => sleep(a as _, b as _, c),
            libc::SYS_sched_yield => waiting::sched_yield().into(),
            libc::SYS_getpid => identity::getpid().into(),
            libc::SYS_gettid => identity::gettid().into(),
            libc::SYS_kill => identity::kill(a as _, b as _).into(),
            libc::SYS_tgkill => identity::tgkill(a as _, b as _, c as _).into(),
            _ => {
                if let Some(index) = place_of_process_id(number) {
                    words[index] = identity::native(words[index] as _) as usize;
                }
                mappings::note_call(number, &words);
                real(number, words)
            }
        }
    }
}

fn place_of_process_id(number: c_long) -> Option<usize> {
    match number {
        libc::SYS_tkill
        | libc::SYS_sched_getaffinity
        | libc::SYS_sched_setaffinity
        | libc::SYS_sched_getattr
        | libc::SYS_sched_setattr
        | libc::SYS_prlimit64
        | libc::SYS_pidfd_open
        | libc::SYS_move_pages
        | libc::SYS_migrate_pages => Some(0),
        libc::SYS_perf_event_open => Some(1),
        _ => None,
    }
}

/// C++'s futures, semaphores and atomic waits come here.
unsafe fn futex(words: Words) -> c_long {
    const LIMIT: usize = 3;
    const FUTEX_LOCK_PI2: c_int = 13;
    let operation = words[1] as c_int;
    let with_limit = |limit: *const timespec| {
        let mut words = words;
        words[LIMIT] = limit as usize;
        // SAFETY: the caller's arguments, with another limit.
        unsafe { real(libc::SYS_futex, words) }
    };
    // SAFETY: it is only called for the operations that take a time there.
    let limit = || unsafe { (words[LIMIT] as *const timespec).as_ref() };
    let until = |clock| {
        let call = |real: Option<&timespec>| with_limit(real.map_or(std::ptr::null(), |r| r));
        deadlines::wait_until((clock, limit()), (Ender::Anybody, SYSTEM), call)
    };
    match operation & libc::FUTEX_CMD_MASK {
        libc::FUTEX_WAIT => timeouts::wait_for(limit(), SYSTEM, with_limit),
        libc::FUTEX_LOCK_PI => until(libc::CLOCK_REALTIME),
        libc::FUTEX_WAIT_BITSET | libc::FUTEX_WAIT_REQUEUE_PI | FUTEX_LOCK_PI2 => {
            match operation & libc::FUTEX_CLOCK_REALTIME {
                0 => until(libc::CLOCK_MONOTONIC),
                _ => until(libc::CLOCK_REALTIME),
            }
        }
        _ => with_limit(words[LIMIT] as *const timespec),
    }
}
