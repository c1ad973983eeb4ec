//! Finds the port, or the file system, that the `latency` model has overloaded most.
//!
//! Messages that overlap at a port form a burst. A burst that needs the port for longer than it
//! lasts would really have ended later, by at least the difference. That sum is the port's *excess*.

use crate::{Bandwidth, Level, Network};
use bytemuck::{Pod, Zeroable};
use std::ops::Range;
use xsim_pdes::Time;

/// Ports beyond so many of a level share places, which the first to have an excess keeps.
const WATCHED_PORTS: usize = 1024;
/// Ranks do not run in the order of time, so a port keeps a few bursts open.
const OPEN_BURSTS: usize = 4;
/// A smaller excess than the time of so many bytes never matters.
const LEAST_EXCESS_BYTES: u64 = 16 << 10;

/// In picoseconds. One without work is none.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Burst {
    start: u64,
    end: u64,
    work: u64,
}

impl Burst {
    fn new(time: &Range<Time>, work: Time) -> Burst {
        Burst {
            start: time.start.picos(),
            end: time.end.picos(),
            work: work.picos(),
        }
    }

    fn excess(&self) -> u64 {
        self.work.saturating_sub(self.end - self.start)
    }
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
struct Port {
    /// Its element's first place, plus its number among the element's cards.
    name: u32,
    depth: u16,
    is_inward: u16,
    closed_excess: u64,
    bursts: [Burst; OPEN_BURSTS],
}

impl Port {
    fn excess(&self) -> u64 {
        (self.bursts.iter().map(Burst::excess)).fold(self.closed_excess, u64::saturating_add)
    }

    /// Its excess, unless that is too small to matter at this rate.
    fn notable_excess(&self, rate: Bandwidth) -> Option<Time> {
        Some(Time::from_picos(self.excess()))
            .filter(|&excess| excess >= rate.transfer(LEAST_EXCESS_BYTES))
    }

    fn merge(&mut self, other: &Port) {
        self.closed_excess = self.closed_excess.saturating_add(other.closed_excess);
        let bursts = other.bursts.iter().filter(|burst| burst.work > 0);
        bursts.for_each(|burst| self.add(*burst));
    }

    fn add(&mut self, mut new: Burst) {
        for burst in &mut self.bursts {
            if burst.work > 0 && burst.start < new.end && new.start < burst.end {
                new = Burst {
                    start: new.start.min(burst.start),
                    end: new.end.max(burst.end),
                    work: new.work.saturating_add(burst.work),
                };
                *burst = Burst::zeroed();
            }
        }
        let oldest = self.bursts.iter_mut().min_by_key(|burst| burst.end);
        let closed = std::mem::replace(oldest.expect("a port has bursts"), new);
        self.closed_excess = self.closed_excess.saturating_add(closed.excess());
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// That of the element with these places.
    Port {
        places: Range<u32>,
        is_inward: bool,
    },
    FileSystem,
}

/// The [`Port::name`] of a rank's card. Cards are dealt to an element's ranks, not to its places.
#[inline(always)]
fn card_name(network: &Network, level: &Level, rank: u32) -> u32 {
    let placement = network.placement();
    if placement.is_plain() {
        return level.first_on_card(rank);
    }
    let place = placement.place_of(rank);
    let earlier = place % level.stride;
    level.first_on_card(place - earlier + placement.ranks_among(earlier, place))
}

/// One process's view of the load. It takes next to no memory until it is used.
#[derive(Default)]
pub struct LoadMeter {
    file_system: Port,
    ports: Vec<Port>,
}

impl LoadMeter {
    /// Counts a message whose first byte arrives at `head`.
    pub fn count_message(&mut self, network: &Network, from: u32, to: u32, bytes: u64, head: Time) {
        let Some(crossed) = network.level_between(from, to) else {
            return;
        };
        let path = network.path(from, to);
        let (sent, duration) = (head.since(path.latency), path.transfer(bytes));
        for (depth, level) in network.levels().iter().enumerate().skip(crossed) {
            // A curve may be faster than the bandwidth.
            let work = level.card_bandwidth().transfer(bytes).min(duration);
            for (rank, is_inward, start) in [(from, false, sent), (to, true, head)] {
                if let Some(port) =
                    self.watch(network, card_name(network, level, rank), depth, is_inward)
                {
                    port.add(Burst::new(&(start..start.saturating_add(duration)), work));
                }
            }
        }
    }

    /// Counts file data that has the file system to itself during `time`.
    pub fn count_file_data(
        &mut self,
        network: &Network,
        rank: u32,
        is_inward: bool,
        bytes: u64,
        time: Range<Time>,
    ) {
        self.file_system
            .add(Burst::new(&time, time.end.since(time.start)));
        let levels = network.levels().iter().enumerate();
        for (depth, level) in levels.filter(|_| network.has_cards()) {
            if let Some(port) =
                self.watch(network, card_name(network, level, rank), depth, is_inward)
            {
                port.add(Burst::new(&time, level.card_bandwidth().transfer(bytes)));
            }
        }
    }

    fn watch(
        &mut self,
        network: &Network,
        name: u32,
        depth: usize,
        is_inward: bool,
    ) -> Option<&mut Port> {
        if self.ports.is_empty() {
            self.ports = bytemuck::zeroed_vec(network.levels().len() * 2 * WATCHED_PORTS);
        }
        let level = &network.levels()[depth];
        let number = name / level.stride * level.cards() + name % level.stride;
        let table = 2 * depth + usize::from(is_inward);
        let port = &mut self.ports[table * WATCHED_PORTS + number as usize % WATCHED_PORTS];
        if port.name != name {
            if port.excess() > 0 {
                return None;
            }
            *port = Port {
                name,
                ..Port::zeroed()
            };
        }
        (port.depth, port.is_inward) = (depth as u16, is_inward.into());
        Some(port)
    }

    /// What another process needs to [`LoadMeter::merge`] it.
    pub fn to_bytes(&self) -> Vec<u8> {
        let is_used = |port: &&Port| port.bursts.iter().any(|burst| burst.work > 0);
        let all = std::iter::once(&self.file_system).chain(self.ports.iter().filter(is_used));
        all.flat_map(bytemuck::bytes_of).copied().collect()
    }

    pub fn merge(&mut self, network: &Network, other: &[u8]) {
        let mut theirs = other
            .chunks_exact(size_of::<Port>())
            .map(bytemuck::pod_read_unaligned::<Port>);
        self.file_system.merge(&theirs.next().unwrap_or_default());
        for their in theirs {
            if let Some(port) = self.watch(
                network,
                their.name,
                their.depth.into(),
                their.is_inward == 1,
            ) {
                port.merge(&their);
            }
        }
    }

    /// The place with the greatest excess. `file_rate` is the file system's, if it has a limit.
    pub fn worst(&self, network: &Network, file_rate: Option<Bandwidth>) -> Option<(Place, Time)> {
        let at_port = |port: &Port| {
            let level = &network.levels()[usize::from(port.depth)];
            let first = port.name - port.name % level.stride;
            let (places, is_inward) = (
                first..first + level.ranks_per_element(),
                port.is_inward == 1,
            );
            Some((
                Place::Port { places, is_inward },
                port.notable_excess(level.bandwidth)?,
            ))
        };
        let of_files = file_rate.and_then(|rate| self.file_system.notable_excess(rate));
        let all = (self.ports.iter().rev().filter_map(at_port))
            .chain(of_files.map(|excess| (Place::FileSystem, excess)));
        all.max_by_key(|(_, excess)| *excess)
    }
}
