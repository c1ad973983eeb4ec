//! Messages under the models in which they contend: LogGP and packets.
//!
//! The bytes go straight to the destination's native process and wait there. The network carries
//! only their number, and says when the first and the last of them arrive. A message above the
//! eager limit is announced by an empty one, and its bytes follow the receiver's answer.

use crate::Engine;
use crate::disk::Parcel;
use crate::message::{Envelope, Kind, MessageId, Outgoing, SENT, take};
use crate::queue::Pattern;
use rustc_hash::FxHashMap;
use xsim_base::{LocalRank, WorldRank, advance, context, later};
use xsim_network::fabric::{Fabric, Notice, NoticeKind, Transfer};
use xsim_network::packet::Usage;
use xsim_pdes::Time;
use zerocopy::IntoBytes;

/// The network's own record of a shorter message takes more memory than its bytes.
const LEAST_PARKED: usize = 512;

pub(crate) struct Congestion {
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
    pub fn overhead(&self, from: WorldRank, to: WorldRank) -> Time {
        if from == to {
            Time::ZERO
        } else {
            self.fabric.endpoint(from.get(), to.get()).overhead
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
    pub(crate) fn next_transfer_time(&self) -> Time {
        self.congestion
            .as_ref()
            .map_or(Time::NEVER, |congestion| congestion.fabric.next_time())
    }

    pub(crate) fn network_usage(&mut self) -> Option<Usage> {
        self.congestion.as_ref()?.fabric.usage(&mut self.link)
    }

    /// Whether a message of this length waits for its receiver.
    #[inline(always)]
    pub(crate) fn is_rendezvous(&self, from: WorldRank, to: WorldRank, length: usize) -> bool {
        let is_long =
            |c: &Congestion| length as u64 > c.fabric.endpoint(from.get(), to.get()).eager;
        from != to && self.congestion.as_deref().is_some_and(is_long)
    }

    /// Moves the current clock to the end of a receive whose last byte arrives at `tail`.
    #[inline(always)]
    pub(crate) fn charge_receive(&self, source: WorldRank, order: u64, tail: Time) {
        context::advance_to(tail);
        if let Some(congestion) = &self.congestion {
            advance(congestion.overhead(source, context::world_rank()));
        }
        xsim_observe::message_received(source, order);
    }

    #[inline(never)]
    pub(crate) fn inject(
        &mut self,
        to: WorldRank,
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
                source: source.get(),
                destination: to.get(),
                bytes: carried,
                order,
                token,
            },
        );
        match self.local(to) {
            Some(_) => self.expect_transfer(token, envelope, bytes),
            None => self.post(
                to,
                later(at, self.lookahead),
                envelope,
                bytes.bytes(),
                token.as_bytes(),
            ),
        }
    }

    pub(crate) fn expect_transfer(&mut self, token: u64, envelope: Envelope, bytes: Outgoing) {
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

    pub(crate) fn receive_fabric_record(&mut self, time: Time, record: &[u8]) {
        self.congestion().fabric.receive(time, record);
    }

    /// Runs the network up to `before`, or until a byte arrives that a rank may be waiting for.
    pub(crate) fn advance_transfers(&mut self, before: Time) {
        let congestion = self
            .congestion
            .as_mut()
            .expect("the network is a contended one");
        let mut notices = std::mem::take(&mut congestion.notices);
        if let Err(overflow) = congestion
            .fabric
            .advance(before, &mut self.link, &mut notices)
        {
            xsim_base::fail(1, format_args!("in the network: {overflow}"));
        }
        for notice in notices.drain(..) {
            self.now = notice.time;
            let local = self
                .local(WorldRank::new(notice.destination))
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

    fn head_arrives(&mut self, local: LocalRank, message: MessageId, notice: Notice) {
        let envelope = self.envelope(message);
        envelope.head = notice.time.picos();
        if matches!(
            envelope.kind,
            Kind::PointToPoint { .. } | Kind::Channel { .. }
        ) {
            if envelope.rendezvous {
                self.congestion().in_flight.insert(notice.token, ANNOUNCED);
            }
            self.arrive_stored(local, message);
        }
    }

    fn tail_arrives(&mut self, local: LocalRank, message: MessageId, time: Time) {
        let envelope = self.envelope(message);
        envelope.tail = time.picos();
        let envelope = *envelope;
        match envelope.kind {
            Kind::PointToPoint { .. } | Kind::Channel { .. } => {
                xsim_observe::message_arrives(time);
                if let Some(receive) = self.messages[message].receive {
                    self.land(receive.get());
                }
            }
            Kind::Active { .. } => {
                xsim_observe::message_arrives(time);
                self.arrive_stored(local, message);
            }
            Kind::Matched { send } => {
                self.release(message);
                self.complete(send, time);
            }
            Kind::Clear { announced } => self.send_bulk(local, message, announced, time),
            Kind::Bulk { announced } => {
                self.release(message);
                self.tail_arrives(local, announced, time);
            }
        }
    }

    /// Asks for the bytes of an announced message, in an answer with this pattern and order.
    pub(crate) fn clear_to_send(
        &mut self,
        announced: MessageId,
        at: Time,
        pattern: Pattern,
        order: u64,
    ) {
        let message = &self.messages[announced];
        let wanted = [message.payload.len() as u64, message.envelope.order];
        let mut answer = Envelope::new(Kind::Clear { announced }, pattern, order);
        answer.send = message.envelope.send;
        let sender = message.envelope.pattern.source;
        self.inject(sender, at, answer, Outgoing::Borrowed(wanted.as_bytes()), 0);
    }

    fn send_bulk(&mut self, local: LocalRank, clear: MessageId, announced: MessageId, at: Time) {
        let clear = self.release(clear);
        let ([length, order], _) = take::<[u64; 2]>(&clear.payload);
        let (me, receiver) = (self.first_rank.at(local), clear.envelope.pattern.source);
        let pattern = Pattern {
            source: me,
            ..clear.envelope.pattern
        };
        let bulk = Envelope::new(Kind::Bulk { announced }, pattern, order);
        self.inject(receiver, at, bulk, Outgoing::Borrowed(&[]), length);
        if clear.envelope.send != SENT {
            let leaving = self.network.path(me.get(), receiver.get()).transfer(length);
            self.complete(clear.envelope.send, later(at, leaving));
        }
    }
}

/// Stands in `in_flight` for an announcement, whose own last byte means nothing.
const ANNOUNCED: MessageId = MessageId::MAX;
