//! The subroutines that MPI predefines for Fortran to pass back, and `MPI_F_SYNC_REG`.

use xsim_binding::consts::SUCCESS;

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
