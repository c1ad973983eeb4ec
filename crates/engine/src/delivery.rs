//! Matches messages with receives at their destination.
//!
//! Given the order of a rank's receives and the order of its messages, the matching does not depend
//! on how the two interleave. Named receives need only each sender's own order, which the host
//! keeps. For a wildcard the rank switches to *time order*: its messages wait in the event queue.

use crate::Engine;
use crate::alarm::{ALARM, Timed};
use crate::message::{Envelope, Kind, Message, MessageId, NO_MESSAGE, Outgoing, RequestId, SENT};
use crate::queue::{Pattern, Place};
use crate::record::{Status, TimeOrder};
use crate::request::{Body, Found};
use std::num::NonZero;
use xsim_base::LocalRank;
use xsim_observe::dependencies;

/// Named receives in a row after which a rank leaves time order.
const PATIENCE: u32 = 64;

impl Engine {
    #[inline(always)]
    pub(crate) fn keep(&mut self, envelope: Envelope, bytes: Outgoing) -> MessageId {
        self.pacing.count_kept(bytes.bytes().len());
        let id = self.messages.insert(Message::without_bytes(envelope));
        bytes.move_into(&mut self.messages[id].payload);
        id
    }

    #[inline(always)]
    pub(crate) fn release(&mut self, id: MessageId) -> Message {
        let message = self.messages.remove(id);
        self.pacing.count_released(message.payload.len());
        message
    }

    #[inline(always)]
    pub(crate) fn envelope(&mut self, id: MessageId) -> &mut Envelope {
        &mut self.messages[id].envelope
    }

    #[inline(always)]
    fn waits_for_its_time(&mut self, local: LocalRank, envelope: &Envelope) -> bool {
        envelope.is_active()
            || envelope.is_point_to_point() && self.rank(local).time_order.is_some()
    }

    /// Takes a message whose times are known, at any moment before they are reached.
    #[inline(always)]
    pub(crate) fn arrive(&mut self, local: LocalRank, envelope: Envelope, bytes: Outgoing) {
        match envelope.kind {
            Kind::Matched { send } => {
                let answer = envelope.name(self.first_rank.at(local));
                dependencies::note(move |observer| observer.send_answered(send, answer));
                return self.complete(send, envelope.tail());
            }
            Kind::FileRequest { .. } => {
                let message = self.keep(envelope, bytes);
                return self.hold(local, message);
            }
            _ => {}
        }
        if self.waits_for_its_time(local, &envelope) {
            if self.pacing.is_flooded() || !self.backlogs.is_empty() {
                return self.hold_in_flood(local, envelope, bytes);
            }
            let message = self.keep(envelope, bytes);
            return self.hold(local, message);
        }
        let receive = self.take_receive(local, envelope.pattern);
        if let Some(id) = receive.filter(|_| envelope.send == SENT)
            && self.try_land(id, &envelope, bytes.bytes())
        {
            return;
        }
        let message = self.keep(envelope, bytes);
        self.hand_over(local, receive, message);
    }

    /// Takes a stored message whose first byte has crossed a contended network.
    pub(crate) fn arrive_stored(&mut self, local: LocalRank, message: MessageId) {
        let envelope = *self.envelope(message);
        if self.waits_for_its_time(local, &envelope) {
            self.hold(local, message)
        } else {
            self.deliver(local, message)
        }
    }

    #[inline(never)]
    pub(crate) fn hold(&mut self, local: LocalRank, message: MessageId) {
        let envelope = *self.envelope(message);
        // An active message on a contended network gets here only with its last byte.
        let time = if envelope.is_active() {
            envelope.head().max(self.now)
        } else {
            envelope.head()
        };
        let (source, order) = (envelope.pattern.source, envelope.order);
        self.rank(local).held += 1;
        self.events.push(Timed {
            time,
            source,
            order,
            rank: local,
            message,
        });
    }

    /// The message of `event` has left the event queue.
    #[inline(always)]
    pub(crate) fn end_hold(&mut self, event: &Timed) {
        self.rank(event.rank).held -= 1;
        if !self.backlogs.is_empty() {
            self.draw_from_backlog(event.rank, event.source, event.message);
        }
    }

