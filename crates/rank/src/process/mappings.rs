//! Calls that change how memory is mapped, which may be that of the rank's global variables.

use crate::globals::note_remapping;
use std::ffi::{c_int, c_long, c_void};

replacements! {
    "madvise" => madvise,
    "posix_madvise" => posix_madvise,
    "mprotect" => mprotect,
    "pkey_mprotect" => pkey_mprotect,
    "munmap" => munmap,
    "mmap" | "mmap64" => mmap,
    "mremap" => mremap,
    "shmat" => shmat,
}

/// The words are those of the system call.
pub fn note_call(number: c_long, words: &[usize]) {
    let has = |index: usize, flag: c_int| words[index] as c_int & flag != 0;
    match number {
        libc::SYS_madvise | libc::SYS_mprotect | libc::SYS_pkey_mprotect | libc::SYS_munmap => {
            note_remapping(words[0], words[1]);
        }
        libc::SYS_mmap if has(3, libc::MAP_FIXED) => note_remapping(words[0], words[1]),
        libc::SYS_mremap => {
            note_remapping(words[0], words[1]);
            if has(3, libc::MREMAP_FIXED) {
                note_remapping(words[4], words[2]);
            }
        }
        // The call does not say how long the segment is.
        libc::SYS_shmat if has(2, libc::SHM_REMAP) => note_remapping(words[1], usize::MAX),
        _ => {}
    }
}

/// Variadic arguments are passed as these are.
macro_rules! noted {
    ($($name:ident($($word:ident),*) -> $result:ty, $number:ident;)*) => {$(
        unsafe extern "C" fn $name($($word: usize),*) -> $result {
            unsafe extern "C" {
                fn $name($($word: usize),*) -> $result;
            }
            note_call(libc::$number, &[$($word),*]);
            // SAFETY: the caller's arguments.
            unsafe { $name($($word),*) }
        }
    )*};
}

noted! {
    madvise(start, length, advice) -> c_int, SYS_madvise;
    posix_madvise(start, length, advice) -> c_int, SYS_madvise;
    mprotect(start, length, access) -> c_int, SYS_mprotect;
    pkey_mprotect(start, length, access, key) -> c_int, SYS_pkey_mprotect;
    munmap(start, length) -> c_int, SYS_munmap;
    mmap(start, length, access, flags, fd, offset) -> *mut c_void, SYS_mmap;
    mremap(start, length, new_length, flags, new_start) -> *mut c_void, SYS_mremap;
    shmat(segment, start, flags) -> *mut c_void, SYS_shmat;
}
