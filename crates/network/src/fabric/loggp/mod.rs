//! The `loggp` model: transfers share the ports and memories at their two ends.
//!
//! A transfer enters its rank's send buffer in pieces. Each piece passes the ports of its source's
//! elements, on every level out to the one that it crosses, and the memories that hold both its
//! ranks. A latency later it passes the ports of its destination's elements. Where the links out
//! of a leaf, a group or an element are a bottleneck, they are one more port at each end: a *trunk*.
//! No other link contends.

mod agenda;
mod banks;
mod homes;
mod lanes;
mod lines;
mod piece;
mod ports;
mod side;

use super::outbox::{Outbox, Part};
use super::transfer::Sending;
use super::{Cargo, Fabric, Notice, NoticeKind, Transfer};
use crate::topology::Graph;
use crate::{Level, Network};
use agenda::Agenda;
use homes::Homes;
use piece::{Piece, Stage};
use side::Side;
use xsim_pdes::{ClockOverflow, EventQueue, Link, Partition, Time};

/// The second byte of this model's records. No record of the packet model has it.
pub(super) const RECORD_KIND: u8 = u8::MAX;

/// Everything after the send buffers.
struct Carrier {
    network: Network,
    card_levels: usize,
    first_rank: u32,
    /// By rank: the pieces that it has sent.
    sequences: Vec<u64>,
    agenda: Agenda,
    departures: Side,
    arrivals: Side,
}

impl Carrier {
    /// The latency of a part, and the time from its first byte to its last if it meets no other.
    #[inline]
    fn price(&self, part: Part, lane: usize) -> (Time, Time) {
        let (transfer, end) = (part.transfer, part.offset + part.bytes);
        let path = match transfer.cargo {
            Cargo::Message => self.network.path(transfer.source, transfer.destination),
            Cargo::Write | Cargo::Read => {
                return (Time::ZERO, self.network.file_transfer(part.bytes));
            }
            Cargo::Copy => return (Time::ZERO, Time::ZERO),
        };
        if lane < self.card_levels {
            let streamed = |bytes| path.streamed_transfer(bytes, self.card_levels);
            let whole = streamed(end);
            let delay = match part.is_last() {
                true => path.transfer(end).since(whole),
                false => Time::ZERO,
            };
            return (
                path.latency.saturating_add(delay),
                whole.since(streamed(part.offset)),
            );
        }
        let before = match part.offset {
            0 => Time::ZERO,
            offset => path.transfer(offset),
        };
        (path.latency, path.transfer(end).since(before))
    }

    /// Takes a part that enters its send buffer `now`.
    #[inline]
    fn take(
        &mut self,
        part: Part,
        lane: usize,
        now: Time,
        link: &mut Link,
        notices: &mut Vec<Notice>,
    ) {
        let (transfer, (latency, duration)) = (part.transfer, self.price(part, lane));
        let sequence = &mut self.sequences[(transfer.source - self.first_rank) as usize];
        *sequence += 1;
        let piece = Piece {
            time: now.picos(),
            sequence: *sequence,
            token: transfer.token,
            duration: duration.picos(),
            latency: latency.picos().max(self.agenda.homes.least_latency),
            source: transfer.source,
            destination: transfer.destination,
            bytes: part.bytes as u32,
            lane: lane as u16,
            is_last: part.is_last().into(),
            wanted: part.wanted().0,
        };
        if piece.wants(NoticeKind::Sent) {
            notices.push(transfer.notice(NoticeKind::Sent, now));
        }
        match self.agenda.homes.ranks_are_alone() {
            true => self.depart(piece, now.picos(), link),
            false => self.agenda.enters(piece, link),
        }
    }

    #[inline]
    fn depart(&mut self, piece: Piece, now: u64, link: &mut Link) {
        if let Some(passage) = self.departures.offer(&piece, now) {
            self.agenda.departs(piece, passage, now, link);
        }
    }

    #[inline]
    fn next_time(&self) -> Time {
        let (homes, never) = (&self.agenda.homes, Time::NEVER);
        let departure =
            (self.departures.next_turn_end()).saturating_add(Time::from_picos(homes.departure_lag));
        let arrival = match self.arrivals.next_turn_end() {
            end if end == never => never,
            end => end.since(Time::from_picos(homes.arrival_lead)),
        };
        self.agenda.next_time().min(departure).min(arrival)
    }

    /// The sources' side's part of the instant `decided`.
    #[inline]
    fn run_departures(&mut self, decided: Time, after: Time, link: &mut Link) {
        let Some(now) = decided.picos().checked_sub(self.agenda.homes.departure_lag) else {
            return;
        };
        let agenda = &mut self.agenda;
        (self.departures).take_turns(now, |piece, passage| {
            agenda.departs(piece, passage, now, link)
        });
        while let Some(piece) = self.agenda.queue(Stage::Depart).pop_before(after) {
            self.depart(piece, now, link);
        }
    }

