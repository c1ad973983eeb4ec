//! The start and the end of a rank's threads.

use super::thread::{self, GONE, RUNNING, Routine, Thread};
use super::{exit, fail, fork, keys, needs_attaching, pausing};
use libc::{pthread_attr_t, pthread_t};
use std::ffi::{c_int, c_void};
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use xsim_base::context;

replacements! {
    "pthread_create" => create,
    "pthread_exit" | "thrd_exit" => exit_thread,
    "thrd_create" => create_c11,
}

unsafe extern "C" fn create(
    handle: *mut pthread_t,
    attributes: *const pthread_attr_t,
    routine: Routine,
    argument: usize,
) -> c_int {
    pausing::prepare();
    let thread = thread::add(routine, argument, finish);
    needs_attaching();
    let reference = Arc::into_raw(thread.clone()).cast_mut().cast();
    // SAFETY: the caller's arguments; `begin` takes the reference over.
    let error = unsafe { libc::pthread_create(handle, attributes, begin, reference) };
    if error == libc::EAGAIN {
        let advice = "use fewer threads (OMP_NUM_THREADS, OPENBLAS_NUM_THREADS) or fewer ranks";
        fail(
            1,
            format_args!("out of threads or memory for them; {advice}"),
        );
    } else if error != 0 {
        thread.state.store(GONE, SeqCst);
    }
    error
}

unsafe extern "C" fn create_c11(
    handle: *mut pthread_t,
    routine: Routine,
    argument: usize,
) -> c_int {
    const THRD_ERROR: c_int = 2;
    // SAFETY: glibc's C11 threads are POSIX threads, whose result is read as an `int`.
    let error = unsafe { create(handle, std::ptr::null(), routine, argument) };
    if error == 0 { 0 } else { THRD_ERROR }
}

/// libc's unwinds the caller's stack, so no frame of Rust's may be left on it.
#[unsafe(naked)]
unsafe extern "C" fn exit_thread(result: usize) -> ! {
    xsim_base::call_then_jump!(exit_if_first_thread, libc::pthread_exit)
}

/// A process whose first thread exits lives on until its last does.
extern "C" fn exit_if_first_thread() {
    if context::on_scheduler_thread() && !fork::is_child() {
        while let Some(thread) = thread::all().iter().find(|t| t.state.load(SeqCst) != GONE) {
            thread.futex(libc::FUTEX_WAIT, RUNNING, None);
        }
        exit::exit(0);
    }
}

extern "C" fn begin(reference: *mut c_void) -> *mut c_void {
    // SAFETY: `create` passed a `Thread`, which `finish` releases, with the application's routine.
    unsafe {
        let thread = &*reference.cast::<Thread>();
        thread::set_current(reference);
        thread.id.store(crate::system::thread_id(), SeqCst);
        (thread.routine)(thread.argument) as *mut c_void
    }
}

unsafe extern "C" fn finish(reference: *mut c_void) {
    // SAFETY: this is `begin`'s reference. It is set again while the application's code runs.
    unsafe {
        thread::set_current(reference);
        keys::run_destructors();
        thread::set_current(std::ptr::null());
        Arc::from_raw(reference.cast::<Thread>()).set(GONE);
    }
}
