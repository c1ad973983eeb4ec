//! Prices a message and takes it to the native process of its destination.

use crate::Engine;
use crate::message::{Envelope, Kind, Outgoing, RequestId, SENT, record, take};
use xsim_base::{LocalRank, WorldRank, context, later};
use xsim_network::fabric;
use xsim_observe::dependencies;
use xsim_pdes::Time;
use xsim_rank::hollow;
use zerocopy::IntoBytes;

/// With so few ranks to run in between, a batch would sit out its sender's whole next computation.
const FEW_RANKS: usize = 4;

impl Engine {
    /// The place of a rank that messages get to without a link or a contended network.
    #[inline(always)]
    pub(crate) fn direct_destination(&self, to: WorldRank) -> Option<LocalRank> {
        self.local(to).filter(|_| self.congestion.is_none())
    }

    /// [`Engine::send`] to a direct destination. Nothing here takes the envelope's address, so it
    /// stays in registers, which halves the cost of a small message.
    #[inline(always)]
    pub(crate) fn send_directly(
        &mut self,
        local: LocalRank,
        mut envelope: Envelope,
        bytes: Outgoing,
        priced: u64,
    ) {
        let to = self.first_rank.at(local);
        self.count_sent(to, &envelope, bytes.bytes().len(), priced);
        let (head, tail) = self.arrival(envelope.pattern.source, to, context::now(), priced);
        (envelope.head, envelope.tail) = (head.picos(), tail.picos());
        xsim_observe::message_arrives(tail);
        self.arrive(local, envelope, bytes);
    }

    /// When the first and last bytes arrive, under the latency model.
    #[inline(always)]
    fn arrival(&mut self, from: WorldRank, to: WorldRank, at: Time, priced: u64) -> (Time, Time) {
        let path = self.network.path(from.get(), to.get());
        let head = later(at, path.latency);
        let tail = later(head, path.transfer(priced));
        self.count_load(from, to, head, priced);
        (head, tail)
    }

    /// Sends from the current rank, now. `priced` is the length as far as the network goes.
    #[inline]
    pub(crate) fn send(&mut self, to: WorldRank, envelope: Envelope, bytes: Outgoing, priced: u64) {
        self.send_and_tell(to, envelope, bytes, priced, SENT);
    }

    /// `leaving`, unless it is [`SENT`], waits until a contended network has the message in its buffer.
    #[inline(never)]
    pub(crate) fn send_and_tell(
        &mut self,
        to: WorldRank,
        envelope: Envelope,
        bytes: Outgoing,
        priced: u64,
        leaving: RequestId,
    ) {
        let from = envelope.pattern.source;
        if self.congestion.is_some() && from != to {
            self.charge_overhead(from, to);
            self.count_sent(to, &envelope, bytes.bytes().len(), priced);
            return self.inject(to, context::now(), envelope, bytes, (priced, leaving));
        }
        if self.congestion.is_some() && !envelope.is_active() {
            self.copy_to_self(priced, envelope.order, leaving);
        }
        self.count_sent(to, &envelope, bytes.bytes().len(), priced);
        self.send_at(to, context::now(), envelope, bytes, priced);
    }

    #[inline(always)]
    pub(crate) fn count_sent(
        &mut self,
        to: WorldRank,
        envelope: &Envelope,
        length: usize,
        priced: u64,
    ) {
        self.pacing.count_sent(length, self.local(to).is_none());
        xsim_observe::message_sent(to, envelope.order, priced);
        if dependencies::is_on() {
            let bytes = if envelope.rendezvous { 0 } else { priced };
            self.note_departure(to, envelope.order, bytes);
        }
    }

    /// Sends at any time, and on any rank's behalf.
    #[inline]
    pub(crate) fn send_at(
        &mut self,
        to: WorldRank,
        at: Time,
        envelope: Envelope,
        bytes: Outgoing,
        priced: u64,
    ) {
        let from = envelope.pattern.source;
        if self.congestion.is_some() && from != to {
            return self.inject(to, at, envelope, bytes, (priced, SENT));
        }
        let times = self.arrival(from, to, at, priced);
        self.dispatch(to, times, envelope, bytes);
    }

    /// Sends a message whose first and last bytes arrive at known times.
    #[inline(never)]
    pub(crate) fn dispatch(
        &mut self,
        to: WorldRank,
        (head, tail): (Time, Time),
        mut envelope: Envelope,
        bytes: Outgoing,
    ) {
        (envelope.head, envelope.tail) = (head.picos(), tail.picos());
        if !matches!(
            envelope.kind,
            Kind::Matched { .. } | Kind::FileRequest { .. }
        ) {
            xsim_observe::message_arrives(tail);
        }
        match self.local(to) {
            Some(local) => self.arrive(local, envelope, bytes),
            None => self.post(to, head, envelope, bytes.bytes(), &[]),
        }
    }

    /// `token` is what a contended network knows the message by.
    #[inline(never)]
    pub(crate) fn post(
        &mut self,
        to: WorldRank,
        time: Time,
        envelope: Envelope,
        bytes: &[u8],
        token: &[u8],
    ) {
        if dependencies::is_on() {
            self.post_cause(envelope.name(to), time);
        }
        let length = bytes.len();
        let (kind, bytes) = match hollow::are_hollow(bytes) {
            true => (record::HOLLOW_MESSAGE, length.as_bytes()),
            false => (record::MESSAGE, bytes),
        };
        let parts = [&[kind], to.as_bytes(), envelope.as_bytes(), token, bytes];
        self.link.post(self.partition.owner(to.get()), time, &parts);
        if self.ranks.len() <= FEW_RANKS {
            self.link.flush();
        }
    }

    /// Takes a record from another native process.
    pub(crate) fn receive_record(&mut self, time: Time, whole: &[u8]) {
        let (&kind, body) = whole.split_first().expect("a record has a kind");
        match kind {
            record::MESSAGE | record::HOLLOW_MESSAGE => {
                let carried = |bytes| match kind {
                    record::MESSAGE => Outgoing::Borrowed(bytes),
                    _ => Outgoing::Borrowed(hollow::bytes(take(bytes).0)),
                };
                let (to, body) = take::<WorldRank>(body);
                let (envelope, body) = take::<Envelope>(body);
                let local = self
                    .local(to)
                    .expect("the message is for a rank of this process");
                if envelope.head() == Time::NEVER {
                    let (token, bytes) = take::<u64>(body);
                    self.expect_transfer(token, envelope, carried(bytes));
                } else {
                    self.arrive(local, envelope, carried(body));
                }
            }
            record::CONTRIBUTION => self.receive_contribution(body),
            record::OBSERVATIONS => xsim_observe::accept(body),
            record::CAUSE => dependencies::with(|observer| observer.import(body)),
            fabric::RECORD => self.receive_fabric_record(time, whole),
            _ => unreachable!("a record of unknown kind {kind}"),
        }
    }

    /// Hands the observers' output to the native process that writes it.
    pub(crate) fn forward_observations(&mut self, output: &[u8]) {
        let time = later(context::now().max(self.now), self.lookahead);
        self.link.post(0, time, &[&[record::OBSERVATIONS], output]);
    }
}