    /// Spares a rank that would block on `wanted` the wait, if the next event is its message and
    /// nothing can come before it: whatever else can run reaches it a lookahead from now at best.
    #[inline(never)]
    pub(crate) fn deliver_ahead(&mut self, local: LocalRank, wanted: Pattern) {
        let rank = &self.ranks[local.index()];
        if !rank.arrived.is_empty() || !rank.posted.is_empty() || self.congestion.is_some() {
            return;
        }
        let safe = (self.now.saturating_add(self.lookahead)).min(self.link.horizon());
        let is_due =
            |event: &&Timed| event.rank == local && event.source != ALARM && event.time < safe;
        let is_wanted = |event: &Timed| {
            let envelope = &self.messages[event.message].envelope;
            envelope.is_point_to_point() && wanted.takes(envelope.pattern)
        };
        if self.events.peek().filter(is_due).is_some_and(is_wanted)
            && let Some(event) = self.events.pop_ahead()
        {
            self.end_hold(&event);
            self.deliver_held(&event);
        }
    }

    /// Takes a point-to-point message whose time has come, or a request to the file system.
    #[inline(always)]
    pub(crate) fn deliver_held(&mut self, event: &Timed) {
        if let Kind::FileRequest { send } = self.envelope(event.message).kind {
            return self.serve_file_request(event, send);
        }
        let key = (event.time, event.source);
        let mut is_late = false;
        if let Some(order) = &mut self.rank(event.rank).time_order {
            // Only a rank's message to itself, which is free, can come after a later one.
            is_late = key < order.latest;
            order.latest = order.latest.max(key);
        }
        self.deliver(event.rank, event.message);
        if is_late {
            self.sort_arrived(event.rank, |_| false);
        }
    }

    #[inline(always)]
    fn deliver(&mut self, local: LocalRank, message: MessageId) {
        let pattern = self.envelope(message).pattern;
        let receive = self.take_receive(local, pattern);
        self.hand_over(local, receive, message);
    }

    /// Takes the oldest receive that wants the message out of the rank's queue.
    #[inline(always)]
    fn take_receive(&mut self, local: LocalRank, message: Pattern) -> Option<RequestId> {
        let place = self.ranks[local.index()]
            .posted
            .find_receive(&mut self.requests, message)?;
        self.withdraw(local, place);
        Some(place.id)
    }

    #[inline(always)]
    pub(crate) fn withdraw(&mut self, local: LocalRank, place: Place) {
        let rank = &mut self.ranks[local.index()];
        rank.posted.remove(&mut self.requests, place);
        if let Some(order) = &mut rank.time_order {
            order.wildcards -= u32::from(self.requests[place.id].needs_time_order);
        }
    }

    #[inline(always)]
    fn hand_over(&mut self, local: LocalRank, receive: Option<RequestId>, message: MessageId) {
        match receive {
            Some(id) if matches!(self.request(id).body, Body::Probe) => {
                self.ranks[local.index()]
                    .arrived
                    .push(&mut self.messages, message);
                self.answer_probe(id, message);
            }
            Some(id) => self.pair(id, message),
            None if self.rank(local).status == Status::Finished => self.abandon(local, message),
            None => self.ranks[local.index()]
                .arrived
                .push(&mut self.messages, message),
        }
    }

    pub(crate) fn answer_probe(&mut self, id: RequestId, message: MessageId) {
        let Message {
            envelope, payload, ..
        } = &self.messages[message];
        let (request, head) = (&mut self.requests[id], envelope.head());
        request.body = Body::Probed(Found::new(envelope, payload.len()));
        let found = envelope.name(self.first_rank.at(request.owner));
        dependencies::note(move |observer| observer.probe_answered(id, found));
        self.complete(id, head);
    }

    /// Gives a message to the receive that matched it.
    #[inline(never)]
    pub(crate) fn pair(&mut self, id: RequestId, message: MessageId) {
        self.messages[message].receive = NonZero::new(id);
        let envelope = *self.envelope(message);
        self.request(id).message = message;
        if envelope.send != SENT || envelope.rendezvous {
            self.answer_sender(id, message);
        }
        if matches!(self.request(id).body, Body::Claim) {
            self.complete(id, envelope.head());
        } else if envelope.tail() != xsim_pdes::Time::NEVER {
            self.land(id);
        }
    }

