//! The ports and memories that one side of a transfer passes.
//!
//! Each serves pieces in the order of their coming, for the time that its own rate needs. A piece is
//! through when the last of them is done with it, and no sooner than it would be alone.

use super::banks::Bank;
use super::piece::Piece;
use crate::limits;
use crate::placement::Location;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// A port and a memory on each level, and a trunk.
const MOST_STOPS: usize = 2 * limits::LEVELS + 1;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Port {
    free_at: u64,
    /// How much its promised work can be put off, because slower ports hold those pieces up anyway.
    slack: u64,
    /// When it is done with the pieces that went first, in that slack.
    overtaken_until: u64,
}

/// One bank on a lane's way.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub bank: usize,
    /// The port's rest after a message's last piece.
    pub gap: u64,
    /// Whether it is a rank's own port, and its level's curve all that slows the lane's pieces.
    pub follows_curve: bool,
}

/// When a piece's first and last bytes are through.
#[derive(Clone, Copy)]
pub(super) struct Passage {
    pub head: u64,
    pub tail: u64,
}

/// Those that serve the ranks of some whole groups.
pub(super) struct Ports {
    positions: Range<u32>,
    places: Range<u32>,
    banks: Vec<Bank>,
    /// Zeroed, so that it takes no memory until it is used.
    ports: Vec<Port>,
    /// The ports at which the present piece has queued, and when each is done with it.
    queued: [(usize, u64); MOST_STOPS],
}

impl Ports {
    pub fn new(positions: Range<u32>, places: Range<u32>) -> Ports {
        Ports {
            positions,
            places,
            banks: Vec::new(),
            ports: Vec::new(),
            queued: [(0, 0); MOST_STOPS],
        }
    }

    /// Returns the bank's number.
    pub fn add(&mut self, mut bank: Bank) -> usize {
        // An empty place needs no ports of its own.
        let (stride, served) = match bank.stride.get() {
            1 => (1, &self.positions),
            stride => (stride, &self.places),
        };
        (bank.first_group, bank.first_port) = (served.start / stride, self.ports.len());
        let groups = (served.end.div_ceil(stride) - bank.first_group) as usize;
        self.ports =
            bytemuck::zeroed_vec(self.ports.len() + groups * bank.ports_each.get() as usize);
        self.banks.push(bank);
        self.banks.len() - 1
    }

    /// Promises `rank`'s ports to a piece that is there `now`, and may begin when it is `ready`.
    #[inline]
    pub fn pass(
        &mut self,
        stops: &[Stop],
        rank: Location,
        piece: &Piece,
        now: u64,
        ready: u64,
    ) -> Passage {
        let (mut head, mut tail, mut queued) = (ready, ready.saturating_add(piece.duration), 0);
        for stop in stops {
            let bank = &self.banks[stop.bank];
            let Some((index, rate)) = bank.port_for(rank, piece) else {
                continue;
            };
            let mut work = rate.transfer(piece.bytes.into()).picos();
            if stop.follows_curve {
                work = piece.duration;
            } else if !bank.is_memory {
                // A curve may be faster than the bandwidth.
                work = work.min(piece.duration);
            }
            let held = work.saturating_add(stop.gap * u64::from(piece.is_last));
            let port = &mut self.ports[index];
            if port.free_at <= now {
                (port.free_at, port.slack) = (now, u64::MAX);
            }
            let overtakes = port.free_at > now && held < port.slack;
            let start = match overtakes {
                true => now.max(port.overtaken_until),
                false => port.free_at,
            };
            port.free_at = port.free_at.saturating_add(held);
            let end = start.saturating_add(work);
            if overtakes {
                port.slack -= held;
                port.overtaken_until = start.saturating_add(held);
            } else {
                self.queued[queued] = (index, end);
                queued += 1;
            }
            (head, tail) = (head.max(start), tail.max(end));
        }
        for &(index, end) in &self.queued[..queued] {
            let port = &mut self.ports[index];
            port.slack = port.slack.min(tail - end);
        }
        Passage { head, tail }
    }
}
