//! Calls that look a path up. It may hold the rank's process id, or be a file that the rank awaits.

use super::{errno, exhaustion, identity, waiting};
use std::ffi::{CStr, c_char, c_int};

replacements! {
    "open" | "open64" | "__open_2" | "__open64_2" => open,
    "openat" | "openat64" => openat,
    "access" => access,
    "faccessat" => faccessat,
    "euidaccess" | "eaccess" => euidaccess,
    "stat" | "stat64" => stat,
    "lstat" | "lstat64" => lstat,
    "fstatat" | "fstatat64" => fstatat,
    "readlink" => readlink,
    "realpath" => realpath,
    "opendir" => opendir,
    "mkdir" => mkdir,
}

/// Makes `call` with the path that the kernel knows.
///
/// # Safety
/// `path` is null or a string.
pub unsafe fn look_up<R: Copy>(
    path: *const c_char,
    has_failed: impl FnOnce(R) -> bool,
    call: impl FnOnce(*const c_char) -> R,
) -> R {
    if path.is_null() {
        return call(path);
    }
    // SAFETY: the caller's promise.
    let given = unsafe { CStr::from_ptr(path) };
    let result = call(
        identity::native_path(given)
            .as_deref()
            .unwrap_or(given)
            .as_ptr(),
    );
    // A lock may be a file or a folder that only one can make.
    let is_refused = has_failed(result) && matches!(errno(), libc::ENOENT | libc::EEXIST);
    waiting::looked_up(given, is_refused);
    result
}

unsafe extern "C" fn open(path: *const c_char, flags: c_int, mode: libc::mode_t) -> c_int {
    // SAFETY: the caller's arguments.
    unsafe { openat(libc::AT_FDCWD, path, flags, mode) }
}

unsafe extern "C" fn openat(
    folder: c_int,
    path: *const c_char,
    flags: c_int,
    mode: libc::mode_t,
) -> c_int {
    // SAFETY: the caller's arguments.
    unsafe {
        let fd = look_up(
            path,
            |fd| fd < 0,
            |path| libc::openat(folder, path, flags, mode),
        );
        exhaustion::descriptor(fd)
    }
}

/// Each function takes the folder before the semicolon, a path, and the other words.
macro_rules! lookups {
    ($($name:ident($($folder:ident)?; $($word:ident),*) -> $result:ty, $has_failed:expr;)*) => {$(
        unsafe extern "C" fn $name($($folder: c_int,)? path: *const c_char, $($word: usize),*) -> $result {
            // SAFETY: the caller's arguments.
            unsafe {
                let call = |path| libc::$name($($folder,)? path, $($word as _),*);
                look_up(path, $has_failed, call)
            }
        }
    )*};
}

lookups! {
    access(; mode) -> c_int, |result| result < 0;
    faccessat(folder; mode, flags) -> c_int, |result| result < 0;
    euidaccess(; mode) -> c_int, |result| result < 0;
    stat(; output) -> c_int, |result| result < 0;
    lstat(; output) -> c_int, |result| result < 0;
    fstatat(folder; output, flags) -> c_int, |result| result < 0;
    readlink(; output, room) -> isize, |result| result < 0;
    realpath(; output) -> *mut c_char, <*mut _>::is_null;
    opendir(;) -> *mut libc::DIR, <*mut _>::is_null;
    mkdir(; mode) -> c_int, |result| result < 0;
}
