//! Which port a piece takes among those of one kind, and at what rate.

use super::piece::Piece;
use crate::placement::Location;
use crate::topology::Trunks;
use crate::{Bandwidth, Level, Network, Placement};
use strength_reduce::StrengthReducedU32;

/// The ports of one level in one direction, its memories, or its trunks.
pub(super) struct Bank {
    /// The places that share each group of ports.
    pub stride: StrengthReducedU32,
    pub ports_each: StrengthReducedU32,
    pub first_group: u32,
    pub first_port: usize,
    rate: Bandwidth,
    pub is_memory: bool,
    lookup: Option<Box<Lookup>>,
}

/// For a bank that has to know where both ends of a piece are.
struct Lookup {
    placement: Placement,
    is_source: bool,
    level: Level,
    /// Without any, the bank is the elements' own ports, whose rates differ.
    trunks: Option<Trunks>,
}

/// Those of a level, if any ranks need them, and the places whose trunks one process must decide about.
pub(super) fn trunks_of(network: &Network, depth: usize) -> Option<(Trunks, u32)> {
    let level = &network.levels()[depth];
    let trunks = level.topology.trunks(level.bandwidth, level.nics)?;
    let (each, all) = (level.ranks_per_element(), level.ranks_per_copy());
    let (least_cluster, stride) = match trunks {
        Trunks::Even { elements, .. } => (elements * each, elements * each),
        Trunks::Listed { .. } => (each, all),
        Trunks::EndLinks { .. } => (each, each),
    };
    let is_needed = network.placement().separates(least_cluster, all);
    is_needed.then_some((trunks, stride))
}

impl Bank {
    fn new(stride: u32, ports_each: u32, rate: Bandwidth) -> Bank {
        Bank {
            stride: StrengthReducedU32::new(stride),
            ports_each: StrengthReducedU32::new(ports_each),
            first_group: 0,
            first_port: 0,
            rate,
            is_memory: false,
            lookup: None,
        }
    }

    fn with_lookup(
        self,
        network: &Network,
        depth: usize,
        is_source: bool,
        trunks: Option<Trunks>,
    ) -> Bank {
        let lookup = Some(Box::new(Lookup {
            placement: network.placement().clone(),
            is_source,
            level: network.levels()[depth].clone(),
            trunks,
        }));
        Bank { lookup, ..self }
    }

    pub fn ports(network: &Network, depth: usize, is_source: bool) -> Bank {
        let level = &network.levels()[depth];
        let bank = Bank::new(
            level.ranks_per_element(),
            level.cards(),
            level.card_bandwidth(),
        );
        match level.element_cable(0) {
            Some(_) => bank.with_lookup(network, depth, is_source, None),
            None => bank,
        }
    }

    pub fn memories(level: &Level) -> Option<Bank> {
        Some(Bank {
            is_memory: true,
            ..Bank::new(level.ranks_per_copy(), 1, level.memory_bandwidth?)
        })
    }

    pub fn trunks(network: &Network, depth: usize, is_source: bool) -> Option<Bank> {
        let (trunks, stride) = trunks_of(network, depth)?;
        let bank = match &trunks {
            Trunks::Even { bandwidth, .. } => Bank::new(stride, 1, *bandwidth),
            Trunks::Listed { bandwidths, .. } => {
                Bank::new(stride, bandwidths.len() as u32, bandwidths[0])
            }
            Trunks::EndLinks { links } => {
                Bank::new(stride, *links, network.levels()[depth].bandwidth)
            }
        };
        Some(bank.with_lookup(network, depth, is_source, Some(trunks)))
    }

    /// The port of `rank` that a piece passes, and its rate. One that stays in its cluster passes no trunk.
    #[inline]
    pub fn port_for(&self, rank: Location, piece: &Piece) -> Option<(usize, Bandwidth)> {
        let group = match self.stride.get() {
            1 => rank.position,
            _ => rank.place / self.stride,
        };
        let (mut port, mut rate) = (rank.position % self.ports_each, self.rate);
        if let Some(lookup) = &self.lookup {
            (port, rate) = lookup.choose(piece, port, rate)?;
        }
        let first = (group - self.first_group) as usize * self.ports_each.get() as usize;
        Some((self.first_port + first + port as usize, rate))
    }
}

impl Lookup {
    #[inline(never)]
    fn choose(&self, piece: &Piece, port: u32, rate: Bandwidth) -> Option<(u32, Bandwidth)> {
        let ends = [piece.source, piece.destination];
        let ends @ [from, to] =
            ends.map(|rank| self.level.element_of(self.placement.place_of(rank)));
        let [here, there] = if self.is_source { ends } else { [to, from] };
        match &self.trunks {
            None => Some((port, self.level.card_bandwidth_of(here))),
            Some(Trunks::Even { elements, .. }) => {
                (here / elements != there / elements).then_some((0, rate))
            }
            Some(Trunks::Listed {
                clusters,
                bandwidths,
            }) => {
                let [here, there] = [here, there].map(|element| clusters[element as usize]);
                (here != there).then(|| (here, bandwidths[here as usize]))
            }
            Some(Trunks::EndLinks { .. }) => {
                (self.level.topology.cabling()?).end_link(ends, self.is_source)
            }
        }
    }
}
