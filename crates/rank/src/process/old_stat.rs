//! What a program calls in place of `stat` and its family, if it was built with glibc before 2.33.
//!
//! Each takes the version of the structure first, and this processor has only one.

use super::{descriptors, paths};
use std::ffi::{c_char, c_int};

replacements! {
    "__xstat" | "__xstat64" => stat,
    "__lxstat" | "__lxstat64" => lstat,
    "__fxstat" | "__fxstat64" => fstat,
    "__fxstatat" | "__fxstatat64" => fstatat,
}

unsafe extern "C" fn stat(version: c_int, path: *const c_char, output: *mut libc::stat) -> c_int {
    // SAFETY: the caller's arguments.
    unsafe { fstatat(version, libc::AT_FDCWD, path, output, 0) }
}

unsafe extern "C" fn lstat(version: c_int, path: *const c_char, output: *mut libc::stat) -> c_int {
    let flags = libc::AT_SYMLINK_NOFOLLOW;
    // SAFETY: the caller's arguments.
    unsafe { fstatat(version, libc::AT_FDCWD, path, output, flags) }
}

unsafe extern "C" fn fstat(_: c_int, fd: c_int, output: *mut libc::stat) -> c_int {
    // SAFETY: the caller's arguments.
    unsafe { descriptors::fstat(fd, output) }
}

unsafe extern "C" fn fstatat(
    _: c_int,
    folder: c_int,
    path: *const c_char,
    output: *mut libc::stat,
    flags: c_int,
) -> c_int {
    // SAFETY: the caller's arguments.
    unsafe {
        let call = |path| libc::fstatat(folder, path, output, flags);
        paths::look_up(path, |result| result < 0, call)
    }
}
