//! Messages under the models in which they contend: LogGP and packets.
//!
//! The bytes go straight to the destination's native process and wait there. The network carries
//! only their number, and says when the first and the last of them arrive. A message above the
//! eager limit is announced by an empty one, and its bytes follow the receiver's answer.

use super::disk::Parcel;
use super::message::{Envelope, Kind, MessageId, Outgoing};
use super::queue::Pattern;
use super::request::SENT;
use super::transmit::take;
use super::{Engine, context};
use crate::runtime;
use rustc_hash::FxHashMap;
use xsim_network::fabric::{Fabric, Notice, NoticeKind, Transfer};
use xsim_network::packet::Usage;
use xsim_pdes::Time;
use zerocopy::IntoBytes;

/// The network's own record of a shorter message takes more memory than its bytes.
const LEAST_PARKED: usize = 512;

pub(super) struct Congestion {
    fabric: Box<dyn Fabric>,
    in_flight: FxHashMap<u64, MessageId>,
    /// The bytes of a flood, which wait on disk until the first of them arrives.
    parked: FxHashMap<u64, Parcel>,
    injected: u64,
    notices: Vec<Notice>,
}

impl Congestion {
    pub fn new(fabric: Box<dyn Fabric>) -> Box<Congestion> {
        Box::new(Congestion {
            fabric,
            in_flight: FxHashMap::default(),
            parked: FxHashMap::default(),
            injected: 0,
            notices: Vec::new(),
        })
    }

    /// The processor time that a message takes at each end.
    pub fn overhead(&self, from: u32, to: u32) -> Time {
        if from == to {
            Time::ZERO
        } else {
            self.fabric.endpoint(from, to).overhead
        }
    }
}

impl Engine {
    fn congestion(&mut self) -> &mut Congestion {
        self.congestion
            .as_mut()
            .expect("the network is a contended one")
    }

    #[inline(always)]
    pub(super) fn next_transfer_time(&self) -> Time {
        self.congestion
            .as_ref()
            .map_or(Time::NEVER, |congestion| congestion.fabric.next_time())
    }

    /// The use of links and buffers, if the model has them. Every native process asks, after the run.
    pub fn network_usage(&mut self) -> Option<Usage> {
        self.congestion.as_ref()?.fabric.usage(&mut self.link)
    }

    /// Whether a message of this length waits for its receiver.
    #[inline(always)]
    pub(super) fn is_rendezvous(&self, from: u32, to: u32, length: usize) -> bool {
        let is_long = |c: &Congestion| length as u64 > c.fabric.endpoint(from, to).eager;
        from != to && self.congestion.as_deref().is_some_and(is_long)
    }

    /// Moves the current clock to the end of a receive whose last byte arrives at `tail`.
    #[inline(always)]
    pub(super) fn charge_receive(&self, source: u32, order: u64, tail: Time) {
        context::advance_to(tail);
        if let Some(congestion) = &self.congestion {
            context::advance(congestion.overhead(source, context::world_rank()));
        }
        runtime::trace::message_received(source, order);
    }

    #[inline(never)]
    pub(super) fn inject(
        &mut self,
        to: u32,
        at: Time,
        envelope: Envelope,
        bytes: Outgoing,
        priced: u64,
    ) {
        let (process, processes) = (self.link.process() as u64, self.link.processes() as u64);
        let congestion = self.congestion();
        let token = congestion.injected * processes + process;
        congestion.injected += 1;
        let (source, order) = (envelope.pattern.source, envelope.order);
        let carried = if envelope.rendezvous { 0 } else { priced };
        congestion.fabric.inject(
            at,
            Transfer {
                source,
                destination: to,
                bytes: carried,
                order,
                token,
            },
        );
        match self.local(to) {
            Some(_) => self.expect_transfer(token, envelope, bytes),
            None => self.post(
                to,
                context::later(at, self.lookahead),
                envelope,
                bytes.bytes(),
                token.as_bytes(),
            ),
        }
    }

    pub(super) fn expect_transfer(&mut self, token: u64, envelope: Envelope, bytes: Outgoing) {
        let is_worth_parking = self.pacing.is_flooded() && bytes.bytes().len() >= LEAST_PARKED;
        let parcel = is_worth_parking.then(|| self.disk.put(bytes.bytes()));
        let message = match parcel.flatten() {
            Some(parcel) => {
                self.congestion().parked.insert(token, parcel);
                self.keep(envelope, Outgoing::Borrowed(&[]))
            }
            None => self.keep(envelope, bytes),
        };
        self.congestion().in_flight.insert(token, message);
    }