    #[inline]
    fn run_arrivals(&mut self, decided: Time, after: Time, link: &mut Link) {
        let agenda = &mut self.agenda;
        let now = decided.picos().saturating_add(agenda.homes.arrival_lead);
        (self.arrivals).take_turns(now, |piece, passage| agenda.arrives(piece, passage, link));
        while let Some(piece) = agenda.queue(Stage::Arrive).pop_before(after) {
            if let Some(passage) = self.arrivals.offer(&piece, now) {
                agenda.arrives(piece, passage, link);
            }
        }
    }

    /// Those of one source keep the order of its pieces, whatever their kinds.
    #[inline]
    fn give_notices(&mut self, after: Time, notices: &mut Vec<Notice>) {
        loop {
            let head = self.agenda.queue(Stage::Head).peek().copied();
            let tail = self.agenda.queue(Stage::Tail).peek();
            let (stage, kind) = match head.is_some_and(|head| tail.is_none_or(|tail| head <= *tail))
            {
                true => (Stage::Head, NoticeKind::Head),
                false => (Stage::Tail, NoticeKind::Tail),
            };
            match self.agenda.queue(stage).pop_before(after) {
                Some(piece) => notices.push(piece.notice(kind)),
                None => return,
            }
        }
    }
}

pub(super) struct LogGp {
    sendings: EventQueue<Sending>,
    /// One for each lane.
    outboxes: Vec<Outbox>,
    carrier: Carrier,
    /// That of the earliest event, which the engine asks for far more often than it changes.
    next_time: Time,
}

impl LogGp {
    pub(super) fn new(network: &Network, partition: Partition, process: usize) -> LogGp {
        let (homes, ranks) = (Homes::new(network, partition), partition.block(process));
        let outboxes = lanes::outboxes(network, &homes, ranks.clone());
        LogGp {
            sendings: EventQueue::default(),
            carrier: Carrier {
                network: network.clone(),
                card_levels: lanes::card_levels(network),
                first_rank: ranks.start,
                sequences: vec![0; ranks.len()],
                agenda: Agenda::new(
                    homes.clone(),
                    process,
                    outboxes.len(),
                    lanes::card_levels(network),
                ),
                departures: lanes::side(network, &homes, process, true),
                arrivals: lanes::side(network, &homes, process, false),
            },
            outboxes,
            next_time: Time::NEVER,
        }
    }

    fn run_instant(&mut self, now: Time, link: &mut Link, notices: &mut Vec<Notice>) {
        let (carrier, after) = (&mut self.carrier, now.saturating_add(Time::PICOSECOND));
        carrier.run_departures(now, after, link);
        while let Some(report) = carrier.agenda.queue(Stage::Free).pop_before(after) {
            let lane = usize::from(report.lane);
            let enter = |part: Part| carrier.take(part, lane, now, link, notices);
            self.outboxes[lane].free(report.source, report.bytes.into(), enter);
        }
        while let Some(Sending { transfer, .. }) = self.sendings.pop_before(after) {
            let lane = lanes::lane_of(&carrier.network, &transfer);
            if transfer.bytes > u64::from(u32::MAX) {
                // It could take an age to run into the end of the clock piece by piece.
                let (offset, bytes) = (0, transfer.bytes);
                let (_, duration) = carrier.price(
                    Part {
                        transfer: &transfer,
                        offset,
                        bytes,
                    },
                    lane,
                );
                carrier.agenda.in_time(now.saturating_add(duration).picos());
            }
            self.outboxes[lane].send(transfer, |part| {
                carrier.take(part, lane, now, link, notices)
            });
        }
        carrier.run_arrivals(now, after, link);
        carrier.give_notices(after, notices);
    }
}

impl Fabric for LogGp {
    fn lookahead(&self) -> Time {
        Time::from_picos(self.carrier.agenda.homes.lookahead())
    }

    fn inject(&mut self, time: Time, transfer: Transfer) {
        self.next_time = self.next_time.min(time);
        self.sendings.push(Sending { time, transfer });
    }

    fn next_time(&self) -> Time {
        self.next_time
    }

    fn advance(
        &mut self,
        before: Time,
        link: &mut Link,
        notices: &mut Vec<Notice>,
    ) -> Result<(), ClockOverflow> {
        let earlier_notices = notices.len();
        while notices.len() == earlier_notices && self.next_time < before.min(link.horizon()) {
            self.run_instant(self.next_time, link, notices);
            self.next_time = self.carrier.next_time().min(self.sendings.next_time());
            self.carrier.agenda.check_clock()?;
        }
        Ok(())
    }

    fn receive(&mut self, time: Time, record: &[u8]) {
        let (stage, piece) = Piece::read(record);
        self.next_time = self.next_time.min(time);
        self.carrier.agenda.queue(stage).push(piece);
    }

    fn warnings(&self) -> Vec<String> {
        let network = &self.carrier.network;
        let is_deep = |(depth, level): (usize, &Level)| {
            network.joins_ranks(depth) && level.topology_as().is_some_and(Graph::has_inner_links)
        };
        let warning = "the loggp model ignores contention on a graph's links between switches that \
            have no nodes; --model packet does not";
        let is_needed = network.levels().iter().enumerate().any(is_deep);
        Vec::from_iter(is_needed.then(|| warning.to_owned()))
    }
}
