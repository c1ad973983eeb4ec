//! Messages under the models in which they contend: LogGP and packets.
//!
//! The bytes go straight to the destination's native process and wait there. The network carries
//! only their number, and says when the first and the last of them arrive. A message above the
//! eager limit is announced by an empty one, and its bytes follow the receiver's answer.

mod departure;

use crate::disk::Parcel;
use crate::message::{Envelope, Kind, MessageId, Outgoing, RequestId, SENT, take};
use crate::queue::Pattern;
use crate::{Engine, causes};
use rustc_hash::{FxHashMap, FxHashSet};
use xsim_base::{LocalRank, WorldRank, advance, context, later};
use xsim_network::fabric::{Cargo, Fabric, Notice, NoticeKind, Transfer, Wanted};
use xsim_network::packet::Usage;
use xsim_observe::dependencies;
use xsim_pdes::Time;
use zerocopy::IntoBytes;

/// The network's own record of a shorter message takes more memory than its bytes.
const LEAST_PARKED: usize = 512;

/// Marks a token that is its message's number in this process, which needs no look-up.
const STORED: u64 = 1 << 63;

pub(crate) struct Congestion {
    pub fabric: Box<dyn Fabric>,
    /// The messages of all other tokens.
    in_flight: FxHashMap<u64, MessageId>,
    /// The bytes of a flood, which wait on disk until the first of them arrives.
    parked: FxHashMap<u64, Parcel>,
    /// By sender and order: the prices of announced messages that hold fewer bytes than that.
    announced: FxHashMap<(WorldRank, u64), u64>,
    /// By token: the requests that end with a notice at their own rank.
    waiters: FxHashMap<u64, RequestId>,
    /// The sends that wait for their receivers and for their buffers, and have heard of neither.
    awaiting_both: FxHashSet<RequestId>,
    /// By rank: the bytes that it has sent since it last waited for its buffer.
    unasked: Vec<u16>,
    injected: u64,
    notices: Vec<Notice>,
}

impl Congestion {
    pub fn new(fabric: Box<dyn Fabric>) -> Box<Congestion> {
        Box::new(Congestion {
            fabric,
            in_flight: FxHashMap::default(),
            parked: FxHashMap::default(),
            announced: FxHashMap::default(),
            waiters: FxHashMap::default(),
            awaiting_both: FxHashSet::default(),
            unasked: Vec::new(),
            injected: 0,
            notices: Vec::new(),
        })
    }
}

