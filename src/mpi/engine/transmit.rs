//! Prices a message and takes it to the native process of its destination.

use super::message::{Envelope, Kind, Outgoing, record};
use super::{Engine, context};
use crate::runtime;
use xsim_network::fabric;
use xsim_pdes::Time;
use zerocopy::{IntoBytes, TryFromBytes};

/// With so few ranks to run in between, a batch would sit out its sender's whole next computation.
const FEW_RANKS: usize = 4;

impl Engine {
    /// The local index of a rank that messages reach without a link or a contended network.
    #[inline(always)]
    pub(super) fn within_reach(&self, to: u32) -> Option<u32> {
        self.local(to).filter(|_| self.congestion.is_none())
    }

    /// [`Engine::send`] to a rank within reach. Nothing here takes the envelope's address, so it
    /// stays in registers, which halves the cost of a small message.
    #[inline(always)]
    pub(super) fn send_within_reach(
        &mut self,
        local: u32,
        mut envelope: Envelope,
        bytes: Outgoing,
        priced: u64,
    ) {
        let to = self.first_rank + local;
        self.count_sent(to, &envelope, bytes.bytes().len(), priced);
        let (head, tail) = self.arrival(envelope.pattern.source, to, context::now(), priced);
        (envelope.head, envelope.tail) = (head.picos(), tail.picos());
        self.statistics.count_arrival(tail);
        self.arrive(local, envelope, bytes);
    }

    /// When the first and last bytes arrive, under the latency model.
    #[inline(always)]
    fn arrival(&self, from: u32, to: u32, at: Time, priced: u64) -> (Time, Time) {
        let path = self.network.path(from, to);
        let head = context::later(at, path.latency);
        (head, context::later(head, path.transfer(priced)))
    }

    /// Sends from the current rank, now. `priced` is the length as far as the network goes.
    #[inline(never)]
    pub(super) fn send(&mut self, to: u32, envelope: Envelope, bytes: Outgoing, priced: u64) {
        let from = envelope.pattern.source;
        if let Some(congestion) = &self.congestion {
            context::advance(congestion.overhead(from, to));
        }
        self.count_sent(to, &envelope, bytes.bytes().len(), priced);
        self.transmit(to, context::now(), envelope, bytes, priced);
    }

    #[inline(always)]
    pub(super) fn count_sent(&mut self, to: u32, envelope: &Envelope, length: usize, priced: u64) {
        self.statistics
            .count_message(envelope.pattern.source, to, priced, context::now());
        self.pacing.count_sent(length, self.local(to).is_none());
        runtime::trace::message_sent(to, envelope.order, priced);
    }

    #[inline]
    pub(super) fn transmit(
        &mut self,
        to: u32,
        at: Time,
        envelope: Envelope,
        bytes: Outgoing,
        priced: u64,
    ) {
        let from = envelope.pattern.source;
        if self.congestion.is_some() && from != to {
            return self.inject(to, at, envelope, bytes, priced);
        }
        self.dispatch(to, self.arrival(from, to, at, priced), envelope, bytes);
    }

    /// Sends a message whose first and last bytes arrive at known times.
    #[inline(never)]
    pub(super) fn dispatch(
        &mut self,
        to: u32,
        (head, tail): (Time, Time),
        mut envelope: Envelope,
        bytes: Outgoing,
    ) {
        (envelope.head, envelope.tail) = (head.picos(), tail.picos());
        if envelope.kind != Kind::Matched {
            self.statistics.count_arrival(tail);
        }
        match self.local(to) {
            Some(local) => self.arrive(local, envelope, bytes),
            None => self.post(to, head, envelope, bytes.bytes(), &[]),
        }
    }

    /// `token` is what a contended network knows the message by.
    #[inline(never)]
    pub(super) fn post(
        &mut self,
        to: u32,
        time: Time,
        envelope: Envelope,
        bytes: &[u8],
        token: &[u8],
    ) {
        let parts = [
            &[record::MESSAGE],
            to.as_bytes(),
            envelope.as_bytes(),
            token,
            bytes,
        ];
        self.link.post(self.partition.owner(to), time, &parts);
        if self.ranks.len() <= FEW_RANKS {
            self.link.flush();
        }
    }

    /// Takes a record from another native process.
    pub(super) fn receive_record(&mut self, time: Time, whole: &[u8]) {
        let (&kind, body) = whole.split_first().expect("a record has a kind");
        match kind {
            record::MESSAGE => {
                let (to, body) = take::<u32>(body);
                let (envelope, body) = take::<Envelope>(body);
                let local = self
                    .local(to)
                    .expect("the message is for a rank of this process");
                if envelope.head() == Time::NEVER {
                    let (token, bytes) = take::<u64>(body);
                    self.expect_transfer(token, envelope, Outgoing::Borrowed(bytes));
                } else {
                    self.arrive(local, envelope, Outgoing::Borrowed(body));
                }
            }
            record::CONTRIBUTION => self.receive_contribution(body),
            record::TRACE => runtime::trace::write(body),
            fabric::RECORD => self.receive_fabric_record(time, whole),
            _ => unreachable!("a record of unknown kind {kind}"),
        }
    }

    /// Hands part of the timeline to the native process that writes it.
    pub fn forward_trace(&mut self, text: &[u8]) {
        let time = context::later(context::now().max(self.now), self.lookahead);
        self.link.post(0, time, &[&[record::TRACE], text]);
    }
}

#[inline(always)]
pub(super) fn take<T: TryFromBytes>(bytes: &[u8]) -> (T, &[u8]) {
    T::try_read_from_prefix(bytes).unwrap_or_else(|_| panic!("a record was cut short"))
}
