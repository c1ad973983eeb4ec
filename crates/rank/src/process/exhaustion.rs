//! Running out of memory or file descriptors, which all ranks of a native process draw from.
//!
//! A real process would have had its own, so the run ends with the cause rather than let the
//! application take some other path.

use super::{errno, fail, footprint, set_errno, world_rank, zeroed_blocks};
use std::ffi::{c_char, c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

replacements! {
    "malloc" => malloc,
    "calloc" => calloc,
    "realloc" => realloc,
    "aligned_alloc" | "memalign" => memalign,
    "posix_memalign" => posix_memalign,
    "creat" | "creat64" => creat,
    "mkstemp" | "mkstemp64" => mkstemp,
    "mkostemp" | "mkostemp64" => mkostemp,
    "dup" => dup,
    "pipe" => pipe,
    "socket" => socket,
}

pub fn start() {
    let mut limit = descriptor_limit();
    limit.rlim_cur = limit.rlim_max;
    // SAFETY: the input is valid.
    unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &limit) };
    xsim_memory::start();
}

fn descriptor_limit() -> libc::rlimit {
    let mut limit = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: the output is valid.
    unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) };
    limit
}

/// Call it after a call that makes descriptors has failed.
pub fn check_descriptors() {
    if matches!(errno(), libc::EMFILE | libc::ENFILE) {
        let limit = descriptor_limit().rlim_cur;
        let advice = "raise ulimit -n, or use more native processes";
        let shared = format_args!("the ranks of a native process share {limit}");
        let cause =
            format_args!("out of file descriptors (too many open files): {shared}; {advice}");
        fail(1, cause);
    }
}

pub fn descriptor(result: c_int) -> c_int {
    if result < 0 {
        check_descriptors();
    }
    result
}

#[inline(always)]
fn allocation(block: *mut c_void, size: usize) -> *mut c_void {
    if block.is_null() && size != 0 {
        refused(size);
    }
    footprint::note_block(block.addr(), size);
    block
}

/// A request for more than the machine has fails in a real process too, and some programs probe so.
#[cold]
fn refused(size: usize) {
    static WARNED: AtomicBool = AtomicBool::new(false);
    let error = errno();
    if error != libc::ENOMEM {
        return;
    }
    let cause = format_args!("out of memory: cannot allocate {size} bytes");
    let machine = xsim_memory::total();
    if machine.is_none_or(|machine| size as u64 <= machine) {
        fail(1, cause);
    }
    if let Some(rank) = world_rank().filter(|_| !WARNED.swap(true, Relaxed)) {
        xsim_base::warn(format_args!("rank {rank}: {cause}"));
    }
    set_errno(error);
}

extern "C" fn malloc(size: usize) -> *mut c_void {
    // SAFETY: the block is new, and of that size.
    let block = unsafe {
        let block = libc::malloc(size);
        zeroed_blocks::clear_if_early(block, size);
        block
    };
    allocation(block, size)
}

extern "C" fn calloc(count: usize, size: usize) -> *mut c_void {
    // SAFETY: it has no preconditions.
    allocation(
        unsafe { libc::calloc(count, size) },
        count.saturating_mul(size),
    )
}

unsafe extern "C" fn realloc(block: *mut c_void, size: usize) -> *mut c_void {
    // SAFETY: the caller's block.
    allocation(unsafe { libc::realloc(block, size) }, size)
}

extern "C" fn memalign(alignment: usize, size: usize) -> *mut c_void {
    // SAFETY: a bad alignment is only an error.
    allocation(unsafe { libc::memalign(alignment, size) }, size)
}

unsafe extern "C" fn posix_memalign(output: *mut *mut c_void, align: usize, size: usize) -> c_int {
    // SAFETY: the caller's arguments.
    let error = unsafe { libc::posix_memalign(output, align, size) };
    if error == libc::ENOMEM {
        set_errno(error);
        refused(size);
    } else if error == 0 {
        // SAFETY: the call has stored the block there.
        footprint::note_block(unsafe { *output }.addr(), size);
    }
    error
}

macro_rules! descriptor_makers {
    ($($name:ident($($argument:ident: $kind:ty),*);)*) => {$(
        unsafe extern "C" fn $name($($argument: $kind),*) -> c_int {
            // SAFETY: the caller's arguments.
            descriptor(unsafe { libc::$name($($argument),*) })
        }
    )*};
}

descriptor_makers! {
    creat(path: *const c_char, mode: libc::mode_t);
    mkstemp(template: *mut c_char);
    mkostemp(template: *mut c_char, flags: c_int);
    dup(fd: c_int);
    pipe(ends: *mut c_int);
    socket(domain: c_int, kind: c_int, protocol: c_int);
}
