//! Messages between activities.

use super::message::{Envelope, Kind, Message, MessageId, Outgoing, Payload};
use super::queue::Pattern;
use super::request::{Body, NO_MESSAGE, RequestId};
use super::{Engine, context, with};
use crate::runtime;
use std::pin::Pin;
use std::task::{Context, Poll};
use xsim_binding::Call;
use xsim_pdes::Time;

/// One operation's messages, kept apart from all others by a context and a tag.
#[derive(Clone, Copy)]
pub struct Channel {
    pub context: u64,
    pub tag: i32,
    /// What the ranks must agree on. A receiver with another value ends the run.
    pub check: u32,
}

impl Channel {
    /// `detail` stands for the arguments that must be the same on every rank.
    #[inline(always)]
    pub fn new(context: u64, tag: i32, call: Call, detail: u16) -> Channel {
        Channel {
            context,
            tag,
            check: (call as u32) << 16 | u32::from(detail),
        }
    }

    #[inline(always)]
    fn pattern(self, source: u32) -> Pattern {
        Pattern {
            context: self.context,
            source,
            tag: (self.tag as u32).min(Pattern::ANY - 1),
        }
    }

    #[inline(always)]
    fn transmit(self, to: u32, bytes: Outgoing, priced: u64) {
        let me = context::world_rank();
        let envelope = || {
            Envelope::new(
                Kind::Channel,
                self.pattern(me),
                self.check,
                context::next_order(),
            )
        };
        let (mut engine, length) = (super::borrow(), bytes.bytes().len());
        if let Some(local) = engine.within_reach(to) {
            return engine.send_within_reach(local, envelope(), bytes, priced);
        }
        let mut envelope = envelope();
        envelope.rendezvous = priced == length as u64 && engine.is_rendezvous(me, to, length);
        engine.send(to, envelope, bytes, priced);
    }

    /// Sends to a world rank. Never waits.
    #[inline(always)]
    pub fn send(self, to: u32, bytes: &[u8]) {
        self.send_priced(to, bytes, bytes.len() as u64);
    }

    /// Sends what `fill` writes, which saves a copy when the bytes have to be packed.
    #[inline(always)]
    pub fn send_with(self, to: u32, length: usize, fill: impl FnOnce(&mut [u8])) {
        self.send_payload(to, Payload::filled(length, fill));
    }

    #[inline(never)]
    fn send_payload(self, to: u32, payload: Payload) {
        let length = payload.len() as u64;
        self.transmit(to, Outgoing::Owned(payload), length);
    }

    /// Sends a contiguous part of the current rank's memory.
    #[inline]
    pub fn send_memory(self, to: u32, address: usize, length: usize) {
        self.send(to, super::memory::bytes_at(address, length));
    }

    /// Sends `bytes`, at the price of a message of length `priced`.
    #[inline(never)]
    pub fn send_priced(self, to: u32, bytes: &[u8], priced: u64) {
        self.transmit(to, Outgoing::Borrowed(bytes), priced);
    }

    /// Sends outside the network, to arrive after `delay`, which must be at least the lookahead.
    pub fn send_after(self, to: u32, bytes: &[u8], delay: Time) {
        let (me, now) = (context::world_rank(), context::now());
        let envelope = Envelope::new(
            Kind::Channel,
            self.pattern(me),
            self.check,
            context::next_order(),
        );
        let arrival = context::later(now, delay);
        with(|engine| {
            engine.count_sent(to, &envelope, bytes.len(), bytes.len() as u64);
            engine.dispatch(to, (arrival, arrival), envelope, Outgoing::Borrowed(bytes));
        });
    }

    /// The next message from a world rank. The activity's clock moves to its arrival.
    #[inline(always)]
    pub fn receive(self, from: u32) -> Receive {
        Receive {
            channel: self,
            from,
        }
    }
}

pub struct Receive {
    channel: Channel,
    from: u32,
}

impl Future for Receive {
    type Output = Payload;

    fn poll(self: Pin<&mut Self>, _: &mut Context) -> Poll<Payload> {
        let pattern = self.channel.pattern(self.from);
        let (mut engine, id) = (super::borrow(), context::activity());
        let Some(Message { envelope, payload }) = engine.next_message(id, pattern) else {
            if let Body::Activity(.., check) = &mut engine.request(id).body {
                *check = Some(self.channel.check);
            }
            return Poll::Pending;
        };
        if envelope.label != self.channel.check {
            mismatch(self.channel.check, self.from, envelope.label);
        }
        Poll::Ready(payload)
    }
}

impl Engine {
    /// The message that the activity was woken for, or one that is here already. If there is none
    /// yet, the activity is woken when there is.
    #[inline(always)]
    fn next_message(&mut self, id: RequestId, pattern: Pattern) -> Option<Message> {
        let mut message = std::mem::replace(&mut self.request(id).message, NO_MESSAGE);
        if message == NO_MESSAGE {
            message = self.find_whole_message(id, pattern)?;
        }
        let message = self.release(message);
        self.charge_receive(
            pattern.source,
            message.envelope.order,
            message.envelope.tail(),
        );
        Some(message)
    }

    #[inline(always)]
    fn find_whole_message(&mut self, id: RequestId, pattern: Pattern) -> Option<MessageId> {
        let rank = &mut self.ranks[context::local_rank() as usize];
        let request = &mut self.requests[id];
        // An answer to the sender takes this number, so it is spent whether or not one is due.
        (request.pattern, request.time, request.order) =
            (pattern, context::now(), context::next_order());
        let Some(place) = rank.arrived.find_message(&mut self.messages, pattern) else {
            rank.posted.push(&mut self.requests, id);
            return None;
        };
        rank.arrived.remove(&mut self.messages, place);
        if self.envelope(place.id).tail() == Time::NEVER {
            self.pair(id, place.id);
            return None;
        }
        Some(place.id)
    }

    /// Deals with a message that its rank ended without receiving.
    #[cold]
    pub(super) fn abandon(&mut self, local: u32, message: MessageId) {
        let envelope = *self.envelope(message);
        if envelope.kind == Kind::Channel {
            let (me, other, call) = (
                self.first_rank + local,
                envelope.pattern.source,
                checked_call(envelope.label),
            );
            runtime::fail(
                1,
                format_args!(
                    "mismatched collectives: rank {other} called {call}, but rank {me} ended without \
                 making that call with the same arguments"
                ),
            );
        }
        // A contended network still has to report its last byte.
        if envelope.tail() != Time::NEVER {
            self.release(message);
        }
    }
}

pub(super) fn checked_call(check: u32) -> Call {
    Call::ALL[(check >> 16) as usize]
}

#[cold]
fn mismatch(mine: u32, other: u32, theirs: u32) -> ! {
    let (me, my_call, their_call) = (
        context::world_rank(),
        checked_call(mine),
        checked_call(theirs),
    );
    let difference = if my_call == their_call {
        " with another root, operation or size"
    } else {
        ""
    };
    runtime::fail(
        1,
        format_args!(
            "mismatched collectives: rank {me} called {my_call}, but rank {other} called {their_call}{difference}"
        ),
    )
}
