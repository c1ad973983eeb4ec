//! Starts the application's sends, receives and probes.

use super::message::{Envelope, Kind, Outgoing, Payload};
use super::queue::Pattern;
use super::request::{Body, NO_MESSAGE, Request, RequestId, SENT};
use super::{Engine, await_own_time, context, memory, wait, with};
use crate::mpi::datatype::Buffer;
use crate::mpi::{Error, ErrorTarget, Result};
use xsim_binding::{MessageHandle, Status, consts};
use xsim_pdes::Time;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Standard,
    /// Never waits for the receiver.
    Buffered,
    /// Completes when the sender hears that a receive has matched.
    Synchronous,
}

#[derive(Clone, Copy)]
pub struct Destination {
    pub context: u64,
    pub world_rank: u32,
    pub tag: u32,
    /// The sender's rank in the communicator.
    pub sender: u32,
}

#[inline(never)]
pub fn send(buffer: &Buffer, to: Destination, mode: Mode, target: ErrorTarget) -> RequestId {
    let length = buffer.bytes();
    let start = |bytes: Outgoing| {
        let pattern = Pattern {
            context: to.context,
            source: context::world_rank(),
            tag: to.tag,
        };
        let mut envelope = Envelope::new(
            Kind::PointToPoint,
            pattern,
            to.sender,
            context::next_order(),
        );
        with(|engine| {
            envelope.rendezvous = engine.is_rendezvous(pattern.source, to.world_rank, length);
            if mode == Mode::Synchronous || mode == Mode::Standard && envelope.rendezvous {
                let pattern = Pattern {
                    source: to.world_rank,
                    ..pattern
                };
                envelope.request = engine.add_request(Request {
                    pattern,
                    ..Request::new(Body::Send, target)
                });
            }
            engine.send(to.world_rank, envelope, bytes, length as u64);
        });
        envelope.request
    };
    match buffer.contiguous() {
        Some(address) => {
            memory::with_bytes(address, length, |bytes| start(Outgoing::Borrowed(bytes)))
        }
        None => start(Outgoing::Owned(Payload::filled(length, |room| {
            buffer.pack(room)
        }))),
    }
}

impl Engine {
    /// Matches a new request with the oldest message that it takes, or else queues it.
    #[inline]
    fn post_receive(
        &mut self,
        pattern: Pattern,
        body: Body,
        target: ErrorTarget,
        cancellable: bool,
    ) -> RequestId {
        let (local, is_probe) = (context::local_rank(), matches!(body, Body::Probe(_)));
        let needs_time_order = pattern.source == Pattern::ANY || cancellable && self.may_cancel;
        self.choose_order(local, needs_time_order);
        let id = self.add_request(Request {
            pattern,
            needs_time_order,
            ..Request::new(body, target)
        });
        let rank = &mut self.ranks[local as usize];
        match rank.arrived.find_message(&mut self.messages, pattern) {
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
        let rank = &mut self.ranks[context::local_rank() as usize];
        let place = rank.arrived.find_message(&mut self.messages, pattern)?;
        Some(self.envelope(place.id).head())
    }
}

/// `cancellable` says whether the application gets a handle to the request.
#[inline(never)]
pub fn receive(
    buffer: Buffer,
    pattern: Pattern,
    target: ErrorTarget,
    cancellable: bool,
) -> RequestId {
    with(|engine| engine.post_receive(pattern, Body::Receive(buffer), target, cancellable))
}

/// Whether the first byte of such a message has arrived by the rank's clock.
pub fn has_arrived(pattern: Pattern) -> bool {
    let known = with(|engine| {
        engine.choose_order(context::local_rank(), pattern.source == Pattern::ANY);
        engine.peek(pattern)
    });
    let head = known.or_else(|| {
        await_own_time();
        with(|engine| engine.peek(pattern))
    });
    head.is_some_and(|head| head <= context::now())
}

/// Waits for the first byte of a message, and leaves the message for a receive.
pub fn probe(pattern: Pattern) -> Result<Status> {
    wait::finish(with(|engine| {
        engine.post_receive(pattern, Body::Probe(0), ErrorTarget::None, false)
    }))
}

/// Waits for the first byte of a message, and keeps the message for [`receive_claimed`].
pub fn claim(pattern: Pattern, target: ErrorTarget) -> Result<(RequestId, Status)> {
    let id = with(|engine| engine.post_receive(pattern, Body::Claim, target, false));
    wait::until_all_done(&[id]);
    Ok((id, wait::inspect(id)?))
}

pub fn receive_claimed(handle: MessageHandle, buffer: Buffer) -> Result<RequestId> {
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
        (request.body, request.done, request.time) = (Body::Receive(buffer), false, context::now());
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
        let is_receive = matches!(request.body, Body::Receive(_) | Body::Received(_));
        match &request.body {
            Body::Generalized(callbacks) => (Some((callbacks.clone(), request.done)), true),
            _ => (None, !is_receive || request.needs_time_order),
        }
    });
    if let Some((callbacks, done)) = generalized {
        return callbacks.cancel(done);
    }
    if !was_ordered {
        crate::runtime::warn_once(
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
            done: false,
            ..
        } = engine.request(id)
        {
            let local = context::local_rank();
            let place = engine.ranks[local as usize]
                .posted
                .place_of(&mut engine.requests, id);
            engine.withdraw(local, place);
            engine.request(id).body = Body::Cancelled;
            engine.complete(id, context::now());
        }
    });
    Ok(())
}
