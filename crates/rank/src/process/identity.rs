//! Each rank's own process id, and the calls that take one.
//!
//! The ids lie above all of Linux's, so none can be taken for another process's, and they are the
//! same in every run. To the kernel, a rank's own id becomes that of its native process.

use super::{fail, fork, signals, thread, world_rank};
use crate::system;
use libc::pid_t;
use std::ffi::{CStr, CString, c_int};
use xsim_base::context;

replacements! {
    "getpid" | "__getpid" => getpid,
    "getppid" => getppid,
    "gettid" => gettid,
    "kill" => kill,
    "tgkill" => tgkill,
    "sigqueue" => sigqueue,
    "getpgid" => getpgid,
    "setpgid" => setpgid,
    "getsid" => getsid,
    "getpriority" => getpriority,
    "setpriority" => setpriority,
    "prlimit" | "prlimit64" => prlimit,
    "clock_getcpuclockid" => clock_getcpuclockid,
    "sched_getaffinity" => sched_getaffinity,
    "sched_setaffinity" => sched_setaffinity,
    "sched_getparam" => sched_getparam,
    "sched_setparam" => sched_setparam,
    "sched_getscheduler" => sched_getscheduler,
    "sched_setscheduler" => sched_setscheduler,
    "sched_rr_get_interval" => sched_rr_get_interval,
    "process_vm_readv" => process_vm_readv,
    "process_vm_writev" => process_vm_writev,
}

/// Rank 0's. Linux's stay below 4,194,304.
const FIRST: pid_t = 5_000_000;

/// In a forked child, this is its parent's.
fn of_rank() -> Option<pid_t> {
    world_rank().map(|rank| FIRST.wrapping_add_unsigned(rank.get()))
}

/// The id that the kernel knows.
pub fn native(id: pid_t) -> pid_t {
    match Some(id) == of_rank() {
        true => fork::native_process(),
        false => id,
    }
}

fn shown(id: pid_t) -> pid_t {
    of_rank()
        .filter(|_| id == fork::native_process())
        .unwrap_or(id)
}

/// Where the kernel has what a path below `/proc/ID` names, if the id is the rank's.
pub fn native_path(path: &CStr) -> Option<CString> {
    let rest = path.to_str().ok()?.strip_prefix("/proc/")?;
    let translate = |part: &str| {
        part.parse()
            .map_or(part.into(), |id| native(id).to_string())
    };
    let parts = Vec::from_iter(rest.split('/').map(translate));
    CString::new(format!("/proc/{}", parts.join("/"))).ok()
}

pub extern "C" fn getpid() -> pid_t {
    shown(std::process::id() as pid_t)
}

extern "C" fn getppid() -> pid_t {
    shown(std::os::unix::process::parent_id() as pid_t)
}

/// A process's first thread has the process's id.
pub extern "C" fn gettid() -> pid_t {
    shown(system::thread_id())
}

/// Sends the signal to `target` by `send`, which gets the id that the kernel knows.
fn signal(target: pid_t, signal: c_int, send: impl FnOnce(pid_t) -> c_int) -> c_int {
    let rank = u32::try_from(target.wrapping_sub(FIRST)).ok();
    match rank.filter(|&rank| rank < context::world_size()) {
        Some(_) if signal == 0 => 0,
        Some(_) if Some(target) == of_rank() => {
            signals::raise_own(signal, || send(fork::native_process()))
        }
        Some(rank) => fail(
            1,
            format_args!("it sends signal {signal} to rank {rank}, which xsim does not support"),
        ),
        None => send(target),
    }
}

pub extern "C" fn kill(target: pid_t, number: c_int) -> c_int {
    // The kernel could pick a thread of the host MPI or of another rank.
    let is_alone = target == getpid() && thread::other_threads().unwrap_or(0) == 0;
    // SAFETY: a bad id or signal is only an error.
    signal(target, number, |id| unsafe {
        match is_alone {
            true => libc::raise(number),
            false => libc::kill(id, number),
        }
    })
}

pub extern "C" fn tgkill(target: pid_t, thread: pid_t, number: c_int) -> c_int {
    signal(target, number, |id| {
        system::signal_thread(id, native(thread), number)
    })
}

extern "C" fn sigqueue(target: pid_t, number: c_int, value: libc::sigval) -> c_int {
    // SAFETY: a bad id or signal is only an error.
    signal(target, number, |id| unsafe {
        libc::sigqueue(id, number, value)
    })
}

/// Each function takes the words before the semicolon, an id, and the other words.
macro_rules! taking_an_id {
    ($($name:ident($($before:ident)?; $($after:ident),*) -> $result:ty;)*) => {$(
        unsafe extern "C" fn $name($($before: usize,)? id: pid_t, $($after: usize),*) -> $result {
            // SAFETY: the caller's arguments.
            unsafe { libc::$name($($before as _,)? native(id) as _, $($after as _),*) }
        }
    )*};
}

taking_an_id! {
    getpgid(;) -> pid_t;
    getsid(;) -> pid_t;
    getpriority(kind;) -> c_int;
    setpriority(kind; priority) -> c_int;
    prlimit(; resource, new, old) -> c_int;
    clock_getcpuclockid(; clock) -> c_int;
    sched_getaffinity(; size, set) -> c_int;
    sched_setaffinity(; size, set) -> c_int;
    sched_getparam(; parameters) -> c_int;
    sched_setparam(; parameters) -> c_int;
    sched_getscheduler(;) -> c_int;
    sched_setscheduler(; policy, parameters) -> c_int;
    sched_rr_get_interval(; interval) -> c_int;
    process_vm_readv(; local, locals, remote, remotes, flags) -> isize;
    process_vm_writev(; local, locals, remote, remotes, flags) -> isize;
}

extern "C" fn setpgid(id: pid_t, group: pid_t) -> c_int {
    // SAFETY: a bad id is only an error.
    unsafe { libc::setpgid(native(id), native(group)) }
}
