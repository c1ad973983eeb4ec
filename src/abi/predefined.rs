//! The functions that MPI predefines for the application to pass back, and `MPI_F_SYNC_REG`.

use xsim_binding::consts::SUCCESS;
use xsim_binding::host::RawHandle;

/// `MPI_COMM_DUP_FN` and its relatives in C.
pub extern "C" fn duplicate(
    _object: RawHandle,
    _keyval: i32,
    _extra_state: usize,
    value: usize,
    copy: &mut usize,
    flag: &mut i32,
) -> i32 {
    (*copy, *flag) = (value, 1);
    SUCCESS
}

pub unsafe extern "C" fn duplicate_fortran<T: Copy>(
    _object: usize,
    _keyval: usize,
    _extra_state: usize,
    value: *const T,
    copy: *mut T,
    flag: &mut i32,
    ierror: &mut i32,
) {
    // SAFETY: both are Fortran integers of this kind, and may be the same one.
    unsafe { *copy = *value };
    (*flag, *ierror) = (1, SUCCESS);
}

pub extern "C" fn copy_nothing_fortran(
    _object: usize,
    _keyval: usize,
    _extra_state: usize,
    _value: usize,
    _copy: usize,
    flag: &mut i32,
    ierror: &mut i32,
) {
    (*flag, *ierror) = (0, SUCCESS);
}

pub extern "C" fn delete_nothing_fortran(
    _object: usize,
    _keyval: usize,
    _value: usize,
    _extra_state: usize,
    ierror: &mut i32,
) {
    *ierror = SUCCESS;
}

pub extern "C" fn do_nothing() {}
