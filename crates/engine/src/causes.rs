//! Tells the observer of dependencies what messages and requests wait for.
//!
//! The methods of [`Engine`] here are called only if [`dependencies::is_on`].

use crate::Engine;
use crate::message::{Envelope, RequestId, record};
use crate::request::Body;
use xsim_base::{WorldRank, context};
use xsim_observe::dependencies::{self, Cost, MessageName};
use xsim_pdes::Time;

#[inline(always)]
pub(crate) fn name(source: WorldRank, destination: WorldRank, order: u64) -> MessageName {
    MessageName {
        source,
        destination,
        order,
    }
}

impl Envelope {
    #[inline(always)]
    pub(crate) fn name(&self, destination: WorldRank) -> MessageName {
        name(self.pattern.source, destination, self.order)
    }
}

impl Engine {
    fn idle_cost(&self, message: MessageName, bytes: u64) -> Cost {
        let (from, to) = (message.source.get(), message.destination.get());
        let of_fabric =
            (self.congestion.as_ref()).and_then(|it| it.fabric.idle_times(from, to, bytes));
        let (latency, transfer) = of_fabric.unwrap_or_else(|| {
            let path = self.network.path(from, to);
            (path.latency, path.transfer(bytes))
        });
        Cost::new(latency, transfer, bytes)
    }

    /// The current clock sends a message.
    #[cold]
    #[inline(never)]
    pub(crate) fn note_departure(&self, to: WorldRank, order: u64, bytes: u64) {
        let message = name(context::world_rank(), to, order);
        let cost = self.idle_cost(message, bytes);
        dependencies::with(|observer| {
            let now = observer.now();
            observer.message_leaves(message, now, cost);
        });
    }

    /// A receive has matched a message whose sender waits to hear of it.
    #[cold]
    pub(crate) fn note_answer(&self, receive: RequestId, matched: &Envelope) {
        let request = &self.requests[receive];
        let me = self.first_rank.at(request.owner);
        let answer = name(me, matched.pattern.source, request.order);
        let cost = self.idle_cost(answer, 0);
        dependencies::with(|observer| {
            let message = (matched.name(me), matched.head());
            let cause = observer.matching((receive, request.since), message);
            observer.message_leaves(answer, cause, cost);
        });
    }

    /// The bytes of an announced message leave, and take its place, because `clear` has arrived.
    #[cold]
    pub(crate) fn note_bulk(&self, clear: MessageName, at: Time, order: u64, bytes: u64) {
        let bulk = name(clear.destination, clear.source, order);
        let cost = self.idle_cost(bulk, bytes);
        dependencies::with(|observer| {
            let cause = observer.arrival(clear, at);
            observer.message_leaves(bulk, cause, cost);
        });
    }

    /// The message that a request holds, or has held.
    fn message_of(&self, id: RequestId) -> Option<MessageName> {
        let request = &self.requests[id];
        let me = self.first_rank.at(request.owner);
        match request.body {
            Body::Received { source, order, .. } => Some(name(source, me, order)),
            _ => Some(self.messages.get(request.message)?.envelope.name(me)),
        }
    }

    /// The current clock is about to move to a request's completion, and leaves it as it is.
    #[cold]
    pub(crate) fn note_inspection(&self, id: RequestId) {
        let completion = self.requests[id].completion;
        dependencies::with(|observer| match self.message_of(id) {
            Some(message) => observer.message_awaited(message, completion),
            None => observer.request_awaited(id, completion),
        });
    }

    /// Nobody will wait for a request.
    #[cold]
    pub(crate) fn note_discarding(&self, id: RequestId) {
        if let Some(message) = self.message_of(id) {
            dependencies::with(|observer| observer.message_dropped(message));
        }
    }

    /// Sends a message's cause ahead of it, to another native process.
    #[cold]
    pub(crate) fn post_cause(&mut self, message: MessageName, time: Time) {
        if let Some(cause) = dependencies::with(|observer| observer.export(message)) {
            let process = self.partition.owner(message.destination.get());
            self.link.post(process, time, &[&[record::CAUSE], &cause]);
        }
    }
}
