//! Messages between activities.

mod subrequests;

use crate::error::ErrorTarget;
use crate::message::{
    Check, Envelope, Kind, Message, MessageId, NO_MESSAGE, Outgoing, Payload, RequestId, SENT,
};
use crate::queue::Pattern;
use crate::request::Body;
use crate::send::Mode;
use crate::{Engine, with};
use std::future::poll_fn;
use std::pin::Pin;
use std::task::{Context, Poll};
use xsim_base::{LocalRank, WorldRank, context, later};
use xsim_binding::Call;
use xsim_observe::dependencies::{self, Cost};
use xsim_pdes::Time;

pub(crate) use subrequests::Subrequests;

/// One operation's messages, kept apart from all others by a context and a tag.
#[derive(Clone, Copy)]
pub struct Channel {
    pub context: u64,
    pub tag: i32,
    /// A receiver with another value ends the run.
    check: Check,
}

impl Channel {
    /// `detail` stands for the arguments that must be the same on every rank.
    #[inline(always)]
    pub fn new(context: u64, tag: i32, call: Call, detail: u16) -> Channel {
        Channel {
            context,
            tag,
            check: Check::new(call, detail),
        }
    }

    #[inline(always)]
    fn pattern(self, source: WorldRank) -> Pattern {
        Pattern {
            context: self.context,
            source,
            tag: (self.tag as u32).min(Pattern::ANY_TAG - 1),
        }
    }

    /// For the current rank's next message.
    #[inline(always)]
    fn envelope(self) -> Envelope {
        let (check, pattern) = (self.check, self.pattern(context::world_rank()));
        Envelope::new(Kind::Channel { check }, pattern, context::next_order())
    }

    #[inline(always)]
    fn send_bytes(self, to: WorldRank, bytes: Outgoing, priced: u64, mode: Mode) {
        let mut engine = crate::borrow();
        let is_unbuffered = mode == Mode::Standard && !xsim_base::options().buffering;
        if !is_unbuffered && let Some(local) = engine.direct_destination(to) {
            return engine.send_directly(local, self.envelope(), bytes, priced);
        }
        let send = engine.start_send(to, self.envelope(), bytes, priced, mode, ErrorTarget::None);
        if send != SENT {
            engine.adopt_send(send);
        }
    }

    /// Never waits.
    #[inline(always)]
    pub fn send(self, to: WorldRank, bytes: &[u8]) {
        self.send_priced(to, bytes, bytes.len() as u64);
    }

    /// Sends `bytes`, at the price of a message of length `priced`.
    #[inline(never)]
    pub fn send_priced(self, to: WorldRank, bytes: &[u8], priced: u64) {
        self.send_bytes(to, Outgoing::Borrowed(bytes), priced, Mode::Buffered);
    }

    /// Starts a send that lasts as long as one of the application's would, at the price of a
    /// message of length `priced`. The activity waits for it in [`Channel::sent`], or at its end.
    #[inline(never)]
    pub fn start_send(self, to: WorldRank, bytes: &[u8], priced: u64) {
        self.send_bytes(to, Outgoing::Borrowed(bytes), priced, Mode::Standard);
    }

    /// Sends what `fill` writes, which saves a copy when the bytes have to be packed.
    #[inline(always)]
    pub fn send_with(self, to: WorldRank, length: usize, fill: impl FnOnce(&mut [u8])) {
        self.send_payload(to, Payload::filled(length, fill), Mode::Buffered);
    }

    /// The same for [`Channel::start_send`].
    #[inline(always)]
    pub fn start_send_with(self, to: WorldRank, length: usize, fill: impl FnOnce(&mut [u8])) {
        self.send_payload(to, Payload::filled(length, fill), Mode::Standard);
    }

    #[inline(never)]
    fn send_payload(self, to: WorldRank, payload: Payload, mode: Mode) {
        let length = payload.len() as u64;
        self.send_bytes(to, Outgoing::Owned(payload), length, mode);
    }

    /// Waits for the end of every send that the current activity has started.
    #[inline(always)]
    pub fn sent() -> impl Future<Output = ()> {
        poll_fn(|_| {
            let mut engine = crate::borrow();
            match engine.subrequests.is_empty() {
                true => Poll::Ready(()),
                false => engine.poll_sends(),
            }
        })
    }

