//! Levels whose links differ: a dragonfly's global links, and the dimensions of a torus.

use crate::driver::{self, among};
use crate::sharing::{assert_ends, sends, traffic};
use crate::switched::graph_of;
use crate::traffic::{experiment, run};
use crate::{network, seeded};
use proptest::prelude::*;
use proptest::sample::select;
use xsim_network::traffic::Pattern;
use xsim_network::{CostModel, Network, Variation};

const MEGABYTE: u64 = 1_000_000;

/// The hops, the nanoseconds until the first byte, and those that 1,000 bytes take.
pub fn price(network: &Network, from: u32, to: u32) -> [u64; 3] {
    let path = network.path(from, to);
    [
        path.hops,
        path.latency.picos() / 1000,
        path.transfer(1000).picos() / 1000,
    ]
}

/// Three groups of two routers. Router 0 is linked to 3, and router 1 to 4.
const FLY: &str = "dragonfly:p=2,a=2,h=1,latency=100ns,bandwidth=1GB/s,global-latency=700ns,global-bandwidth=0.25GB/s";

#[test]
fn only_the_links_between_groups_have_the_global_figures() {
    let fly = network(FLY);
    let prices = [1, 2, 6, 4].map(|to| price(&fly, 0, to));
    assert_eq!(
        prices,
        [
            [2, 200, 1000],
            [3, 300, 1000],
            [3, 900, 4000],
            [4, 1000, 4000]
        ]
    );
    assert_eq!(price(&network(&fly.to_string()), 0, 4), prices[3]);
    // One packet: each link's latency and 100 bytes, and each router's 100 ns.
    let packets = driver::tails_in_nanoseconds(CostModel::Packet, FLY, &[(0, 0, 4, 100)]);
    assert_eq!(packets, [3 * (100 + 100) + (700 + 400) + 3 * 100]);
    assert_ends(
        FLY,
        &[(0, 0, 4, MEGABYTE), (0, 1, 2, MEGABYTE)],
        &[4000, 1000],
        5,
    );
}

#[test]
fn the_nodes_of_a_group_share_its_global_links() {
    let sends = [(0, 4), (1, 5), (2, 8), (3, 9)].map(|(from, to)| (0, from, to, MEGABYTE));
    assert_ends(FLY, &sends, &[8000; 4], 150);
}

#[test]
fn two_global_links_are_no_shortcut_where_they_are_slower() {
    let latencies = |global: u64| {
        let fly = network(&format!(
            "dragonfly:p=1,a=4,h=2,latency=100ns,global-latency={global}ns"
        ));
        let ways =
            Vec::from_iter((4..36).flat_map(|to| [0, 1, 2, 3].map(|from| price(&fly, from, to))));
        assert_eq!(fly.lookahead().picos(), (200 + global.min(100)) * 1000);
        ways.iter()
            .filter(|[hops, time, _]| *time != (hops - 1) * 100 + global)
            .count()
    };
    assert!(latencies(30) > 0 && latencies(200) > 0);
    assert_eq!(latencies(201), 0);
}

/// A lone link between two groups, which carries 8 × 8 / 47 of the load, would be full at 0.73.
#[test]
fn spare_global_links_carry_traffic() {
    let spec = "dragonfly:p=2,a=4,h=2,groups=6,latency=20ns,buffer=8KiB";
    let survey = network(spec).survey().1;
    assert_eq!(survey.links, 48 + 6 * (12 + 8) / 2);
    let run = run(&experiment(spec, Pattern::Uniform, 1.0, 20_000));
    assert!(run.throughput > 0.8, "{}", run.throughput);
    assert_eq!(run.max_hops, Some(survey.diameter as u32));
}

#[test]
fn a_message_gets_the_lowest_bandwidth_of_the_dimensions_that_it_moves_in() {
    let spec = "torus:dims=4x4,latency=100ns,bandwidth=2GB/sx0.5GB/s";
    for torus in [
        spec,
        "mesh:dims=4x4,latency=100ns,bandwidth=2x0.5GB/s",
        &network(spec).to_string(),
    ]
    .map(network)
    {
        let prices = [2, 4, 5].map(|to| price(&torus, 0, to));
        assert_eq!(prices, [[2, 200, 500], [1, 100, 2000], [2, 200, 2000]]);
    }
    assert_ends(
        spec,
        &[(0, 0, 2, MEGABYTE), (0, 5, 9, MEGABYTE)],
        &[500, 2000],
        3,
    );
    // Two slow links together do not fill the port that they lead to.
    assert_ends(
        spec,
        &[(0, 4, 0, MEGABYTE), (0, 12, 0, MEGABYTE)],
        &[2000; 2],
        40,
    );
    let bisection = network(spec).levels()[0].bisection().unwrap();
    assert_eq!(
        (bisection.bytes_per_second, bisection.exact),
        (8.0 * 0.5e9, true)
    );
    let inner = network(&format!("star:size=2,latency=0+{spec}"));
    assert_eq!(
        [price(&inner, 1, 18), price(&inner, 1, 20)],
        [[5, 300, 500], [4, 200, 2000]]
    );
}

