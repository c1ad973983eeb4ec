//! Lays out the lanes of a network: one for each level, and one for each other kind of cargo.

use super::banks::Bank;
use super::homes::Homes;
use super::ports::{Ports, Stop};
use super::side::{Lining, Side, Way};
use crate::fabric::outbox::{Outbox, Sizes};
use crate::fabric::{Cargo, PIECE_BYTES, Transfer};
use crate::{Level, Network};
use std::ops::Range;

const OTHER_CARGO: [Cargo; 3] = [Cargo::Write, Cargo::Read, Cargo::Copy];

/// The number of the lane that a transfer takes.
#[inline]
pub(super) fn lane_of(network: &Network, transfer: &Transfer) -> usize {
    match transfer.cargo {
        Cargo::Message => (network.level_between(transfer.source, transfer.destination))
            .expect("a message joins two different ranks"),
        other => network.levels().len() + other as usize - OTHER_CARGO[0] as usize,
    }
}

/// What the transfers of one lane pass.
struct Lane<'a> {
    cargo: Cargo,
    /// The outermost level that they cross, and its place.
    level: &'a Level,
    depth: usize,
}

fn lanes(network: &Network) -> impl Iterator<Item = Lane<'_>> {
    let levels = network.levels();
    let depth_for = |cargo| {
        (
            cargo,
            if cargo == Cargo::Copy {
                levels.len() - 1
            } else {
                0
            },
        )
    };
    let messages = (0..levels.len()).map(|depth| (Cargo::Message, depth));
    (messages.chain(OTHER_CARGO.map(depth_for))).map(|(cargo, depth)| Lane {
        cargo,
        level: &levels[depth],
        depth,
    })
}

/// How many of the outermost levels join nodes by cards, up to the last with a curve. A card works on several messages at
/// once, so its curve only delays them. Elsewhere a curve is the sender's own time.
pub(super) fn card_levels(network: &Network) -> usize {
    let levels = network.levels();
    let joins_nodes = |level: &&Level| {
        level.ranks_per_element() >= network.ranks_per_node() && level.ports_per_rank() == 1
    };
    let count = levels[..levels.len() - 1]
        .iter()
        .take_while(joins_nodes)
        .count();
    let last_curve = levels[..count]
        .iter()
        .rposition(|level| level.curve.is_some());
    last_curve.map_or(0, |index| index + 1)
}

pub(super) fn outboxes(network: &Network, homes: &Homes, ranks: Range<u32>) -> Vec<Outbox> {
    let outbox = |Lane { level, .. }| {
        let unreported = level.bandwidth.bytes_in(homes.report_delay);
        let sizes = Sizes::new(
            level.send_buffer(),
            PIECE_BYTES,
            unreported,
            level.ports_per_rank(),
        );
        Outbox::new(sizes, ranks.clone())
    };
    lanes(network).map(outbox).collect()
}

/// Memories are on the sources' side.
pub(super) fn side(network: &Network, homes: &Homes, process: usize, is_source: bool) -> Side {
    let (ranks, levels) = (homes.served_by(process), network.levels());
    let mut ports = Ports::new(ranks.clone(), homes.places_served_by(process));
    let (mut port_banks, mut memory_banks, mut trunk_banks) = (Vec::new(), Vec::new(), Vec::new());
    for (depth, level) in levels.iter().enumerate() {
        port_banks.push(ports.add(Bank::ports(network, depth, is_source)));
        let memories = Bank::memories(level).filter(|_| is_source);
        memory_banks.push(memories.map(|bank| ports.add(bank)));
        trunk_banks.push(Bank::trunks(network, depth, is_source).map(|bank| ports.add(bank)));
    }
    let way = |Lane {
                   cargo,
                   level,
                   depth,
               }| {
        let (passes_ports, passes_memories) = match cargo {
            Cargo::Message => (true, true),
            Cargo::Write => (is_source, false),
            Cargo::Read => (!is_source, false),
            Cargo::Copy => (false, true),
        };
        let stop = |bank| Stop {
            bank,
            gap: 0,
            follows_curve: false,
        };
        let mut stops = Vec::new();
        if passes_ports {
            stops.extend(port_banks[depth..].iter().copied().map(stop));
            stops[0].gap =
                level.gap.picos().saturating_mul(level.cards().into()) / u64::from(level.nics);
            stops[0].follows_curve = cargo == Cargo::Message
                && depth + 1 == levels.len()
                && level.nics == 1
                && (level.curve.is_some() || !level.is_uneven);
            stops.extend(trunk_banks[depth].map(stop));
        }
        if passes_memories {
            stops.extend(memory_banks[..=depth].iter().flatten().copied().map(stop));
        }
        let lining = match is_source {
            false => Lining::Pair {
                patience: level.bandwidth.transfer(PIECE_BYTES).picos(),
            },
            true if level.ports_per_rank() > 1 => Lining::Pair { patience: 0 },
            true if homes.ranks_are_alone() && cargo == Cargo::Message => Lining::LoneRank,
            true => Lining::Rank,
        };
        Way::new(stops, lining, ranks.len())
    };
    let ways = lanes(network).map(way).collect();
    Side::new(is_source, homes, process, ports, ways)
}
