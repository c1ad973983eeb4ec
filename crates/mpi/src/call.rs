//! What happens around every MPI call: checks, the compute timer, observers and error handlers.
//!
//! The entry points have brought the call to the scheduler thread.

use crate::{Error, ErrorTarget, Result, errhandler};
use xsim_base::attention;
use xsim_base::context::{self, Phase};
use xsim_binding::{Call, consts};
use xsim_engine::timer;
use xsim_observe::CallEnd;
use xsim_pdes::Time;

/// Runs the body of a call that needs MPI to be initialised, and returns its error code.
#[inline(always)]
pub fn call(call: Call, target: ErrorTarget, body: impl FnOnce() -> Result<()>) -> i32 {
    let entry = enter(call, true);
    leave(body(), target, entry.0, entry.1)
}

/// As [`call`], for those that are allowed before `MPI_Init` and after `MPI_Finalize`.
#[inline(always)]
pub fn call_anytime(call: Call, target: ErrorTarget, body: impl FnOnce() -> Result<()>) -> i32 {
    let entry = enter(call, false);
    leave(body(), target, entry.0, entry.1)
}

/// Returns the call that this one is nested in, through a callback, and the time.
#[inline(never)]
fn enter(call: Call, needs_init: bool) -> (Option<Call>, Time) {
    if !context::in_application() {
        refuse_caller(call);
    }
    let caller = xsim_base::arch::caller();
    timer::enter_simulator();
    if needs_init && context::phase() != Phase::Initialized {
        require_session(call);
    }
    let outer = context::call();
    context::set_call(Some(call));
    xsim_observe::call_began(call, caller, outer.is_some());
    (outer, context::now())
}

#[inline(never)]
fn leave(result: Result<()>, target: ErrorTarget, outer: Option<Call>, began: Time) -> i32 {
    let result = result.and_then(|()| xsim_engine::activity::finish_last());
    let call = context::call().expect("a call is in progress");
    let is_nested = outer.is_some();
    xsim_observe::call_ended(CallEnd {
        call,
        began,
        is_nested,
    });
    // Only now, because an error handler need not return.
    let code = result.map_or_else(|error| raise(error, target, call), |()| consts::SUCCESS);
    if attention::is_requested() {
        xsim_engine::attend();
    }
    context::set_call(outer);
    timer::return_to_application();
    code
}

#[cold]
fn raise(error: Error, target: ErrorTarget, call: Call) -> i32 {
    errhandler::raise(error.target().unwrap_or(target), call, error)
}

#[cold]
pub(crate) fn refuse_caller(call: Call) -> ! {
    if context::current_world_rank().is_none() {
        xsim_base::fail(
            1,
            format_args!(
                "{call} was called outside every rank, by the host MPI or before xsim had started the ranks"
            ),
        );
    }
    xsim_base::fail_rank(if context::on_scheduler_thread() {
        format!("{call} was called from a signal handler or from inside another MPI call")
    } else {
        format!("{call} was called from a thread that no rank started, or in a child process")
    })
}

#[cold]
#[inline(never)]
fn require_session(call: Call) {
    if crate::session::is_open() {
        return;
    }
    let when = if context::phase() == Phase::BeforeInit {
        "before MPI_Init"
    } else {
        "after MPI_Finalize"
    };
    xsim_base::fail_rank(format_args!("{call} was called {when}"))
}
