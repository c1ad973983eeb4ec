//! The entry points that `ffi/` generates, and what they are made of.
#![allow(
    unsafe_op_in_unsafe_fn,
    reason = "a wrapper only makes views, under the one promise that its caller follows MPI"
)]
#![allow(clippy::too_many_arguments, reason = "MPI chooses the parameters")]

use super::{manual, predefined};
use xsim_base::context::{is_plain_call, on_scheduler_thread};
use xsim_binding::*;
use xsim_mpi::{Error, ErrorTarget, Result};

include!(concat!(env!("OUT_DIR"), "/entry.rs"));

/// The value of a Fortran argument.
#[inline(always)]
unsafe fn read<T: Element>(address: usize, form: Form) -> T {
    Out::new(address, form).get()
}

/// Sets Fortran's `ierror`, which may be optional.
#[inline(always)]
unsafe fn answer(ierror: usize, code: i32) {
    if ierror != 0 {
        Out::new(ierror, Form::Plain).set(code);
    }
}

/// Turns the indexes that a C function has stored into Fortran's.
#[cfg(not(feature = "openmpi"))]
unsafe fn count_from_one(address: usize, count: i32) {
    let [c, fortran] = [Form::Plain, Form::OneBased].map(|form| Array::<i32>::new(address, form));
    for index in 0..count.max(0) as usize {
        fortran.set(index, c.get(index));
    }
}

fn handle_at<H: Handle>(pointer: Out<H>) -> H {
    if pointer.is_null() {
        H::NULL
    } else {
        pointer.get()
    }
}

#[cold]
fn null_pointer(name: &str) -> Result<()> {
    let detail = format!("the argument `{name}` is a null pointer");
    Err(Error::new(consts::ERR_ARG, detail))
}
