//! `--ppn` and the computed maps, and the contended models under any placement.

use crate::driver::{self, Send, among};
use crate::map_files::from_file;
use crate::packet::tight_networks;
use crate::seeded;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use std::collections::BTreeSet;
use xsim_network::{CostModel, Network, Variation};

const MODELS: [CostModel; 2] = [CostModel::LogGp, CostModel::Packet];
const NODES: &str = "star:latency=100ns,bandwidth=1GB/s+star:size=4,latency=10ns,bandwidth=10GB/s";

pub fn placed(spec: &str, ranks: u32, ppn: Option<u32>, map: &str) -> Result<Network, String> {
    let variation = Variation {
        ppn,
        map: Some(map),
        ..Variation::default()
    };
    Network::parse_with(spec, Some(ranks), variation).map_err(|error| error.to_string())
}

pub fn places(network: &Network) -> Vec<u32> {
    Vec::from_iter((0..network.ranks()).map(|rank| network.placement().place_of(rank)))
}

#[test]
fn block_fills_nodes_and_cyclic_deals_ranks_out_over_the_same_ones() {
    for (ppn, map, expected, nodes) in [
        (None, "block", [0, 1, 2, 3, 4, 5, 6], 2),
        (None, "cyclic", [0, 4, 1, 5, 2, 6, 3], 2),
        (Some(3), "block", [0, 1, 2, 4, 5, 6, 8], 3),
        (Some(3), "Cyclic", [0, 4, 8, 1, 5, 9, 2], 3),
        (Some(1), "cyclic", [0, 4, 8, 12, 16, 20, 24], 7),
    ] {
        let network = placed(NODES, 7, ppn, map).unwrap();
        assert_eq!(places(&network), expected, "{map} {ppn:?}");
        assert_eq!(network.placement().nodes(), nodes);
        assert_eq!(network.capacity(), 4 * nodes);
    }
}

#[test]
fn ppn_counts_the_ranks_of_a_node_that_is_inside_a_rack() {
    let racks = "star+star:size=2+star:size=2,node=yes+star:size=2";
    let network = placed(racks, 7, Some(3), "block").unwrap();
    assert_eq!(places(&network), [0, 1, 2, 4, 5, 6, 8]);
    assert_eq!((network.capacity(), network.node_of(6)), (16, 2));
}

#[test]
fn random_is_an_even_shuffle_that_its_seed_decides() {
    let order = |map: &str| places(&placed("ring", 4, None, map).unwrap());
    assert_eq!(order("random"), order("random:seed=1"));
    let mut counts = std::collections::BTreeMap::<_, u32>::new();
    (0..2400).for_each(|seed| *counts.entry(order(&format!("random:{seed}"))).or_default() += 1);
    assert!(counts.len() == 24 && counts.values().all(|count| (60..140).contains(count)));

    // Two places of a ring are a quarter of its length apart, on average.
    let ring = placed("ring", 2_000_000_000, None, "random").unwrap();
    let hops: u64 = (0..10_000).map(|rank| ring.path(rank, rank + 1).hops).sum();
    assert!((490..510).contains(&(hops / 10_000_000_000)), "{hops}");
}