/// The notices that a message's destination needs.
#[inline]
fn wanted_for(envelope: &Envelope) -> Wanted {
    match envelope.kind {
        _ if envelope.rendezvous => Wanted::HEAD,
        Kind::PointToPoint { .. } => Wanted::HEAD_AND_TAIL,
        Kind::Channel { .. } if envelope.send != SENT => Wanted::HEAD_AND_TAIL,
        _ => Wanted::TAIL,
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
        self.congestion.is_some()
            && length as u64 > self.network.endpoint(from.get(), to.get()).eager
    }

    /// Moves the current clock to the end of a receive whose last byte arrives at `tail`.
    #[inline(always)]
    pub(crate) fn charge_receive(&self, source: WorldRank, order: u64, tail: Time) {
        dependencies::note(move |observer| {
            observer.message_taken(causes::name(source, context::world_rank(), order), tail)
        });
        context::advance_to(tail);
        if self.congestion.is_some() {
            self.charge_overhead(source, context::world_rank());
        }
        xsim_observe::message_received(source, order);
    }

    /// Charges the processor time that a message takes at each end.
    #[inline(never)]
    pub(crate) fn charge_overhead(&self, from: WorldRank, to: WorldRank) {
        advance(self.network.endpoint(from.get(), to.get()).overhead);
    }

    /// One that no other process uses.
    fn next_token(&mut self) -> u64 {
        let (process, processes) = (self.link.process() as u64, self.link.processes() as u64);
        let injected = &mut self.congestion().injected;
        *injected += 1;
        *injected * processes + process
    }

    /// `leaving`, unless it is [`SENT`], waits until the message is in its send buffer.
    #[inline(never)]
    pub(crate) fn inject(
        &mut self,
        to: WorldRank,
        at: Time,
        envelope: Envelope,
        bytes: Outgoing,
        (priced, leaving): (u64, RequestId),
    ) {
        if envelope.rendezvous && priced != bytes.bytes().len() as u64 {
            let name = (envelope.pattern.source, envelope.order);
            self.congestion().announced.insert(name, priced);
        }
        if leaving != SENT {
            dependencies::note(|observer| observer.send_drains(leaving, envelope.name(to)));
        }
        let token = match self.local(to) {
            Some(_) if !self.pacing.is_flooded() => STORED | u64::from(self.keep(envelope, bytes)),
            Some(_) => {
                let token = self.next_token();
                self.expect_transfer(token, envelope, bytes);
                token
            }
            None => {
                let (token, time) = (self.next_token(), later(at, self.lookahead));
                self.post(to, time, envelope, bytes.bytes(), token.as_bytes());
                token
            }
        };
        let transfer = Transfer {
            source: envelope.pattern.source.get(),
            order: envelope.order,
            destination: to.get(),
            bytes: if envelope.rendezvous { 0 } else { priced },
            token,
            cargo: Cargo::Message,
            wanted: wanted_for(&envelope),
        };
        self.congestion().start(at, transfer, leaving);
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
            self.take_notice(notice);
        }
        self.congestion().notices = notices;
    }

    #[inline]
    fn take_notice(&mut self, notice: Notice) {
        let (token, time) = (notice.token, notice.time);
        if notice.kind == NoticeKind::Sent || notice.source == notice.destination {
            let waiter = self.congestion().waiters.remove(&token);
            return self.send_progresses(waiter.expect("a request asked for it"), time);
        }
        let local = self
            .local(WorldRank::new(notice.destination))
            .expect("the notice is for this process");
        let message = match token & STORED {
            STORED => token as MessageId,
            _ => self.look_up(notice),
        };
        let envelope = self.envelope(message);
        let is_matched_whole =
            envelope.head() == Time::NEVER && matches!(envelope.kind, Kind::Channel { .. });
        envelope.head = envelope.head.min(time.picos());
        if notice.kind == NoticeKind::Tail {
            self.tail_arrives(local, message, time);
        }
        if notice.kind == NoticeKind::Head || is_matched_whole {
            self.arrive_stored(local, message);
        }
    }

    /// The message of a notice whose token is not its number. Its last notice ends the entry.
    fn look_up(&mut self, notice: Notice) -> MessageId {
        if !self.congestion().parked.is_empty() {
            self.unpark(notice.token);
        }
        let message = self.congestion().in_flight[&notice.token];
        if notice.kind == NoticeKind::Tail || self.envelope(message).rendezvous {
            self.congestion().in_flight.remove(&notice.token);
        }
        message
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
                let answer = envelope.name(self.first_rank.at(local));
                dependencies::note(|observer| observer.send_answered(send, answer));
                self.send_progresses(send, time);
            }
            Kind::FileRequest { .. } => unreachable!("it travels outside the network"),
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
        let length = self.messages[announced].payload.len() as u64;
        let message = *self.envelope(announced);
        let mut answer = Envelope::new(Kind::Clear { announced }, pattern, order);
        answer.send = message.send;
        let (sender, wanted) = (message.pattern.source, [length, message.order]);
        self.inject(
            sender,
            at,
            answer,
            Outgoing::Borrowed(wanted.as_bytes()),
            (0, SENT),
        );
    }

    fn send_bulk(&mut self, local: LocalRank, clear: MessageId, announced: MessageId, at: Time) {
        let clear = self.release(clear);
        let ([length, order], _) = take::<[u64; 2]>(&clear.payload);
        let (me, receiver) = (self.first_rank.at(local), clear.envelope.pattern.source);
        let priced = self.congestion().announced.remove(&(me, order));
        let length = priced.unwrap_or(length);
        let pattern = Pattern {
            source: me,
            ..clear.envelope.pattern
        };
        let bulk = Envelope::new(Kind::Bulk { announced }, pattern, order);
        let send = clear.envelope.send;
        if send != SENT {
            // The bytes go straight from the sender's own buffer, and so hold it until they have left.
            let leaving = self.network.path(me.get(), receiver.get()).transfer(length);
            self.request(send).since = later(at, leaving);
        }
        if dependencies::is_on() {
            self.note_bulk(clear.envelope.name(me), at, order, length);
        }
        self.inject(receiver, at, bulk, Outgoing::Borrowed(&[]), (length, send));
    }
}
