//! The C streams that a rank has open, which are flushed and closed when it ends.

use super::per_rank::CPointer;
use super::{PerRank, descriptors, exhaustion, file_locks, paths, standard_streams};
use libc::FILE;
use std::ffi::{c_char, c_int};
use std::os::fd::AsRawFd;
use std::ptr::null_mut;

replacements! {
    "fopen" | "fopen64" => fopen,
    "fdopen" => fdopen,
    "tmpfile" | "tmpfile64" => tmpfile,
    "popen" => popen,
    "pclose" => pclose,
    "freopen" | "freopen64" => freopen,
    "fclose" => fclose,
    "fflush" => fflush,
    "setvbuf" => setvbuf,
    "setbuf" | "setbuffer" => setbuf,
    "setlinebuf" => setlinebuf,
}

unsafe extern "C" {
    fn __fpurge(stream: *mut FILE);
    fn fflush_unlocked(stream: *mut FILE) -> c_int;
}

static OPEN: PerRank<Vec<CPointer<FILE>>> = PerRank::new();

fn opened(stream: *mut FILE) -> *mut FILE {
    match stream.is_null() {
        true => exhaustion::check_descriptors(),
        false => OPEN.with(|open| open.push(CPointer(stream))),
    }
    stream
}

fn forget(stream: *mut FILE) {
    OPEN.if_used(|open| open.retain(|other| other.0 != stream));
}

pub fn close_files() {
    while let Some(Some(CPointer(stream))) = OPEN.if_used(Vec::pop) {
        // SAFETY: the rank has not closed it.
        unsafe { close(stream) };
    }
}

/// Streams that are still open now were left by `_exit`, which does not flush.
pub fn release() {
    for CPointer(stream) in OPEN.take().into_iter().flat_map(|open| *open) {
        // SAFETY: the rank has not closed it. The standard descriptors are no longer the rank's.
        unsafe {
            __fpurge(stream);
            if libc::fileno(stream) > libc::STDERR_FILENO {
                libc::fclose(stream);
            }
        }
    }
}

/// What the ranks of a failed run had logged may explain the failure.
pub fn finish_run() {
    OPEN.for_all_if_free(|open| {
        for &CPointer(stream) in open.iter() {
            // SAFETY: the stream is open. A thread that holds its lock will never release it.
            unsafe { fflush_unlocked(stream) };
        }
    });
}

unsafe extern "C" fn popen(command: *const c_char, mode: *const c_char) -> *mut FILE {
    // SAFETY: the caller's arguments.
    opened(unsafe { libc::popen(command, mode) })
}

unsafe extern "C" fn pclose(stream: *mut FILE) -> c_int {
    forget(stream);
    // SAFETY: the caller's stream.
    unsafe { libc::pclose(stream) }
}

unsafe extern "C" fn fopen(path: *const c_char, mode: *const c_char) -> *mut FILE {
    // SAFETY: the caller's arguments.
    unsafe {
        let has_failed = |stream: *mut FILE| stream.is_null();
        opened(paths::look_up(path, has_failed, |path| {
            libc::fopen(path, mode)
        }))
    }
}

unsafe extern "C" fn fdopen(fd: c_int, mode: *const c_char) -> *mut FILE {
    // SAFETY: the caller's arguments.
    opened(unsafe { libc::fdopen(fd, mode) })
}

extern "C" fn tmpfile() -> *mut FILE {
    // SAFETY: it has no preconditions.
    opened(unsafe { libc::tmpfile() })
}

unsafe extern "C" fn freopen(
    path: *const c_char,
    mode: *const c_char,
    old: *mut FILE,
) -> *mut FILE {
    // SAFETY: the caller's arguments, and the stream and descriptor that they open.
    unsafe {
        let Some(fd) = standard_streams::descriptor(old) else {
            return libc::freopen(path, mode, old);
        };
        if path.is_null() {
            return old;
        }
        let new = libc::fopen(path, mode);
        if new.is_null() {
            exhaustion::check_descriptors();
            return new;
        }
        let file = descriptors::duplicate(libc::fileno(new));
        libc::fclose(new);
        if file.is_none_or(|file| descriptors::dup2(file.as_raw_fd(), fd) < 0) {
            return null_mut();
        }
        __fpurge(old);
        libc::clearerr(old);
    }
    old
}

unsafe extern "C" fn fclose(stream: *mut FILE) -> c_int {
    if let Some(fd) = standard_streams::descriptor(stream) {
        // SAFETY: the rank's own descriptor. The stream stays, for the other ranks.
        return unsafe { descriptors::close(fd) };
    }
    forget(stream);
    // SAFETY: the caller's stream.
    unsafe { close(stream) }
}

/// A stream from `fdopen` may sit on a standard descriptor, which only this rank must lose.
unsafe fn close(stream: *mut FILE) -> c_int {
    // SAFETY: the caller passes an open stream.
    unsafe {
        let errno = super::errno();
        let fd = libc::fileno(stream);
        descriptors::claim(fd);
        // What was written under a lock must be in the file before another can take that.
        let flushed = if file_locks::are_used() {
            libc::fflush(stream)
        } else {
            0
        };
        file_locks::closing(fd);
        if flushed == 0 {
            super::set_errno(errno);
        }
        libc::fclose(stream) | flushed
    }
}

unsafe extern "C" fn fflush(stream: *mut FILE) -> c_int {
    // SAFETY: the caller's stream, or one that the rank has open.
    let flush = |stream| unsafe { libc::fflush(stream) };
    if !stream.is_null() {
        return flush(stream);
    }
    let open = OPEN.if_used(|open| Vec::from_iter(open.iter().map(|stream| stream.0)));
    open.into_iter().flatten().map(flush).min().unwrap_or(0)
}

/// The standard streams keep their buffering. The others never use the caller's buffer, which may
/// be a global variable that another rank has in place when libc comes to flush it.
unsafe extern "C" fn setvbuf(stream: *mut FILE, _: *mut c_char, mode: c_int, size: usize) -> c_int {
    match standard_streams::descriptor(stream) {
        Some(_) => 0,
        // SAFETY: the caller's stream.
        None => unsafe { libc::setvbuf(stream, null_mut(), mode, size) },
    }
}

unsafe extern "C" fn setbuf(stream: *mut FILE, buffer: *mut c_char) {
    let mode = match buffer.is_null() {
        true => libc::_IONBF,
        false => libc::_IOFBF,
    };
    // SAFETY: the caller's stream.
    unsafe { setvbuf(stream, buffer, mode, 0) };
}

unsafe extern "C" fn setlinebuf(stream: *mut FILE) {
    // SAFETY: the caller's stream.
    unsafe { setvbuf(stream, null_mut(), libc::_IOLBF, 0) };
}
