//! Waits for requests, and collects their results.
//!
//! A request is *done* once its time of completion is known, which may be long before the rank's
//! clock gets there.

use crate::alarm::suspend;
use crate::buffer::UserBuffer;
use crate::error::{Error, Result};
use crate::message::{Message, NO_MESSAGE, RequestId, SENT};
use crate::request::{Body, Found, Request};
use crate::{Engine, with};
use xsim_base::context;
use xsim_binding::{Status, StatusOut, consts};
use xsim_observe::dependencies;
use xsim_pdes::Time;

impl Engine {
    /// Marks those of `ids` that are not done as blocking their rank, and counts them.
    #[inline(always)]
    fn mark_awaited(&mut self, ids: &[RequestId]) -> u32 {
        let mut pending = 0;
        for &id in ids {
            let request = self.request(id);
            pending += u32::from(!request.is_done() && !request.blocks_owner);
            request.blocks_owner = !request.is_done();
        }
        pending
    }

    /// Blocks the current rank if any of `ids` is not done, and says whether it did.
    #[inline(always)]
    pub(crate) fn block_on_all(&mut self, ids: &[RequestId]) -> bool {
        let pending = self.mark_awaited(ids);
        if pending > 0 {
            self.block(pending, Time::NEVER);
        }
        pending > 0
    }

    #[inline(always)]
    fn completion(&self, id: RequestId) -> Time {
        self.requests[id].completion
    }
}

/// Out of line, to keep its locals off the suspended stack.
#[inline(never)]
fn block_on(ids: &[RequestId]) -> bool {
    crate::borrow().block_on_all(ids)
}

#[inline(always)]
pub fn until_all_done(ids: &[RequestId]) {
    if block_on(ids) {
        suspend();
    }
}

/// Waits until those of `ids` that are not done are sure to complete after a deadline, which is
/// computed from the earliest completion known so far. Returns that deadline.
pub fn until_known(ids: &[RequestId], deadline: impl Fn(Time) -> Time) -> Time {
    let mut rang = false;
    loop {
        let known = with(|engine| {
            let completions = ids.iter().map(|&id| engine.completion(id));
            let (first, last) =
                completions.fold((Time::NEVER, Time::ZERO), |(a, z), t| (a.min(t), z.max(t)));
            let deadline = deadline(first);
            if rang || last != Time::NEVER || engine.is_settled(deadline) {
                return Some(deadline);
            }
            engine.mark_awaited(ids);
            engine.block(1, deadline);
            None
        });
        if let Some(deadline) = known {
            return deadline;
        }
        suspend();
        rang = with(|engine| {
            ids.iter()
                .for_each(|&id| engine.request(id).blocks_owner = false);
            engine.take_alarm()
        });
    }
}

/// When the request completes, or [`Time::NEVER`] if that is not known yet.
#[inline(always)]
pub fn completion(id: RequestId) -> Time {
    with(|engine| engine.completion(id))
}

/// Waits for one request and collects it.
#[inline(always)]
pub fn finish(id: RequestId, status: StatusOut) -> Result<()> {
    until_all_done(&[id]);
    collect(id, status)
}

/// Stores the status of an operation, even of one that failed.
pub fn report(result: Result<Status>, status: StatusOut) -> Result<()> {
    let outcome = result
        .as_ref()
        .map_or_else(Error::status, |outcome| Some(*outcome));
    outcome.inspect(|outcome| status.set(outcome));
    result.map(drop)
}

/// Ends a request that is done, and moves the rank's clock to its completion.
#[inline(never)]
pub fn collect(id: RequestId, status: StatusOut) -> Result<()> {
    let mut engine = crate::borrow();
    let request = &engine.requests[id];
    if let Body::Received {
        found,
        source,
        order,
    } = request.body
    {
        status.set(&found.status());
        engine.charge_receive(source, order, request.completion);
        // Nothing in it needs dropping.
        std::mem::forget(engine.requests.remove(id));
        return Ok(());
    }
    drop(engine);
    if id == SENT {
        status.set(&Status::EMPTY);
        return Ok(());
    }
    report(collect_other(id), status)
}

#[inline(never)]
fn collect_other(id: RequestId) -> Result<Status> {
    let (request, message) = with(|engine| {
        let (request, message) = engine.remove_request(id);
        match &message {
            Some(Message { envelope, .. }) => {
                engine.charge_receive(envelope.pattern.source, envelope.order, request.completion)
            }
            None => {
                dependencies::note(|observer| observer.request_awaited(id, request.completion));
                context::advance_to(request.completion);
            }
        }
        (request, message)
    });
    let status = status_of(&request, message.as_ref());
    match &request.body {
        Body::Generalized(callbacks) => callbacks.free().and(status),
        _ => status,
    }
}

/// The result of a request that is done, which stays as it is. Moves the clock to its completion.
pub fn inspect(id: RequestId) -> Result<Status> {
    let callbacks = with(|engine| match &engine.request(id).body {
        Body::Generalized(callbacks) => Some(callbacks.clone()),
        _ => None,
    });
    if let Some(callbacks) = callbacks {
        return callbacks.query();
    }
    with(|engine| {
        if dependencies::is_on() {
            engine.note_inspection(id);
        }
        let request = &engine.requests[id];
        context::advance_to(request.completion);
        status_of(request, engine.messages.get(request.message))
    })
}

/// Ends a request that is done and that the application has freed.
pub(crate) fn discard(id: RequestId) -> Result<()> {
    if dependencies::is_on() {
        crate::borrow().note_discarding(id);
    }
    let (request, message) = with(|engine| engine.remove_request(id));
    match &request.body {
        Body::Generalized(callbacks) => callbacks.free(),
        _ => status_of(&request, message.as_ref()).map(drop),
    }
}

impl Engine {
    #[inline(always)]
    fn remove_request(&mut self, id: RequestId) -> (Request, Option<Message>) {
        let request = self.requests.remove(id);
        let message = (request.message != NO_MESSAGE).then(|| self.release(request.message));
        (request, message)
    }
}

/// Also unpacks a message that could not be stored when it arrived.
fn status_of(request: &Request, message: Option<&Message>) -> Result<Status> {
    match (&request.body, message) {
        (Body::Received { found, .. } | Body::Probed(found), _) => Ok(found.status()),
        (
            body,
            Some(Message {
                envelope, payload, ..
            }),
        ) => {
            let status = Found::new(envelope, payload.len()).status();
            match body {
                Body::Receive(buffer) => {
                    unpack(buffer, payload, status).map_err(|error| error.on(request.target))
                }
                _ => Ok(status),
            }
        }
        (Body::Cancelled, _) => Ok(Status {
            cancelled: true,
            ..Status::EMPTY
        }),
        (Body::Outcome(Ok(outcome)), _) => {
            Ok(outcome.downcast_ref().copied().unwrap_or(Status::EMPTY))
        }
        (Body::Outcome(Err(error)), _) => Err(error.clone().on(request.target)),
        (Body::Generalized(callbacks), _) => callbacks.query(),
        _ => Ok(Status::EMPTY),
    }
}

fn unpack(buffer: &UserBuffer, bytes: &[u8], status: Status) -> Result<Status> {
    buffer.store(bytes);
    let room = buffer.bytes();
    if bytes.len() <= room {
        return buffer.check_length(bytes.len()).map(|()| status);
    }
    let detail = format!(
        "truncated receive: the message from rank {} with tag {} has {} bytes, but the buffer holds {room}",
        status.source, status.tag, status.bytes
    );
    Err(
        Error::new(consts::ERR_TRUNCATE, detail).with_status(Status {
            bytes: room as u64,
            ..status
        }),
    )
}
