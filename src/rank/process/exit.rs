//! Exit handlers, the calls that end one rank or the whole run, and forked children.

use super::{PerRank, RUN_IS_ENDING, fail, lines};
use crate::rank::{lifecycle, program, switch};
use crate::runtime;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

replacements! {
    "exit" => lifecycle::exit,
    "_exit" | "_Exit" => lifecycle::exit_at_once,
    "quick_exit" => quick_exit,
    "__cxa_atexit" => cxa_atexit,
    "__cxa_thread_atexit_impl" => thread_atexit,
    "__cxa_at_quick_exit" => at_quick_exit,
    "on_exit" => rank_on_exit,
    "__cxa_finalize" => finalize,
    "_gfortran_error_stop_numeric" => error_stop_numeric,
    "_gfortran_error_stop_string" => error_stop_string,
    // A child that shared the parent's memory would change the parent's tables.
    "vfork" => libc::fork,
    "__register_atfork" => register_atfork,
}

pub type Destructor = unsafe extern "C" fn(*mut c_void);
type StatusHandler = unsafe extern "C" fn(c_int, *mut c_void);
type ForkHandler = Option<unsafe extern "C" fn()>;

unsafe extern "C" {
    fn on_exit(handler: StatusHandler, argument: *mut c_void) -> c_int;
    fn __cxa_thread_atexit_impl(function: Destructor, object: *mut c_void, module: usize) -> c_int;
}

enum Handler {
    Plain(Destructor, *mut c_void),
    WithStatus(StatusHandler, *mut c_void),
}

type Handlers = PerRank<Vec<Handler>>;

static AT_EXIT: Handlers = PerRank::new();
static AT_THREAD_EXIT: Handlers = PerRank::new();
static AT_QUICK_EXIT: Handlers = PerRank::new();
static ERROR_STOP: AtomicBool = AtomicBool::new(false);
static FORKED: AtomicBool = AtomicBool::new(false);

pub fn start() {
    // SAFETY: both handlers stay loaded.
    unsafe {
        on_exit(inside_libc_exit, std::ptr::null_mut());
        libc::pthread_atfork(None, None, Some(become_child));
    }
}

/// `err`, `error` and `argp_parse` call libc's `exit` directly. The rank leaves it from here.
unsafe extern "C" fn inside_libc_exit(status: c_int, _: *mut c_void) {
    if switch::is_running() && !RUN_IS_ENDING.load(Relaxed) {
        // SAFETY: this function stays loaded.
        unsafe { on_exit(inside_libc_exit, std::ptr::null_mut()) };
        lifecycle::exit(status);
    }
}

/// Ends the run if this exit cannot be the end of one rank alone.
pub fn check_exit(status: c_int) {
    let can_end_alone = switch::is_running() && runtime::on_scheduler_thread();
    if !can_end_alone && !is_forked_child() {
        let cause = format_args!("exit({status}) was called from a second thread or a callback");
        fail(if status & 0xff == 0 { 1 } else { status }, cause);
    }
}

pub fn run_exit_handlers(status: c_int) {
    run(&AT_THREAD_EXIT, status);
    run(&AT_EXIT, status);
}

fn run(handlers: &Handlers, status: c_int) {
    while let Some(Some(handler)) = handlers.if_used(Vec::pop) {
        // SAFETY: the application registered the function with this argument.
        unsafe {
            match handler {
                Handler::Plain(function, argument) => function(argument),
                Handler::WithStatus(function, argument) => function(status, argument),
            }
        }
    }
}

fn register(handlers: &'static Handlers, handler: Handler) -> c_int {
    handlers.with(|list| {
        // Most C++ ranks have exactly one.
        list.reserve_exact(usize::from(list.is_empty()));
        list.push(handler);
    });
    0
}

pub fn call_at_exit(function: Destructor) {
    cxa_atexit(function, std::ptr::null_mut());
}

extern "C" fn cxa_atexit(function: Destructor, argument: *mut c_void) -> c_int {
    register(&AT_EXIT, Handler::Plain(function, argument))
}

unsafe extern "C" fn thread_atexit(function: Destructor, object: *mut c_void, at: usize) -> c_int {
    if runtime::on_scheduler_thread() {
        return register(&AT_THREAD_EXIT, Handler::Plain(function, object));
    }
    // SAFETY: the caller's arguments.
    unsafe { __cxa_thread_atexit_impl(function, object, at) }
}

extern "C" fn at_quick_exit(function: Destructor) -> c_int {
    register(
        &AT_QUICK_EXIT,
        Handler::Plain(function, std::ptr::null_mut()),
    )
}

extern "C" fn rank_on_exit(function: StatusHandler, argument: *mut c_void) -> c_int {
    register(&AT_EXIT, Handler::WithStatus(function, argument))
}

extern "C" fn quick_exit(status: c_int) -> ! {
    run(&AT_QUICK_EXIT, status);
    lifecycle::exit_at_once(status)
}

/// Each module's destructors call this. Only handlers that other destructors added are left.
extern "C" fn finalize() {
    run(&AT_EXIT, 0);
}

extern "C" fn error_stop_numeric(code: c_int, quiet: bool) -> ! {
    type Real = unsafe extern "C" fn(c_int, bool) -> !;
    let real = begin_error_stop(c"_gfortran_error_stop_numeric");
    // SAFETY: libgfortran's function has this signature.
    unsafe { std::mem::transmute::<usize, Real>(real)(code, quiet) }
}

extern "C" fn error_stop_string(text: *const c_char, length: usize, quiet: bool) -> ! {
    type Real = unsafe extern "C" fn(*const c_char, usize, bool) -> !;
    let real = begin_error_stop(c"_gfortran_error_stop_string");
    // SAFETY: libgfortran's function has this signature.
    unsafe { std::mem::transmute::<usize, Real>(real)(text, length, quiet) }
}

/// libgfortran prints the message and exits as usual, and the run ends once its files are closed.
fn begin_error_stop(name: &CStr) -> usize {
    ERROR_STOP.store(true, Relaxed);
    program::original(name)
}

/// Returns only if the rank may end as an ordinary one.
pub fn end_if_more_than_rank(status: c_int) {
    end_if_forked(status);
    if ERROR_STOP.load(Relaxed) {
        fail(if status & 0xff == 0 { 1 } else { status }, "ERROR STOP");
    }
}

pub fn is_forked_child() -> bool {
    FORKED.load(Relaxed)
}

pub fn end_if_forked(status: c_int) {
    if is_forked_child() {
        // SAFETY: the rest of the simulation belongs to the parent.
        unsafe { libc::_exit(status) };
    }
}

extern "C" fn become_child() {
    FORKED.store(true, Relaxed);
    lines::forget();
    if let Some(Err(cause)) = switch::resident().map(|local| switch::bulk().unshare(local)) {
        fail(1, format_args!("cannot copy its global variables: {cause}"));
    }
}

/// Every rank's constructors register the same handlers, which must still run only once.
unsafe extern "C" fn register_atfork(
    before: ForkHandler,
    parent: ForkHandler,
    child: ForkHandler,
) -> c_int {
    static KNOWN: Mutex<Vec<[usize; 3]>> = Mutex::new(Vec::new());
    let handlers = [before, parent, child].map(|handler| handler.map_or(0, |f| f as usize));
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if known.contains(&handlers) {
        return 0;
    }
    known.push(handlers);
    // SAFETY: the application's handlers, in modules that are never unloaded.
    unsafe { libc::pthread_atfork(before, parent, child) }
}
