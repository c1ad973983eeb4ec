//! Starts the application's sends, receives and probes.

use super::message::{Envelope, Kind, Message, Outgoing, Payload};
use super::queue::{Pattern, Place};
use super::request::{Body, NO_MESSAGE, Request, RequestId, SENT};
use super::{Engine, await_own_time, context, memory, wait, with};
use crate::mpi::datatype::Buffer;
use crate::mpi::{Error, ErrorTarget, Result};
use xsim_binding::{MessageHandle, Status, StatusOut, consts};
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

impl Destination {
    #[inline(always)]
    fn envelope(self) -> Envelope {
        let pattern = Pattern {
            context: self.context,
            source: context::world_rank(),
            tag: self.tag,
        };
        Envelope::new(
            Kind::PointToPoint,
            pattern,
            self.sender,
            context::next_order(),
        )
    }
}

/// A standard send of contiguous memory to a rank within reach: nearly every send. Says whether
/// this was one.
#[inline(always)]
pub fn try_send_directly(address: usize, length: usize, to: Destination) -> bool {
    let mut engine = super::borrow();
    let Some(local) = engine.within_reach(to.world_rank) else {
        return false;
    };
    let bytes = Outgoing::Borrowed(memory::bytes_at(address, length));
    engine.send_within_reach(local, to.envelope(), bytes, length as u64);
    true
}

pub fn send(buffer: &Buffer, to: Destination, mode: Mode, target: ErrorTarget) -> RequestId {
    let bytes = match buffer.contiguous() {
        Some(address) => Outgoing::Borrowed(memory::bytes_at(address, buffer.bytes())),
        None => Outgoing::Owned(Payload::filled(buffer.bytes(), |room| buffer.pack(room))),
    };
    let (mut engine, length) = (super::borrow(), bytes.bytes().len());
    let mut envelope = to.envelope();
    let pattern = envelope.pattern;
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
    envelope.request
}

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
        let needs_time_order = pattern.source == Pattern::ANY || cancellable && self.may_cancel;
        self.choose_order(local, needs_time_order);
        let found = self.ranks[local as usize]
            .arrived
            .find_message(&mut self.messages, pattern);
        self.enqueue(
            Request {
                pattern,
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
        let is_probe = matches!(request.body, Body::Probe(_));
        let id = self.add_request(request);
        let rank = &mut self.ranks[local as usize];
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
        let rank = &mut self.ranks[context::local_rank() as usize];
        let place = rank.arrived.find_message(&mut self.messages, pattern)?;
        Some(self.envelope(place.id).head())
    }
}

/// Where a receive puts its message.
#[derive(Clone)]
pub enum Room {
    /// An address and a length.
    Contiguous(usize, usize),
    Scattered(Box<Buffer>),
}

impl From<Buffer> for Room {
    fn from(buffer: Buffer) -> Room {
        match buffer.contiguous() {
            Some(address) => Room::Contiguous(address, buffer.bytes()),
            None => Room::Scattered(Box::new(buffer)),
        }
    }
}

/// A nonblocking receive.
#[inline(always)]
pub fn receive(room: Room, pattern: Pattern, target: ErrorTarget) -> RequestId {
    super::borrow().post_receive(pattern, Body::Receive(room), target, true)
}

/// Starts a blocking receive. If its message is here, that is all: the result is [`SENT`] and the
/// status is set. Otherwise the caller must finish the request.
#[inline(always)]
pub fn receive_or_post(room: Room, pattern: Pattern, status: StatusOut) -> RequestId {
    let (engine, local) = (&mut *super::borrow(), context::local_rank());
    engine.choose_order(local, pattern.source == Pattern::ANY);
    if pattern.source == Pattern::ANY {
        engine.deliver_ahead(local, pattern);
    }
    let arrived = &mut engine.ranks[local as usize].arrived;
    let found = arrived.find_message(&mut engine.messages, pattern);
    if let Some(place) = found {
        let Message { envelope, payload } = &engine.messages[place.id];
        let needs_no_more = envelope.request == SENT && envelope.tail() != Time::NEVER;
        if needs_no_more && memory::try_store(local, &room, payload) {
            status.set(&wait::received(
                envelope.label,
                envelope.pattern.tag,
                payload.len() as u64,
            ));
            let (source, order, tail) = (envelope.pattern.source, envelope.order, envelope.tail());
            // A request would have taken a number, and later ones must not depend on the way taken.
            context::next_order();
            arrived.remove(&mut engine.messages, place);
            engine.release(place.id);
            engine.charge_receive(source, order, tail);
            return SENT;
        }
    }
    let request = Request::new(Body::Receive(room), ErrorTarget::None);
    engine.enqueue(
        Request {
            pattern,
            needs_time_order: pattern.source == Pattern::ANY,
            ..request
        },
        found,
    )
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
pub fn probe(pattern: Pattern, status: StatusOut) -> Result<()> {
    let id = with(|engine| engine.post_receive(pattern, Body::Probe(0), ErrorTarget::None, false));
    wait::finish(id, status)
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
        (request.body, request.done, request.time) =
            (Body::Receive(buffer.into()), false, context::now());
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
