//! Starts the application's receives and probes, and cancels them.

use crate::alarm::await_own_time;
use crate::buffer::UserBuffer;
use crate::error::{Error, ErrorTarget, Result};
use crate::message::{Message, NO_MESSAGE, RequestId, SENT};
use crate::queue::{Pattern, Place};
use crate::request::{Body, Found, Request};
use crate::{Engine, wait, with};
use xsim_base::{WorldRank, context};
use xsim_binding::{MessageHandle, Status, StatusOut, consts};
use xsim_pdes::Time;

impl Engine {
    /// Matches a new request with the oldest message that it takes, or else queues it.
    #[inline(always)]
    fn post_receive(
        &mut self,
        pattern: Pattern,
        body: Body,
        target: ErrorTarget,
        cancellable: bool,
    ) -> RequestId {
        let local = context::local_rank();
        let needs_time_order = pattern.source == WorldRank::ANY || cancellable && self.may_cancel;
        self.choose_order(local, needs_time_order);
        let found = self.ranks[local.index()]
            .arrived
            .find_message(&mut self.messages, pattern);
        self.enqueue(
            Request {
                awaited: pattern,
                needs_time_order,
                ..Request::new(body, target)
            },
            found,
        )
    }

    /// Adds a request, and gives it the message that was `found` for it, if any.
    #[inline(always)]
    fn enqueue(&mut self, request: Request, found: Option<Place>) -> RequestId {
        let (local, needs_time_order) = (request.owner, request.needs_time_order);
        let is_probe = matches!(request.body, Body::Probe);
        let id = self.add_request(request);
        let rank = &mut self.ranks[local.index()];
        match found {
            Some(place) if is_probe => self.answer_probe(id, place.id),
            Some(place) => {
                rank.arrived.remove(&mut self.messages, place);
                self.pair(id, place.id);
            }
            None => {
                rank.posted.push(&mut self.requests, id);
                if let Some(order) = &mut rank.time_order {
                    order.wildcards += u32::from(needs_time_order);
                }
            }
        }
        id
    }

    /// The arrival of the first byte of the oldest unmatched message that `pattern` takes.
    fn peek(&mut self, pattern: Pattern) -> Option<Time> {
        let rank = &mut self.ranks[context::local_rank().index()];
        let place = rank.arrived.find_message(&mut self.messages, pattern)?;
        Some(self.envelope(place.id).head())
    }
}

/// A nonblocking receive.
#[inline(always)]
pub fn start(buffer: UserBuffer, pattern: Pattern, target: ErrorTarget) -> RequestId {
    crate::borrow().post_receive(pattern, Body::Receive(buffer), target, true)
}

/// Starts a blocking receive. If its message is here, that is all: the result is [`SENT`] and the
/// status is set. Otherwise the caller must finish the request.
#[inline(always)]
pub fn start_blocking(buffer: UserBuffer, pattern: Pattern, status: StatusOut) -> RequestId {
    let (engine, local) = (&mut *crate::borrow(), context::local_rank());
    engine.choose_order(local, pattern.source == WorldRank::ANY);
    if pattern.source == WorldRank::ANY {
        engine.deliver_ahead(local, pattern);
    }
    let arrived = &mut engine.ranks[local.index()].arrived;
    let found = arrived.find_message(&mut engine.messages, pattern);
    if let Some(place) = found {
        let Message {
            envelope, payload, ..
        } = &engine.messages[place.id];
        let needs_no_more = envelope.send == SENT && envelope.tail() != Time::NEVER;
        if needs_no_more && buffer.try_store(payload) {
            status.set(&Found::new(envelope, payload.len()).status());
            let (source, order, tail) = (envelope.pattern.source, envelope.order, envelope.tail());
            // A request would have taken a number, and later ones must not depend on the way taken.
            context::next_order();
            arrived.remove(&mut engine.messages, place);
            engine.release(place.id);
            engine.charge_receive(source, order, tail);
            return SENT;
        }
    }
    let request = Request::new(Body::Receive(buffer), ErrorTarget::None);
    engine.enqueue(
        Request {
            awaited: pattern,
            needs_time_order: pattern.source == WorldRank::ANY,
            ..request
        },
        found,
    )
}

/// Whether the first byte of such a message has arrived by the rank's clock.
pub fn has_arrived(pattern: Pattern) -> bool {
    let known = with(|engine| {
        engine.choose_order(context::local_rank(), pattern.source == WorldRank::ANY);
        engine.peek(pattern)
    });
    let head = known.or_else(|| {
        await_own_time();
        with(|engine| engine.peek(pattern))
    });
    head.is_some_and(|head| head <= context::now())
}

/// Waits for the first byte of a message, and leaves the message for a receive.
pub fn probe(pattern: Pattern, status: StatusOut) -> Result<()> {
    let id = with(|engine| engine.post_receive(pattern, Body::Probe, ErrorTarget::None, false));
    wait::finish(id, status)
}

/// Waits for the first byte of a message, and keeps the message for [`start_claimed`].
pub fn claim(pattern: Pattern, target: ErrorTarget) -> Result<(RequestId, Status)> {
    let id = with(|engine| engine.post_receive(pattern, Body::Claim, target, false));
    wait::until_all_done(&[id]);
    Ok((id, wait::inspect(id)?))
}

pub fn start_claimed(handle: MessageHandle, buffer: UserBuffer) -> Result<RequestId> {
    with(|engine| {
        let Some((
            id,
            &Request {
                body: Body::Claim,
                message,
                ..
            },
        )) = engine.owned(handle)
        else {
            return Err(Error::new(consts::ERR_REQUEST, "invalid message handle"));
        };
        let request = engine.request(id);
        (request.body, request.since, request.completion) =
            (Body::Receive(buffer), context::now(), Time::NEVER);
        if engine.envelope(message).tail() != Time::NEVER {
            engine.land(id);
        }
        Ok(id)
    })
}

/// Cancels a receive that no message has reached by the rank's clock. A send has left already.
pub fn cancel(id: RequestId) -> Result<()> {
    let (generalized, was_ordered) = with(|engine| {
        engine.may_cancel = true;
        let request = engine.request(id);
        let is_receive = matches!(request.body, Body::Receive(_) | Body::Received { .. });
        match &request.body {
            Body::Generalized(callbacks) => (Some((callbacks.clone(), request.is_done())), true),
            _ => (None, !is_receive || request.needs_time_order),
        }
    });
    if let Some((callbacks, done)) = generalized {
        return callbacks.cancel(done);
    }
    if !was_ordered {
        xsim_base::warn_once(
            "MPI_Cancel was called from code that was loaded late; whether this receive is \
             cancelled may differ from run to run",
        );
    }
    if id != SENT {
        wait::until_known(&[id], |_| context::now());
    }
    with(|engine| {
        if let Request {
            body: Body::Receive(_),
            message: NO_MESSAGE,
            completion: Time::NEVER,
            ..
        } = engine.request(id)
        {
            let local = context::local_rank();
            let place = engine.ranks[local.index()]
                .posted
                .place_of(&mut engine.requests, id);
            engine.withdraw(local, place);
            engine.request(id).body = Body::Cancelled;
            engine.complete(id, context::now());
        }
    });
    Ok(())
}