    #[cold]
    fn unpark(&mut self, token: u64) {
        if let Some(parcel) = self.congestion().parked.remove(&token) {
            let empty = self.congestion().in_flight[&token];
            let (envelope, bytes) = (self.release(empty).envelope, self.disk.take(parcel));
            let message = self.keep(envelope, Outgoing::Borrowed(&bytes));
            self.congestion().in_flight.insert(token, message);
        }
    }

    pub(super) fn receive_fabric_record(&mut self, time: Time, record: &[u8]) {
        self.congestion().fabric.receive(time, record);
    }

    /// Runs the network up to `before`, or until a byte arrives that a rank may be waiting for.
    pub(super) fn advance_transfers(&mut self, before: Time) {
        let congestion = self
            .congestion
            .as_mut()
            .expect("the network is a contended one");
        let mut notices = std::mem::take(&mut congestion.notices);
        if let Err(overflow) = congestion
            .fabric
            .advance(before, &mut self.link, &mut notices)
        {
            runtime::fail(1, format_args!("in the network: {overflow}"));
        }
        for notice in notices.drain(..) {
            self.now = notice.time;
            let local = self
                .local(notice.destination)
                .expect("the notice is for this process");
            if !self.congestion().parked.is_empty() {
                self.unpark(notice.token);
            }
            let in_flight = &mut self.congestion().in_flight;
            let message = in_flight[&notice.token];
            match notice.kind {
                NoticeKind::Head => self.head_arrives(local, message, notice),
                NoticeKind::Tail => {
                    if in_flight.remove(&notice.token) != Some(ANNOUNCED) {
                        self.tail_arrives(local, message, notice.time);
                    }
                }
            }
        }
        self.congestion().notices = notices;
    }

    fn head_arrives(&mut self, local: u32, message: MessageId, notice: Notice) {
        let envelope = self.envelope(message);
        envelope.head = notice.time.picos();
        if matches!(envelope.kind, Kind::PointToPoint | Kind::Channel) {
            if envelope.rendezvous {
                self.congestion().in_flight.insert(notice.token, ANNOUNCED);
            }
            self.arrive_stored(local, message);
        }
    }

    fn tail_arrives(&mut self, local: u32, message: MessageId, time: Time) {
        let envelope = self.envelope(message);
        envelope.tail = time.picos();
        let envelope = *envelope;
        match envelope.kind {
            Kind::PointToPoint | Kind::Channel => {
                self.statistics.count_arrival(time);
                if envelope.matched {
                    self.land(envelope.link);
                }
            }
            Kind::Active => {
                self.statistics.count_arrival(time);
                self.arrive_stored(local, message);
            }
            Kind::Matched => {
                self.release(message);
                self.complete(envelope.request, time);
            }
            Kind::Clear => self.send_bulk(local, message, time),
            Kind::Bulk => {
                self.release(message);
                self.tail_arrives(local, envelope.label, time);
            }
        }
    }

    /// Asks for the bytes of an announced message. `answer` names the message and the send.
    pub(super) fn clear_to_send(
        &mut self,
        sender: u32,
        at: Time,
        mut answer: Envelope,
        announced: MessageId,
    ) {
        answer.kind = Kind::Clear;
        let announced = &self.messages[announced];
        let wanted = [announced.payload.len() as u64, announced.envelope.order];
        self.inject(sender, at, answer, Outgoing::Borrowed(wanted.as_bytes()), 0);
    }

    fn send_bulk(&mut self, local: u32, clear: MessageId, at: Time) {
        let clear = self.release(clear);
        let ([length, order], _) = take::<[u64; 2]>(&clear.payload);
        let (me, receiver) = (self.first_rank + local, clear.envelope.pattern.source);
        let pattern = Pattern {
            source: me,
            ..clear.envelope.pattern
        };
        let bulk = Envelope::new(Kind::Bulk, pattern, clear.envelope.label, order);
        self.inject(receiver, at, bulk, Outgoing::Borrowed(&[]), length);
        if clear.envelope.request != SENT {
            let leaving = self.network.path(me, receiver).transfer(length);
            self.complete(clear.envelope.request, context::later(at, leaving));
        }
    }
}

/// Stands in `in_flight` for an announcement, whose own last byte means nothing.
const ANNOUNCED: MessageId = MessageId::MAX;
