//! The sources' side of the network, or the destinations': who waits in which line for its ports.

use super::homes::Homes;
use super::lines::{Line, Waiting};
use super::piece::Piece;
use super::ports::{Passage, Ports, Stop};
use crate::placement::Location;
use rustc_hash::FxHashMap;
use xsim_pdes::{Event, EventQueue, Time};

/// Fewer lines of pairs are not worth a search for the idle ones.
const FEW_PAIRS: usize = 1024;

/// Which pieces share a line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lining {
    /// All of one source's.
    Rank,
    /// The same, where nobody else uses its ports, so that it need not take turns.
    LoneRank,
    /// Those of one pair of ranks, from when one of them is held up for at least `patience`.
    Pair { patience: u64 },
}

/// One lane's way through a side.
pub(super) struct Way {
    stops: Vec<Stop>,
    lining: Lining,
    /// By position, if a rank has one. Zeroed, so that it takes no memory until it is used.
    lines: Vec<Line>,
    /// By position otherwise: when the last line of its pairs is free, which saves most look-ups.
    paired_until: Vec<u64>,
}

impl Way {
    pub fn new(stops: Vec<Stop>, lining: Lining, ranks: usize) -> Way {
        let paired = usize::from(matches!(lining, Lining::Pair { .. }));
        Way {
            stops,
            lining,
            lines: bytemuck::zeroed_vec(ranks * (1 - paired)),
            paired_until: vec![0; ranks * paired],
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct LineName {
    source: u32,
    /// Zero in a rank's line.
    destination: u32,
    lane: u16,
}

/// The end of the turn of a line in which pieces wait.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct TurnEnd {
    time: Time,
    line: LineName,
}

impl Event for TurnEnd {
    fn time(&self) -> Time {
        self.time
    }
}

/// Its times are those at the ports, which are not those of the events that decide about them.
pub(super) struct Side {
    is_source: bool,
    homes: Homes,
    first_position: u32,
    ports: Ports,
    ways: Vec<Way>,
    pairs: FxHashMap<LineName, Line>,
    /// Idle lines are dropped when there are so many pairs.
    most_pairs: usize,
    waiting: Waiting,
    turn_ends: EventQueue<TurnEnd>,
}

impl Side {
    pub fn new(
        is_source: bool,
        homes: &Homes,
        process: usize,
        ports: Ports,
        ways: Vec<Way>,
    ) -> Side {
        Side {
            is_source,
            homes: homes.clone(),
            first_position: homes.served_by(process).start,
            ports,
            ways,
            pairs: FxHashMap::default(),
            most_pairs: FEW_PAIRS,
            waiting: Waiting::default(),
            turn_ends: EventQueue::default(),
        }
    }

    #[inline]
    pub fn next_turn_end(&self) -> Time {
        self.turn_ends.next_time()
    }

    #[inline]
    fn rank_in(&self, line: LineName) -> Location {
        self.homes.locate(match self.is_source {
            true => line.source,
            false => line.destination,
        })
    }

    /// Takes a piece that comes `now`, after the turns that end then. It may have to wait.
    #[inline]
    pub fn offer(&mut self, piece: &Piece, now: u64) -> Option<Passage> {
        let mut name = LineName {
            source: piece.source,
            destination: piece.destination,
            lane: piece.lane,
        };
        let rank = self.rank_in(name);
        let (way, index) = (
            &mut self.ways[usize::from(piece.lane)],
            (rank.position - self.first_position) as usize,
        );
        let line = match way.lining {
            Lining::Rank | Lining::LoneRank => {
                name.destination = 0;
                &mut way.lines[index]
            }
            Lining::Pair { patience } => {
                let known = (now < way.paired_until[index]).then(|| self.pairs.get_mut(&name));
                let Some(line) = known.flatten().filter(|line| !line.is_idle(now)) else {
                    let passage = self.ports.pass(&way.stops, rank, piece, now, now);
                    if passage
                        .tail
                        .saturating_sub(piece.duration)
                        .saturating_sub(now)
                        >= patience
                    {
                        way.paired_until[index] = way.paired_until[index].max(passage.tail);
                        self.open_line(name, piece, passage, now);
                    }
                    return Some(passage);
                };
                line
            }
        };
        if line.is_empty() {
            if line.may_go(now) || way.lining == Lining::LoneRank {
                let passage = self
                    .ports
                    .pass(&way.stops, rank, piece, now, now.max(line.free_at));
                line.count(piece, passage.tail);
                if let Some(until) = way.paired_until.get_mut(index) {
                    *until = passage.tail.max(*until);
                }
                return Some(passage);
            }
            let time = Time::from_picos(line.free_at);
            self.turn_ends.push(TurnEnd { time, line: name });
        }
        self.waiting.push(line, *piece);
        None
    }

    fn open_line(&mut self, name: LineName, piece: &Piece, passage: Passage, now: u64) {
        if self.pairs.len() >= self.most_pairs {
            self.pairs.retain(|_, line| !line.is_idle(now));
            self.most_pairs = FEW_PAIRS.max(2 * self.pairs.len());
        }
        let mut line = Line::default();
        line.count(piece, passage.tail);
        self.pairs.insert(name, line);
    }

    /// Begins the next turn of each line whose turn ends `now`.
    #[inline]
    pub fn take_turns(&mut self, now: u64, mut go: impl FnMut(Piece, Passage)) {
        let after = Time::from_picos(now.saturating_add(1));
        while let Some(TurnEnd { line: name, .. }) = self.turn_ends.pop_before(after) {
            let rank = self.rank_in(name);
            let (way, index) = (
                &mut self.ways[usize::from(name.lane)],
                (rank.position - self.first_position) as usize,
            );
            let line = way
                .lines
                .get_mut(index)
                .or_else(|| self.pairs.get_mut(&name));
            let line = line.expect("a line in which pieces wait is kept");
            while line.may_go(now)
                && let Some(piece) = self.waiting.pop(line)
            {
                let passage = self
                    .ports
                    .pass(&way.stops, rank, &piece, now, now.max(line.free_at));
                line.count(&piece, passage.tail);
                go(piece, passage);
            }
            if let Some(until) = way.paired_until.get_mut(index) {
                *until = line.free_at.max(*until);
            }
            if !line.is_empty() {
                let time = Time::from_picos(line.free_at);
                self.turn_ends.push(TurnEnd { time, line: name });
            }
        }
    }
}
