//! The sampling calls of `include/xsim.h` and `include/xsim.inc`.

use std::ffi::{CStr, c_char, c_int};
use xsim_engine::sampling::{self, Scope};

/// # Safety
/// `name` is a C string, or null.
unsafe fn begin(name: *const c_char, times: c_int, scope: Scope) -> c_int {
    if name.is_null() {
        xsim_base::fail_rank("a sampled block needs a name");
    }
    // SAFETY: the caller's promise.
    sampling::begin(unsafe { CStr::from_ptr(name) }.to_bytes(), times, scope).into()
}

/// # Safety
/// `name` has that `length`.
unsafe fn begin_fortran(name: *const u8, length: usize, times: c_int, scope: Scope) -> c_int {
    // SAFETY: the caller's promise.
    let name = unsafe { std::slice::from_raw_parts(name, length) };
    sampling::begin(name.trim_ascii_end(), times, scope).into()
}

unsafe extern "C" fn local(name: *const c_char, times: c_int) -> c_int {
    // SAFETY: the header asks for a string.
    unsafe { begin(name, times, Scope::Rank) }
}

unsafe extern "C" fn global(name: *const c_char, times: c_int) -> c_int {
    // SAFETY: likewise.
    unsafe { begin(name, times, Scope::AllRanks) }
}

unsafe extern "C" fn local_fortran(name: *const u8, times: &c_int, length: usize) -> c_int {
    // SAFETY: the compiler passes a string's length last.
    unsafe { begin_fortran(name, length, *times, Scope::Rank) }
}

unsafe extern "C" fn global_fortran(name: *const u8, times: &c_int, length: usize) -> c_int {
    // SAFETY: likewise.
    unsafe { begin_fortran(name, length, *times, Scope::AllRanks) }
}

extern "C" fn end() {
    sampling::end();
}

export!(local => xsim_sample_local);
export!(global => xsim_sample_global);
export!(local_fortran => xsim_sample_local_ xsim_sample_local__ XSIM_SAMPLE_LOCAL);
export!(global_fortran => xsim_sample_global_ xsim_sample_global__ XSIM_SAMPLE_GLOBAL);
export!(end => xsim_sample_end xsim_sample_end_ xsim_sample_end__ XSIM_SAMPLE_END);
