//! The ports and memories that one side of a transfer passes.
//!
//! Each serves pieces in the order of their coming, for the time that its own rate needs. A piece is
//! through when the last of them is done with it, and no sooner than it would be alone.

use super::piece::Piece;
use crate::placement::Location;
use crate::{Bandwidth, limits};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;
use strength_reduce::StrengthReducedU32;

/// A port and a memory on each level.
const MOST_STOPS: usize = 2 * limits::LEVELS;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Port {
    free_at: u64,
    /// How much its promised work can be put off, because slower ports hold those pieces up anyway.
    slack: u64,
    /// When it is done with the pieces that went first, in that slack.
    overtaken_until: u64,
}

/// The ports of one level in one direction, or its memories.
pub(super) struct Bank {
    /// The places that share each group of ports.
    stride: StrengthReducedU32,
    ports_each: StrengthReducedU32,
    first_group: u32,
    first_port: usize,
    rate: Bandwidth,
    is_memory: bool,
}

impl Bank {
    #[inline]
    fn port_of(&self, rank: Location) -> usize {
        let group = match self.stride.get() {
            1 => rank.position,
            _ => rank.place / self.stride,
        };
        let first = (group - self.first_group) as usize * self.ports_each.get() as usize;
        self.first_port + first + (rank.position % self.ports_each) as usize
    }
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

    /// Gives each `stride` places so many ports of this rate, and returns the bank's number.
    pub fn add_ports(&mut self, stride: u32, ports_each: u32, rate: Bandwidth) -> usize {
        // An empty place needs no ports of its own.
        let served = match stride {
            1 => &self.positions,
            _ => &self.places,
        };
        let first_group = served.start / stride;
        let groups = (served.end.div_ceil(stride) - first_group) as usize;
        self.banks.push(Bank {
            stride: StrengthReducedU32::new(stride),
            ports_each: StrengthReducedU32::new(ports_each),
            first_group,
            first_port: self.ports.len(),
            rate,
            is_memory: false,
        });
        self.ports = bytemuck::zeroed_vec(self.ports.len() + groups * ports_each as usize);
        self.banks.len() - 1
    }

    pub fn add_memories(&mut self, stride: u32, rate: Bandwidth) -> usize {
        let bank = self.add_ports(stride, 1, rate);
        self.banks[bank].is_memory = true;
        bank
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
            let mut work = bank.rate.transfer(piece.bytes.into()).picos();
            if stop.follows_curve {
                work = piece.duration;
            } else if !bank.is_memory {
                // A curve may be faster than the bandwidth.
                work = work.min(piece.duration);
            }
            let held = work.saturating_add(stop.gap * u64::from(piece.is_last));
            let index = bank.port_of(rank);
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
