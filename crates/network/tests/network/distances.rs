//! Hop counts, times and `xsim topo`'s figures against breadth-first searches of explicit graphs.

use crate::explicit::{Graph, Shape, Side, shapes, twisted};
use crate::switched::{FIELDS, slimfly, switched_shapes};
use crate::{network, seeded};
use proptest::collection::vec;
use proptest::prelude::*;

const LATENCY_PICOS: [u64; 4] = [7_000, 500, 30, 11_000];
const PICOS_PER_BYTE: [u64; 4] = [80, 1_000, 8, 400];

fn spec(levels: &[Shape]) -> String {
    let level = |(index, shape): (usize, &Shape)| {
        let (latency, rate) = (LATENCY_PICOS[index], 8_000 / PICOS_PER_BYTE[index]);
        format!("{},latency={latency}ps,bandwidth={rate}Gbps", shape.spec())
    };
    let levels: Vec<_> = levels.iter().enumerate().map(level).collect();
    levels.join("+")
}

fn check_every_pair(levels: &[Shape]) {
    let (network, graph) = (network(&spec(levels)), Graph::of(levels));
    let ranks = graph.ranks.len();
    let (mut total, mut diameter, mut least_latency) = (0, 0, None::<u64>);
    for from in 0..ranks {
        for (to, way) in graph.ways_from(from).into_iter().enumerate() {
            let path = network.path(from as u32, to as u32);
            let latency = way
                .iter()
                .zip(LATENCY_PICOS)
                .map(|(hops, l)| hops * l)
                .sum();
            let slowest = (0..4)
                .filter(|&l| way[l] > 0)
                .map(|l| PICOS_PER_BYTE[l])
                .max();
            assert_eq!(
                (path.hops, path.latency.picos(), path.transfer(1).picos()),
                (way.iter().sum(), latency, slowest.unwrap_or(0)),
                "{from} to {to} on {network}"
            );
            (total, diameter) = (total + path.hops, diameter.max(path.hops));
            if from != to {
                least_latency = Some(least_latency.map_or(latency, |least| least.min(latency)));
            }
        }
    }
    let survey = network.survey().1;
    assert_eq!(network.capacity() as usize, ranks);
    assert_eq!(network.lookahead().picos(), least_latency.unwrap_or(1));
    assert_eq!(survey.routers as usize, graph.edges.len() - ranks);
    assert_eq!(
        (survey.links as usize, survey.diameter),
        (graph.links, diameter)
    );
    let mean = total as f64 / (ranks * (ranks - 1)).max(1) as f64;
    assert!(
        survey.exact && (survey.mean_hops - mean).abs() < 1e-9,
        "{survey:?}, not {mean}"
    );
}

/// Asks twice, since the second answer may be a remembered one.
fn check_from(shape: Shape, source: usize, every: usize) {
    let levels = [shape];
    let (network, graph) = (network(&spec(&levels)), Graph::of(&levels));
    let from = source % graph.ranks.len();
    let ways = graph.ways_from(from);
    for (to, way) in ways
        .iter()
        .enumerate()
        .step_by(every)
        .cycle()
        .take(2 * ways.len() / every)
    {
        let hops = network.path(from as u32, to as u32).hops;
        assert_eq!(hops, way[0], "{from} to {to} on {network}");
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_topology_matches_its_graph(shape in shapes(3, 5)) {
        check_every_pair(&[shape]);
    }

    #[test]
    fn hierarchies_match_their_graphs(
        levels in prop_oneof![vec(shapes(2, 3), 2), vec(shapes(1, 3), 3..=4)],
    ) {
        check_every_pair(&levels);
    }

    #[test]
    fn twisted_tori_give_true_shortest_paths(
        shape in prop_oneof![twisted(2, 40), twisted(3, 12), twisted(6, 4)],
        source: usize,
    ) {
        check_from(shape, source, 1);
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn switched_topologies_match_their_graphs(shape in switched_shapes(3)) {
        check_every_pair(&[shape]);
    }

    #[test]
    fn switched_topologies_match_in_hierarchies(switched in switched_shapes(1), other in shapes(1, 3)) {
        check_every_pair(&[switched.clone(), other.clone()]);
        check_every_pair(&[other, switched]);
    }
}

#[test]
fn slim_flies_match_their_graphs_over_every_kind_of_field() {
    for field in FIELDS {
        check_every_pair(&[slimfly(field, 1)]);
    }
}

#[test]
fn switched_topologies_are_sized_to_fit() {
    for (spec, ranks, shape) in [
        ("fattree", 1024, "fattree:ports=16,levels=3,"),
        ("fattree:levels=2", 1025, "fattree:ports=46,levels=2,"),
        ("fattree:ports=4", 17, "fattree:ports=4,levels=4,"),
        ("dragonfly", 1056, "dragonfly:p=4,a=8,h=4,groups=33,"),
        ("slimfly", 3042, "slimfly:q=13,p=9,"),
        ("slimfly:p=1", 99, "slimfly:q=8,p=1,"),
    ] {
        let fitted = xsim_network::Network::parse(spec, Some(ranks))
            .unwrap()
            .to_string();
        assert!(fitted.starts_with(shape), "{fitted}");
    }
}

#[test]
fn a_long_jump_is_taken_many_times() {
    let side = |size, jump| Side {
        size,
        wraps: true,
        jump,
    };
    let sides = vec![side(2, 37), side(6_000, 1)];
    check_from(Shape::Twisted { sides, degree: 1 }, 5, 211);
}

#[test]
fn formulas_give_the_figures_of_huge_networks() {
    let figures = |spec| {
        let survey = network(spec).survey().1;
        (survey.links, survey.diameter, survey.exact)
    };
    assert_eq!(figures("torus:dims=1024x1024x1024"), (3 << 30, 1536, true));
    assert_eq!(figures("tree:size=2147483648"), ((1 << 32) - 2, 62, true));
    assert_eq!(
        figures("slimfly:q=163,p=19"),
        (1_009_622 + 53_138 * 245 / 2, 4, true)
    );
    assert_eq!(figures("fattree:ports=128,levels=3"), (3 << 19, 6, true));
    let most = u64::from(u32::MAX);
    assert_eq!(figures("mesh:dims=4294967295"), (most - 1, most - 1, true));
    let huge = network("twisted-torus:dims=1000x1000x1000");
    assert_eq!(huge.path(999, 1000).hops, 1);
    // Backwards over the seams of dimensions 2 and 1 to (999, 999, 998), and then straight.
    assert_eq!(huge.path(0, 500_500_500).hops, 2 + 499 + 499 + 498);
}

#[test]
fn a_large_twisted_torus_says_that_its_figures_are_sampled() {
    // Without jumps it is a plain torus, in which every source has the same distances.
    let sampled = network("twisted-torus:dims=4100x2,jump=0x0").survey().1;
    let plain = network("torus:dims=4100x2").survey().1;
    assert_eq!(
        (sampled.exact, sampled.links, sampled.diameter),
        (false, plain.links, plain.diameter)
    );
    assert!((sampled.mean_hops - plain.mean_hops).abs() < 1e-9);
}