    /// Lets a long message from a rank set out before the activity waits for it. The activity's
    /// next receives must be those that it has posted, in that order.
    #[inline(always)]
    pub fn post_receive(self, from: WorldRank) {
        let mut engine = crate::borrow();
        if engine.congestion.is_some() {
            engine.post_ahead(self.pattern(from));
        }
    }

    /// Sends outside the network, to arrive after `delay`, which must be at least the lookahead.
    pub fn send_after(self, to: WorldRank, bytes: &[u8], delay: Time) {
        let (envelope, arrival) = (self.envelope(), later(context::now(), delay));
        with(|engine| {
            engine.count_sent(to, &envelope, bytes.len(), bytes.len() as u64);
            dependencies::note(|observer| {
                let (now, cost) = (observer.now(), Cost::new(delay, Time::ZERO, 0));
                observer.message_leaves(envelope.name(to), now, cost);
            });
            engine.dispatch(to, (arrival, arrival), envelope, Outgoing::Borrowed(bytes));
        });
    }

    /// The next message from a rank. The activity's clock moves to its arrival.
    #[inline(always)]
    pub fn receive(self, from: WorldRank) -> Receive {
        Receive {
            channel: self,
            from,
        }
    }
}

impl Payload {
    pub fn zeros(length: usize) -> Payload {
        Payload::filled(length, |_| {})
    }
}

pub struct Receive {
    channel: Channel,
    from: WorldRank,
}

impl Future for Receive {
    type Output = Payload;

    fn poll(self: Pin<&mut Self>, _: &mut Context) -> Poll<Payload> {
        let pattern = self.channel.pattern(self.from);
        let (mut engine, id) = (crate::borrow(), context::activity());
        let Some(Message {
            envelope, payload, ..
        }) = engine.next_message(id, pattern)
        else {
            if let Body::Activity { check, .. } = &mut engine.request(id).body {
                *check = Some(self.channel.check);
            }
            return Poll::Pending;
        };
        if let Kind::Channel { check } = envelope.kind
            && check != self.channel.check
        {
            mismatch(self.channel.check, self.from, check);
        }
        Poll::Ready(payload)
    }
}

impl Engine {
    /// The message that the activity was woken for, or one that is here already. If there is none
    /// yet, the activity is woken when there is.
    #[inline(always)]
    fn next_message(&mut self, id: RequestId, pattern: Pattern) -> Option<Message> {
        if !self.subrequests.is_empty() && self.poll_posted(id, pattern).is_pending() {
            return None;
        }
        let mut message = std::mem::replace(&mut self.request(id).message, NO_MESSAGE);
        if message == NO_MESSAGE {
            message = self.find_whole_message(id, pattern)?;
        }
        // An answer to the sender has this number, whether it left before the activity paused or
        // after. So it is spent only now, and whether or not one was due.
        context::next_order();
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
        let rank = &mut self.ranks[context::local_rank().index()];
        let request = &mut self.requests[id];
        (request.awaited, request.since, request.order) =
            (pattern, context::now(), context::order());
        let Some(place) = rank.arrived.find_message(&mut self.messages, pattern) else {
            rank.posted.push(&mut self.requests, id);
            return None;
        };
        rank.arrived.remove(&mut self.messages, place);
        let envelope = self.envelope(place.id);
        if envelope.tail() == Time::NEVER || envelope.send != SENT {
            self.pair(id, place.id);
            return None;
        }
        Some(place.id)
    }

    /// Deals with a message that its rank ended without receiving.
    #[cold]
    pub(crate) fn abandon(&mut self, local: LocalRank, message: MessageId) {
        let envelope = *self.envelope(message);
        if let Kind::Channel { check } = envelope.kind {
            let (me, other, call) = (
                self.first_rank.at(local),
                envelope.pattern.source,
                check.call(),
            );
            xsim_base::fail(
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

#[cold]
fn mismatch(mine: Check, other: WorldRank, theirs: Check) -> ! {
    let (me, my_call, their_call) = (context::world_rank(), mine.call(), theirs.call());
    let difference = if my_call == their_call {
        " with another root, operation or size"
    } else {
        ""
    };
    xsim_base::fail(
        1,
        format_args!(
            "mismatched collectives: rank {me} called {my_call}, but rank {other} called {their_call}{difference}"
        ),
    )
}
