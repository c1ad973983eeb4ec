//! Activities: a rank's protocols, written as futures with clocks of their own.
//!
//! The scheduler polls them without switching to their rank. That is how a nonblocking collective
//! progresses, and why a blocking one costs one switch rather than one for each message. It also
//! means that a future must own what it uses, and that its rank's buffers may be away from
//! their addresses.

use crate::alarm::suspend;
use crate::error::{ErrorTarget, Result};
use crate::message::{RequestId, SENT};
use crate::request::{Body, Request, Task};
use crate::{Engine, handles, with};
use std::any::Any;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::task::{Context, Poll, Waker};
use xsim_base::context;
use xsim_binding::{RequestHandle, Status};
use xsim_observe::dependencies;
use xsim_pdes::Time;

impl<T: 'static, F: Future<Output = Result<T>>> Task for F {
    fn step(self: Pin<&mut Self>) -> Poll<Result<Box<dyn Any>>> {
        // The engine's futures tell the engine what they wait for, so nothing needs a waker.
        let polled = self.poll(&mut Context::from_waker(Waker::noop()));
        polled.map_ok(|value| Box::new(value) as Box<dyn Any>)
    }
}

/// Runs `future` to its end. The rank blocks meanwhile, and then has the activity's clock.
#[inline]
pub fn run<T: 'static>(future: impl Future<Output = Result<T>> + 'static) -> Result<T> {
    finish(launch_blocking(Box::pin(future)))
}

/// As [`run`], for a future that is the last thing its MPI call does. The rank waits for it in
/// [`finish_last`], once the call's frames have returned, and so has less stack to put aside.
#[inline]
pub fn run_last(future: impl Future<Output = Result<()>> + 'static) {
    LAST.store(launch_blocking(Box::pin(future)), Relaxed);
}

static LAST: AtomicU32 = AtomicU32::new(SENT);

/// The outcome of the current call's [`run_last`], if it had one.
#[inline(always)]
pub fn finish_last() -> Result<()> {
    let id = LAST.load(Relaxed);
    if id == SENT {
        return Ok(());
    }
    LAST.store(SENT, Relaxed);
    finish(id)
}

#[inline(always)]
fn finish<T: 'static>(id: RequestId) -> Result<T> {
    if is_pending(id) {
        suspend();
    }
    outcome(id).map(|value| *value.downcast().expect("the future's own output"))
}

/// Starts `future` at the rank's clock.
pub fn start(
    future: impl Future<Output = Result<Status>> + 'static,
    target: ErrorTarget,
) -> RequestHandle {
    handles::handle(launch(Box::pin(future), target))
}

/// A persistent request, each start of which runs a new future from `make`.
pub fn persistent(
    make: impl Fn() -> Result<Pin<Box<dyn Future<Output = Result<Status>>>>> + 'static,
    target: ErrorTarget,
) -> RequestHandle {
    let start = move || Ok(launch(Box::pin(make()?), target));
    handles::handle(handles::persistent(Rc::new(start), target))
}

#[inline(never)]
fn launch_blocking(task: Pin<Box<dyn Task>>) -> RequestId {
    launch(task, ErrorTarget::None)
}

fn launch(task: Pin<Box<dyn Task>>, target: ErrorTarget) -> RequestId {
    let body = Body::Activity {
        task: None,
        call: context::call(),
        check: None,
    };
    let request = Request::new(body, target);
    let at = (request.since, request.order);
    let id = with(|engine| engine.add_request(request));
    step(id, task, at);
    id
}

#[inline(never)]
fn is_pending(id: RequestId) -> bool {
    with(|engine| engine.block_on_all(&[id]))
}

#[inline(never)]
fn outcome(id: RequestId) -> Result<Box<dyn Any>> {
    let request = with(|engine| engine.requests.remove(id));
    let completion = request.completion;
    dependencies::note(move |observer| observer.request_awaited(id, completion));
    context::advance_to(completion);
    match request.body {
        Body::Outcome(outcome) => outcome,
        _ => unreachable!("an activity that is done has an outcome"),
    }
}

/// Polls an activity, whose rank must be the current one, from its clock and order.
#[inline]
pub(crate) fn step(id: RequestId, mut task: Pin<Box<dyn Task>>, at: (Time, u64)) {
    let (polled, (clock, order)) = context::as_activity(id, at, || task.as_mut().step());
    match polled {
        Poll::Pending => with(|engine| {
            let request = engine.request(id);
            (request.since, request.order) = (clock, order);
            if let Body::Activity { task: slot, .. } = &mut request.body {
                *slot = Some(task);
            }
        }),
        Poll::Ready(outcome) => {
            drop(task);
            let mut engine = crate::borrow();
            if engine.subrequests.has_any_of(id) {
                drop(engine);
                return end_after_sends(id, outcome, (clock, order));
            }
            engine.request(id).body = Body::Outcome(outcome);
            engine.complete(id, clock);
        }
    }
}

#[inline(never)]
fn end_after_sends(id: RequestId, outcome: Result<Box<dyn Any>>, at: (Time, u64)) {
    step(id, Box::pin(AfterSends(Some(outcome))), at);
}

/// The outcome of an activity that has nothing left but to wait for its sends.
struct AfterSends(Option<Result<Box<dyn Any>>>);

impl Task for AfterSends {
    fn step(mut self: Pin<&mut Self>) -> Poll<Result<Box<dyn Any>>> {
        with(Engine::poll_sends).map(|()| self.0.take().expect("an activity ends once"))
    }
}
