//! Hides the simulator's MPI from a program that has yet to load its own.
//!
//! mpi4py's wheels look for an MPI in the process before they choose one to load. Finding the
//! simulator, they would never load theirs, nor show which ABI they are for.

use crate::program::elf::{self, Object, Place};
use crate::program::{host_calls, linker, sharing};
use std::ffi::{CStr, c_char, c_void};

pub fn hide_from(object: &Object) {
    for import in object.imports().filter(|import| import.name == c"dlsym") {
        if let Place::Slot(slot) = import.place {
            // SAFETY: it has that function's signature.
            unsafe { object.patch(slot, dlsym as *const () as usize) };
        }
    }
}

#[unsafe(naked)]
unsafe extern "C" fn dlsym(handle: *mut c_void, name: *const c_char) -> usize {
    xsim_base::jump_with_caller!(find_for)
}

unsafe extern "C" fn find_for(handle: *mut c_void, name: *const c_char, caller: usize) -> usize {
    // SAFETY: the caller's arguments.
    let (found, name) = unsafe { (linker::find_as(caller, handle, name), CStr::from_ptr(name)) };
    let is_ours = |object: &Object| sharing::is_simulator(object) && object.contains(found);
    if host_calls::bare_name(name).is_none() || !elf::loaded().iter().any(is_ours) {
        return found;
    }
    // SAFETY: the name ends in NUL. If there is no other, this leaves the reason for `dlerror`.
    unsafe { libc::dlsym(libc::RTLD_NEXT, name.as_ptr()) as usize }
}