#[test]
fn the_ranks_of_a_node_share_a_slow_dimensions_link() {
    let spec = "torus:dims=4x4,latency=100ns,bandwidth=2x0.5GB/s+star:size=2,latency=5ns";
    let flows = |ends: [u32; 2]| [(0, 0, ends[0], MEGABYTE), (0, 1, ends[1], MEGABYTE)];
    assert_ends(spec, &flows([8, 9]), &[4000; 2], 40);
    assert_ends(spec, &flows([10, 11]), &[4000; 2], 40);
    assert_ends(spec, &flows([8, 25]), &[2000; 2], 40);
}

#[test]
fn bandwidths_by_dimension_are_refused_where_they_cannot_act() {
    for (spec, words) in [
        (
            "torus:dims=4x4x4,bandwidth=2x1Gbps",
            "each of 3 dimensions, not 2",
        ),
        (
            "twisted-torus:dims=4x4,bandwidth=2x1Gbps",
            "only a mesh or a torus",
        ),
        ("star:size=4,bandwidth=2x1Gbps", "only a mesh or a torus"),
        ("torus:dims=4x4,bandwidth=2x1", "needs a unit"),
    ] {
        assert!(
            Network::parse(spec, None)
                .unwrap_err()
                .to_string()
                .contains(words),
            "{spec}"
        );
    }
}

/// Each has links that differ or trunks, alone, around an inner level, or inside an outer one.
fn uneven_networks() -> impl Strategy<Value = String> {
    let graph = graph_of(
        "nodes n[0-6]\nn[0-2] a 9ns\nn[3-4] b 3GB/s\nn5 c 0ns 0.5GB/s\nn6 b\nn6 c 70ns\na b 0.7GB/s\nb c 200ns\na c 1ns",
    );
    let levels = [
        "fattree:ports=4,levels=2,taper=3,latency=20ns,bandwidth=2GB/s",
        "dragonfly:p=1,a=3,h=1,groups=3,latency=20ns,bandwidth=2GB/s,global-latency=3ns,global-bandwidth=1GB/s",
        "dragonfly:p=2,a=2,h=1,latency=20ns,bandwidth=2GB/s,global-latency=90ns,global-bandwidth=3GB/s",
        "torus:dims=3x3,latency=20ns,bandwidth=1x3GB/s",
        &format!("{graph},latency=20ns,bandwidth=2GB/s"),
    ];
    let star = "star:size=2,latency=10ns,packet=2KiB";
    let within = |level| {
        [
            format!("{level},packet=2KiB"),
            format!("{level},packet=2KiB+{star}"),
            format!("{star}+{level},packet=2KiB"),
        ]
    };
    select(levels.map(within).concat())
}

proptest! {
    #![proptest_config(seeded(15))]

    #[test]
    fn uneven_levels_give_the_same_results_on_any_number_of_processes(
        spec in uneven_networks(), sends in sends(2), map in select(&["block", "random"][..]),
    ) {
        let (full, sends) = traffic(&spec, sends[..sends.len().min(6)].to_vec());
        let variation = Variation { map: Some(map), ..Variation::default() };
        let network = Network::parse_with(&spec, Some(full.ranks()), variation).unwrap();
        for model in [CostModel::LogGp, CostModel::Packet] {
            driver::assert_same_on_any_processes(model, &network, &sends);
            driver::assert_no_overtaking(model, &network, &sends);
        }
    }

    #[test]
    fn a_lone_message_takes_the_time_of_its_links(spec in uneven_networks(), send: (u32, u32), packets in 1..40u64) {
        let network = network(&spec);
        let send @ (_, from, to, bytes) = among(network.ranks(), (0, send.0, send.1, 2048 * packets));
        let (path, tail) = (network.path(from, to), |model| driver::tails(model, &network, &[send])[0]);
        assert!(network.lookahead() <= path.latency);
        assert_eq!(tail(CostModel::LogGp), path.latency.picos() + path.transfer(bytes).picos());
        let fabric = driver::build(CostModel::Packet, &network, 1, 0);
        let (latency, transfer) = fabric.idle_times(from, to, bytes).unwrap();
        // Each packet's time on a link is rounded up.
        assert!(tail(CostModel::Packet).abs_diff(latency.picos() + transfer.picos()) <= packets);
        assert!(latency >= path.latency && transfer >= path.transfer(bytes));
    }
}