    /// Tells a sender who waits for it that a receive has matched.
    #[inline(never)]
    fn answer_sender(&mut self, id: RequestId, message: MessageId) {
        let (matched, request) = (self.messages[message].envelope, &self.requests[id]);
        let (at, me) = (
            request.since.max(matched.head()),
            self.first_rank.at(request.owner),
        );
        let pattern = Pattern {
            source: me,
            ..matched.pattern
        };
        if dependencies::is_on() {
            self.note_answer(id, &matched);
        }
        if matched.rendezvous {
            return self.clear_to_send(message, at, pattern, request.order);
        }
        let answer = Envelope::new(Kind::Matched { send: matched.send }, pattern, request.order);
        self.send_at(
            matched.pattern.source,
            at,
            answer,
            Outgoing::Borrowed(&[]),
            0,
        );
    }

    /// The last byte of a request's message has a time.
    #[inline(always)]
    pub(crate) fn land(&mut self, id: RequestId) {
        let request = &mut self.requests[id];
        let Message {
            envelope, payload, ..
        } = &self.messages[request.message];
        let (message, envelope) = (request.message, *envelope);
        match &request.body {
            Body::Claim => {}
            Body::Receive(buffer) if buffer.try_store(payload) => {
                let length = self.release(message).payload.len();
                self.complete_receive(id, &envelope, length);
            }
            Body::Receive(_) => self.complete(id, envelope.tail()),
            _ => self.ready_requests.push_back(id),
        }
    }

    /// Copies bytes straight from the sender to a waiting receive, if its buffer is at hand.
    #[inline(always)]
    fn try_land(&mut self, id: RequestId, envelope: &Envelope, bytes: &[u8]) -> bool {
        let request = self.request(id);
        let stored = matches!(&request.body, Body::Receive(buffer) if buffer.try_store(bytes));
        if stored {
            self.complete_receive(id, envelope, bytes.len());
        }
        stored
    }

    #[inline(always)]
    fn complete_receive(&mut self, id: RequestId, envelope: &Envelope, length: usize) {
        let request = self.request(id);
        request.body = Body::Received {
            found: Found::new(envelope, length),
            source: envelope.pattern.source,
            order: envelope.order,
        };
        request.message = NO_MESSAGE;
        self.complete(id, envelope.tail());
    }

    /// Readies a rank for a receive or probe that does or does not need time order.
    #[inline(always)]
    pub(crate) fn choose_order(&mut self, local: LocalRank, needs_time_order: bool) {
        let rank = self.rank(local);
        match &mut rank.time_order {
            None if needs_time_order => self.enter_time_order(local),
            None => {}
            Some(order) if needs_time_order => order.patience = order.patience.max(PATIENCE),
            Some(order) if order.patience > 0 => order.patience -= 1,
            Some(order) if order.wildcards == 0 && rank.held == 0 => rank.time_order = None,
            Some(_) => {}
        }
    }

    #[cold]
    fn enter_time_order(&mut self, local: LocalRank) {
        let now = self.now;
        let sorted = self.sort_arrived(local, |envelope| envelope.head() >= now);
        // A long queue is slow to sort, so it stays in order for longer.
        let patience = PATIENCE.saturating_add(sorted as u32);
        self.rank(local).time_order = Some(Box::new(TimeOrder {
            patience,
            ..Default::default()
        }));
    }

    /// Sorts a rank's point-to-point messages by time, and moves those that are `early` to the event
    /// queue. Returns how many messages it had.
    #[cold]
    fn sort_arrived(&mut self, local: LocalRank, early: impl Fn(&Envelope) -> bool) -> usize {
        let mut arrived = self.ranks[local.index()].arrived.drain(&mut self.messages);
        arrived.sort_by_key(|&id| {
            let envelope = &self.messages[id].envelope;
            envelope
                .is_point_to_point()
                .then_some((envelope.head, envelope.pattern.source))
        });
        for &message in &arrived {
            let envelope = self.envelope(message);
            if envelope.is_point_to_point() && early(envelope) {
                self.hold(local, message);
            } else {
                self.ranks[local.index()]
                    .arrived
                    .push(&mut self.messages, message);
            }
        }
        arrived.len()
    }
}
