//! Takes a piece from each stage to the next, on whichever process that is.

use super::homes::Homes;
use super::piece::{Piece, Stage};
use super::ports::Passage;
use crate::fabric::{NoticeKind, PIECE_BYTES, room_for};
use xsim_pdes::{ClockOverflow, EventQueue, Link, Time};

/// The last two times mean something else to [`Link`].
const TOO_LATE: u64 = u64::MAX - 1;
/// A send buffer hears of freed room in amounts of at least this, which spares most messages an event.
const REPORTED_BYTES: u32 = PIECE_BYTES as u32 / 2;

pub(super) struct Agenda {
    pub homes: Homes,
    process: usize,
    /// One for each stage, because the events of one stage mostly come in order.
    queues: [EventQueue<Piece>; 5],
    first_served: u32,
    /// By lane and position: room that is free, but that the send buffer has not heard of.
    unreported: Vec<Vec<u32>>,
    /// By position, for the lanes whose curves give each piece a latency of its own: when the latest
    /// piece is due to have arrived. The next may not pass it.
    arrived_by: Vec<Vec<u64>>,
    /// The lane of messages to oneself, which go no further than the sources' side.
    last_lane: usize,
    overflowed: bool,
}

impl Agenda {
    pub fn new(homes: Homes, process: usize, lanes: usize, card_lanes: usize) -> Agenda {
        let served = homes.served_by(process);
        Agenda {
            homes,
            process,
            queues: Default::default(),
            first_served: served.start,
            unreported: (0..lanes).map(|_| vec![0; served.len()]).collect(),
            arrived_by: (0..card_lanes).map(|_| vec![0; served.len()]).collect(),
            last_lane: lanes - 1,
            overflowed: false,
        }
    }

    #[inline]
    pub fn queue(&mut self, stage: Stage) -> &mut EventQueue<Piece> {
        &mut self.queues[stage as usize]
    }

    #[inline]
    pub fn next_time(&self) -> Time {
        let times = self.queues.iter().map(EventQueue::next_time);
        times.fold(Time::NEVER, Time::min)
    }

    pub fn check_clock(&self) -> Result<(), ClockOverflow> {
        if self.overflowed {
            Err(ClockOverflow)
        } else {
            Ok(())
        }
    }

    /// Notes an overflow of the clock, after which events are dropped.
    #[inline]
    pub fn in_time(&mut self, time: u64) -> bool {
        self.overflowed |= time >= TOO_LATE;
        time < TOO_LATE
    }

    #[inline]
    fn add(&mut self, stage: Stage, time: u64, piece: Piece, process: usize, link: &mut Link) {
        let piece = Piece { time, ..piece };
        match self.in_time(time) {
            true if process == self.process => self.queue(stage).push(piece),
            true => piece.post(stage, process, link),
            false => {}
        }
    }

    /// The piece has entered its send buffer, at its `time`.
    #[inline]
    pub fn enters(&mut self, piece: Piece, link: &mut Link) {
        let time = piece.time.saturating_add(self.homes.departure_lag);
        self.add(
            Stage::Depart,
            time,
            piece,
            self.homes.of_ports(piece.source),
            link,
        );
    }

    /// The sources' side has been promised to the piece, `now`.
    #[inline]
    pub fn departs(&mut self, piece: Piece, passage: Passage, now: u64, link: &mut Link) {
        let lane = usize::from(piece.lane);
        if !self.in_time(passage.tail) {
            return;
        }
        let source = (self.homes.locate(piece.source).position - self.first_served) as usize;
        let unreported = &mut self.unreported[lane][source];
        *unreported += room_for(piece.bytes.into()) as u32;
        if *unreported >= REPORTED_BYTES {
            let bytes = std::mem::take(unreported);
            let time = passage
                .tail
                .max(now.saturating_add(self.homes.report_delay));
            let report = Piece { bytes, ..piece };
            let process = self.homes.of_rank(piece.source);
            self.add(Stage::Free, time, report, process, link);
        }
        if lane != self.last_lane {
            let on_its_way = piece.latency - self.homes.arrival_lead;
            let mut time = (passage.tail - piece.duration).saturating_add(on_its_way);
            if let Some(ranks) = self.arrived_by.get_mut(lane) {
                time = time.max(ranks[source]);
                ranks[source] = time.saturating_add(piece.duration);
            }
            self.add(
                Stage::Arrive,
                time,
                piece,
                self.homes.of_ports(piece.destination),
                link,
            );
        }
    }

    /// The destinations' side has been promised to the piece.
    #[inline]
    pub fn arrives(&mut self, piece: Piece, passage: Passage, link: &mut Link) {
        let process = self.homes.of_rank(piece.destination);
        if self.in_time(passage.tail) && piece.wants(NoticeKind::Head) {
            self.add(Stage::Head, passage.head, piece, process, link);
        }
        if piece.wants(NoticeKind::Tail) {
            self.add(Stage::Tail, passage.tail, piece, process, link);
        }
    }
}