#[test]
fn what_cannot_be_placed_is_refused() {
    let fixed = "star:size=3+star:size=4";
    for (spec, ranks, ppn, map, cause) in [
        (fixed, 4, Some(5), "block", "has room for 4 ranks"),
        (fixed, 7, Some(2), "block", "holds 6 with --ppn 2"),
        ("star", 4, Some(2), "block", "star+star:size=2"),
        ("star:node=yes", 4, Some(2), "block", "holds 2 with --ppn 2"),
        (fixed, 4, None, "cylic", "did you mean `cyclic`?"),
        (fixed, 4, None, "random:x", "not a whole number"),
        (fixed, 4, None, "cyclic:2", "takes nothing"),
        (fixed, 4, None, "Cargo.toml", "write @Cargo.toml"),
        (fixed, 4, None, "@absent", "cannot read the map file absent"),
    ] {
        let error = placed(spec, ranks, ppn, map).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

/// When the last of these pairs' megabytes arrives under both models, in milliseconds.
fn milliseconds(network: &Network, pairs: &[(u32, u32)]) -> [f64; 2] {
    let sends = Vec::from_iter(pairs.iter().map(|&(from, to)| (0, from, to, 1_000_000)));
    let last = |model| driver::tails(model, network, &sends).into_iter().max();
    MODELS.map(|model| (last(model).unwrap() as f64 / 1e8).round() / 10.0)
}

#[test]
fn ranks_share_the_port_of_the_node_that_they_are_on() {
    let across = [(0, 4), (1, 5), (2, 6), (3, 7)];
    for (ppn, map, expected) in [
        (None, "block", 4.0),
        (Some(2), "block", 2.0),
        (Some(1), "random", 1.0),
        (None, "cyclic", 0.1),
    ] {
        let network = placed(NODES, 8, ppn, map).unwrap();
        assert_eq!(milliseconds(&network, &across), [expected; 2], "{map}");
    }
}

#[test]
fn ranks_share_the_uplinks_of_the_leaf_that_they_are_on() {
    let tapered = "fattree:ports=6,levels=2,taper=2,latency=100ns,bandwidth=1GB/s";
    let across = [(0, 4), (1, 5), (2, 6), (3, 7)];
    let loggp = |map| milliseconds(&from_file(tapered, 8, None, map).unwrap(), &across)[0];
    assert_eq!(loggp("3 2 1 0 4 5 6 7"), 2.0);
    assert_eq!(loggp("0 1 4 5 2 3 6 7"), 1.0);
}

#[test]
fn cards_are_dealt_out_to_ranks_and_not_to_empty_places() {
    let racks = "star:nics=2,bandwidth=1GB/s+star:size=2+star:size=2,node=yes";
    let network = placed(racks, 4, Some(1), "block").unwrap();
    assert_eq!(milliseconds(&network, &[(0, 2), (1, 3)]), [1.0; 2]);
}

/// Some ranks on a network of any kind, by any map.
fn any_placement() -> impl Strategy<Value = Network> {
    let with_shared_parts = [
        "star:size=3,nics=2+star:size=2,node=yes,memory-bandwidth=9GB/s+star:size=3",
        "fattree:ports=6,levels=2,taper=2",
        "dragonfly:p=2,a=2,h=1,global-bandwidth=1GB/s,global-latency=3us+star:size=2",
    ];
    let with_shared_parts = select(with_shared_parts.to_vec()).prop_map(str::to_owned);
    let specs = prop_oneof![tight_networks(), with_shared_parts];
    let networks = specs.prop_map(|spec| crate::network(&spec));
    (networks.prop_filter("two places", |full| full.capacity() > 1)).prop_flat_map(|full| {
        let (places, spec) = (full.capacity(), full.to_string());
        let nodes = places / full.ranks_per_node();
        let used = subsequence(Vec::from_iter(0..places), 2..=places as usize).prop_shuffle();
        let maps = select(&["block", "cyclic", "random:3", "file"][..]);
        (used, 1..=full.ranks_per_node(), maps).prop_map(move |(used, ppn, map)| {
            let ppn = ppn.max(2u32.div_ceil(nodes));
            let lines = String::from_iter(used.iter().map(|place| format!("{place}\n")));
            match (map, used.len() as u32) {
                ("file", ranks) => from_file(&spec, ranks, None, lines),
                (_, ranks) => placed(&spec, ranks.min(nodes * ppn), Some(ppn), map),
            }
            .unwrap()
        })
    })
}

fn traffic(network: &Network, sends: Vec<Send>) -> Vec<Send> {
    Vec::from_iter(sends.into_iter().map(|send| among(network.ranks(), send)))
}

fn sends() -> impl Strategy<Value = Vec<Send>> {
    let start = select(&[0, 1, 500_000][..]);
    vec((start, any::<u32>(), any::<u32>(), 0..60u64), 1..20)
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn each_rank_has_a_place_of_its_own(network in any_placement()) {
        let (placement, places) = (network.placement(), places(&network));
        let nodes = BTreeSet::from_iter(places.iter().map(|place| place / network.ranks_per_node()));
        prop_assert_eq!(placement.nodes() as usize, nodes.len());
        prop_assert_eq!(placement.span() - 1, *places.iter().max().unwrap());
        prop_assert!(placement.span() <= network.capacity());
        let mut joining = BTreeSet::new();
        for (rank, &place) in (0..).zip(&places) {
            prop_assert_eq!(placement.rank_near(place), rank);
            for other in 0..rank {
                joining.extend(network.level_between(rank, other));
                prop_assert!(network.lookahead() <= network.path(rank, other).latency);
            }
        }
        let levels = (0..network.levels().len()).filter(|&depth| network.joins_ranks(depth));
        prop_assert!(levels.eq(joining));
    }

    #[test]
    fn a_lone_message_takes_the_time_between_its_places(network in any_placement(), sends in sends()) {
        let (full, places) = (crate::network(&network.to_string()), places(&network));
        let send @ (at, from, to, bytes) = traffic(&network, sends)[0];
        let between_places = (at, places[from as usize], places[to as usize], bytes);
        for model in MODELS {
            let expected = driver::tails(model, &full, &[between_places]);
            prop_assert_eq!(driver::tails(model, &network, &[send]), expected);
        }
    }

    #[test]
    fn placed_ranks_get_the_same_times_on_any_number_of_processes(network in any_placement(), sends in sends()) {
        let sends = traffic(&network, sends);
        for model in MODELS {
            driver::assert_same_on_any_processes(model, &network, &sends);
            driver::assert_no_overtaking(model, &network, &sends);
        }
    }
}
