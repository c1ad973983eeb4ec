//! Hop counts, times and `xsim topo`'s figures against breadth-first searches of explicit graphs.

use crate::explicit::{Graph, Shape, Side, shapes, twisted};
use crate::switched::{FIELDS, dragonfly, graphs, slimfly, switched_shapes};
use crate::{network, seeded};
use proptest::collection::vec;
use proptest::prelude::*;
use std::collections::BTreeSet;
use xsim_network::Level;
use xsim_network::topology::Precision;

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
        survey.precision == Precision::Exact && (survey.mean_hops - mean).abs() < 1e-9,
        "{survey:?}, not {mean}"
    );
    if let [level] = network.levels() {
        check_sketch(level, &graph);
    }
}

/// Routers may be numbered in any way, so the two are compared by their distances.
fn check_sketch(level: &Level, graph: &Graph) {
    let (links, mut edges) = (
        level.topology.sketch().links,
        vec![BTreeSet::new(); graph.edges.len()],
    );
    for &([a, b], _) in &links {
        edges[a as usize].insert((b as usize, 0));
        edges[b as usize].insert((a as usize, 0));
    }
    assert_eq!(links.len(), graph.links, "{level}");
    let ranks = Vec::from_iter(0..graph.ranks.len());
    let drawn = Graph {
        edges,
        ranks,
        links: links.len(),
    };
    if !level.to_string().contains("uni") {
        let last = graph.ranks.len() - 1;
        assert_eq!(drawn.ways_from(last), graph.ways_from(last), "{level}");
    }
    if graph.edges.len() <= 14 {
        check_bisection(level, &links, graph.edges.len());
    }
}

/// Tries every cut. A one-way ring has the same links as a ring, but half as many lead across.
fn check_bisection(level: &Level, links: &[([u32; 2], u32)], vertices: usize) {
    let Some(bisection) = level.bisection() else {
        return;
    };
    let elements = level.elements();
    let halves = |side: &u32| (side % (1 << elements)).count_ones() == elements / 2;
    let cut = |side: u32| {
        links
            .iter()
            .filter(|([a, b], _)| (side >> a ^ side >> b) & 1 == 1)
            .count()
    };
    let least = (0..1 << vertices).filter(halves).map(cut).min().unwrap();
    let least = least >> usize::from(level.to_string().contains("uni"));
    let given = (bisection.bytes_per_second / level.bandwidth.bytes_per_second()).round() as usize;
    assert!(
        given == least || given > least && !bisection.exact,
        "{level}: {given}, not {least}"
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
    fn any_wiring_matches_its_graph(wiring in graphs(4, true), small in graphs(1, true), other in shapes(1, 3)) {
        check_every_pair(&[wiring]);
        check_every_pair(&[small.clone(), other.clone()]);
        check_every_pair(&[other, small]);
    }

    #[test]
    fn switched_topologies_match_in_hierarchies(switched in switched_shapes(1), other in shapes(1, 3)) {
        check_every_pair(&[switched.clone(), other.clone()]);
        check_every_pair(&[other, switched]);
    }
}

#[test]
fn dragonflies_match_their_graphs_with_any_number_of_spare_links() {
    for groups in 1..=13 {
        check_every_pair(&[dragonfly(1, 4, 3, groups)]);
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
        (
            "fattree:ports=40,taper=2",
            200,
            "fattree:ports=40,levels=2,taper=2,",
        ),
        (
            "fattree:levels=2,taper=3",
            49,
            "fattree:ports=10,levels=2,taper=3,",
        ),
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
        (
            survey.links,
            survey.diameter,
            survey.precision == Precision::Exact,
        )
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
        (sampled.precision, sampled.links, sampled.diameter),
        (Precision::Sampled, plain.links, plain.diameter)
    );
    assert!((sampled.mean_hops - plain.mean_hops).abs() < 1e-9);
}

#[test]
fn the_largest_networks_are_surveyed_without_visiting_them() {
    let survey = |spec| network(spec).survey().1;
    let sampled = survey("twisted-torus:dims=1000x1000x1000,jump=0x0x0");
    assert_eq!(
        (sampled.links, sampled.precision),
        (3_000_000_000, Precision::Sampled)
    );
    assert!(
        (sampled.mean_hops / 750.0 - 1.0).abs() < 0.01,
        "{sampled:?}"
    );
    assert_eq!(
        survey("twisted-torus:dims=2x2000000000,jump=37x1").precision,
        Precision::Bounded
    );
    let inner = survey("star:size=2+mesh:dims=2000000000");
    assert_eq!(
        (inner.diameter, inner.precision),
        (4_000_000_000, Precision::Exact)
    );
}
