//! Networks that are read from a file, under each model.

use crate::cables::price;
use crate::driver;
use crate::network;
use crate::sharing::assert_ends;
use crate::switched::graph_of;
use crate::traffic::{assert_drains, assert_near, experiment, run};
use xsim_network::traffic::Pattern::{Uniform, Worst};
use xsim_network::{CostModel, Network, fabric};
use xsim_pdes::Partition;

const MEGABYTE: u64 = 1_000_000;
const DRAGONFLY_PLUS: &str = concat!(
    "graph:file=",
    env!("CARGO_MANIFEST_DIR"),
    "/../../docs/graphs/dragonfly-plus.txt"
);

/// Two switches and the link between them.
const PAIR: &str = "n[0-1] left\nn2 right 10ns 4GB/s\nn3 right 0.25GB/s\nleft right 500ns 0.5GB/s";
const LINKS: &str = "latency=100ns,bandwidth=1GB/s";

#[test]
fn each_link_has_its_own_latency_and_bandwidth() {
    let spec = format!("{},{LINKS}", graph_of(PAIR));
    for graph in [network(&spec), network(&network(&spec).to_string())] {
        let prices = [(0, 1), (0, 2), (2, 3)].map(|(from, to)| price(&graph, from, to));
        assert_eq!(prices, [[2, 200, 1000], [3, 610, 2000], [2, 110, 4000]]);
        assert_eq!(graph.lookahead().picos(), 110_000);
    }
    let scaled = network(&format!("{spec},latency-scale=2,bandwidth-scale=0.5"));
    assert_eq!(price(&scaled, 0, 2), [3, 1220, 4000]);
    let packet = driver::tails_in_nanoseconds(CostModel::Packet, &spec, &[(0, 0, 2, 100)]);
    assert_eq!(packet, [(100 + 100) + (500 + 200) + (10 + 25) + 2 * 100]);
}

#[test]
fn transfers_share_the_links_of_nodes_and_of_their_switches() {
    let spec = format!("{},{LINKS}", graph_of(PAIR));
    let sends = |pairs: [(u32, u32); 2]| pairs.map(|(from, to)| (0, from, to, MEGABYTE));
    assert_ends(&spec, &sends([(0, 2), (1, 2)]), &[4000; 2], 40);
    assert_ends(&spec, &sends([(0, 3), (2, 3)]), &[8000; 2], 400);
    assert_ends(&spec, &sends([(0, 1), (2, 3)]), &[1000, 4000], 5);
}

#[test]
fn a_node_with_two_links_receives_on_both() {
    let spec = format!(
        "{},{LINKS}",
        graph_of("nodes a b c\na left\na right\nb left\nc right")
    );
    assert_ends(
        &spec,
        &[(0, 1, 0, MEGABYTE), (0, 2, 0, MEGABYTE)],
        &[1000; 2],
        20,
    );
    let refusal = Network::parse(&format!("{spec},nics=2"), None).unwrap_err();
    assert!(refusal.to_string().contains("`a` links of its own"));
}

#[test]
fn the_priced_way_has_the_fewest_links_and_then_the_least_latency() {
    let ways = "a s\nb t\ns slow 90ns\nslow t\ns thin 5ns 0.1GB/s\nthin t\ns wide 5ns 0.5GB/s\nwide t\ns x 0ns\nx y 0ns\ny t 0ns";
    let graph = network(&format!("{},{LINKS}", graph_of(ways)));
    assert_eq!(
        [price(&graph, 0, 1), price(&graph, 1, 0)],
        [[4, 305, 2000]; 2]
    );
}

#[test]
fn loggp_says_which_links_it_does_not_share() {
    let warnings = |spec: &str| driver::build(CostModel::LogGp, &network(spec), 1, 0).warnings();
    assert!(warnings(DRAGONFLY_PLUS)[0].contains("ignores contention"));
    assert!(warnings(&graph_of(PAIR)).is_empty());
}

/// Each switch has a node, and links to the next switch along each side.
fn torus(width: usize, height: usize) -> String {
    let lines = (0..width * height).map(|at| {
        let (right, below) = (
            at - at % width + (at + 1) % width,
            (at + width) % (width * height),
        );
        let down = if height > 1 {
            format!("s{at} s{below}\n")
        } else {
            String::new()
        };
        format!("n{at} s{at}\ns{at} s{right}\n{down}")
    });
    graph_of(String::from_iter(lines))
}

/// With room for one packet on each channel.
fn tight(graph: &str) -> String {
    let with = |packets: u32| {
        format!(
            "{graph},latency=5ns,router-delay=10ns,latency-scale=0.1,buffer={}B",
            256 * packets
        )
    };
    let is_accepted = |spec: &String| {
        fabric::build(&network(spec), CostModel::Packet, Partition::new(1, 1), 0).is_ok()
    };
    (1..=32).map(with).find(is_accepted).unwrap()
}

#[test]
fn graphs_with_circles_drain_after_overload() {
    let direct_ring = String::from_iter((0..9).map(|at| format!("n{at} n{}\n", (at + 1) % 9)));
    let graphs = [
        torus(12, 1),
        torus(6, 5),
        graph_of(format!("nodes n[0-8]\n{direct_ring}")),
        DRAGONFLY_PLUS.to_owned(),
    ];
    for spec in graphs.map(|graph| tight(&graph)) {
        assert_drains(&spec, Uniform, 6000);
        assert_drains(&spec, Worst, 2000);
    }
}

#[test]
fn packets_take_shortest_ways_and_spread_over_them() {
    for spec in [torus(6, 5), DRAGONFLY_PLUS.to_owned()] {
        let run = run(&experiment(
            &format!("{spec},latency=20ns,latency-scale=0.1"),
            Uniform,
            0.3,
            10_000,
        ));
        let survey = network(&spec).survey().1;
        assert_near(run.throughput, 0.3, 0.04);
        assert_near(run.mean_hops.unwrap(), survey.mean_hops, 0.02);
        assert_eq!(run.max_hops, Some(survey.diameter as u32));
    }
    // One spine alone would carry a third of this.
    let leaves = String::from_iter((0..4).map(|leaf| format!("n{leaf}-[0-3] leaf{leaf}\n")));
    let clos = graph_of(leaves + "leaf[0-3] spine[0-3]");
    assert!(tight(&clos).ends_with("=256B"));
    assert_near(
        run(&experiment(
            &format!("{clos},latency=20ns"),
            Uniform,
            0.7,
            10_000,
        ))
        .throughput,
        0.7,
        0.04,
    );
}

#[test]
fn ten_thousand_switches_carry_a_message_under_every_model() {
    let leaves = String::from_iter(
        (0..9900).map(|leaf| format!("n{leaf} leaf{leaf}\nleaf{leaf} row{}\n", leaf / 100)),
    );
    let spec = format!("{},{LINKS}", graph_of(leaves + "row[0-98] core"));
    let graph = network(&spec);
    assert_eq!(
        (graph.survey().1.routers, price(&graph, 0, 9899)),
        (10_000, [6, 600, 1000])
    );
    let tails = |model| driver::tails(model, &graph, &[(0, 0, 9899, 100)]);
    assert_eq!(
        [tails(CostModel::LogGp), tails(CostModel::Packet)],
        [[700_000], [1_700_000]]
    );
}
