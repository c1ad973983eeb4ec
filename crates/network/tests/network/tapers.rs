//! Tapered fat-trees, against times worked out on paper.

use crate::driver::{self, Send};
use crate::network;
use crate::sharing::assert_ends;
use crate::traffic::{assert_near, experiment, run};
use xsim_network::traffic::Pattern;
use xsim_network::{CostModel, Network};

const MEGABYTE: u64 = 1_000_000;
/// A byte takes a nanosecond.
const LINKS: &str = "latency=50ns,bandwidth=1GB/s";

fn flows(pairs: impl IntoIterator<Item = (u32, u32)>) -> Vec<Send> {
    Vec::from_iter(pairs.into_iter().map(|(from, to)| (0, from, to, MEGABYTE)))
}

#[test]
fn a_leaf_has_as_many_links_as_give_exactly_the_taper() {
    for (keys, down, up) in [
        ("ports=36,taper=2", 24, 12),
        ("ports=40,taper=2:1", 26, 13),
        ("ports=40,taper=1.5", 24, 16),
        ("ports=40,taper=28:12", 28, 12),
    ] {
        let tree = network(&format!("fattree:levels=2,{keys}"));
        let leaves = tree.capacity() / down;
        let survey = tree.survey().1;
        assert_eq!([down - 1, down].map(|to| tree.path(0, to).hops), [2, 4]);
        assert_eq!(
            (survey.routers, survey.links),
            ((leaves + up).into(), (leaves * (down + up)).into())
        );
        let bisection = tree.levels()[0].bisection().unwrap().bytes_per_second;
        assert_eq!(bisection, f64::from(leaves / 2 * up) * 12.5e9);
        assert_eq!(network(&tree.to_string()).survey().1, survey);
    }
}

#[test]
fn a_taper_that_cannot_be_built_is_refused() {
    for (taper, words) in [
        ("0.5", "less than 1"),
        ("half", "not a ratio"),
        ("2:0", "not a ratio"),
        (
            "1.33",
            "133 links down for 100 up need 233 ports, but a switch has 8",
        ),
    ] {
        let refusal = Network::parse(&format!("fattree:ports=8,levels=2,taper={taper}"), None);
        assert!(refusal.unwrap_err().to_string().contains(words), "{taper}");
    }
}

/// A leaf has three nodes and one link up. A megabyte takes 1,000 us on any link.
#[test]
fn the_nodes_of_a_leaf_share_its_link_up_in_both_directions() {
    let spec = format!("fattree:ports=4,levels=2,taper=3,{LINKS}");
    assert_ends(&spec, &flows([(0, 3)]), &[1000], 2);
    assert_ends(&spec, &flows([(0, 3), (1, 6), (2, 9)]), &[3000; 3], 40);
    assert_ends(&spec, &flows([(3, 0), (6, 1), (9, 2)]), &[3000; 3], 40);
    assert_ends(
        &spec,
        &flows([(0, 3), (1, 4), (3, 0), (4, 1)]),
        &[2000; 4],
        40,
    );
    assert_ends(&spec, &flows([(0, 1), (1, 2), (2, 3)]), &[1000; 3], 2);
}

#[test]
fn each_card_has_a_rail_of_its_own() {
    let spec = format!("fattree:ports=4,levels=2,taper=3,nics=2,{LINKS}+star:size=2,latency=5ns");
    assert_ends(
        &spec,
        &flows((0..6).map(|rank| (rank, rank + 6))),
        &[3000; 6],
        60,
    );
}

#[test]
fn a_taper_acts_within_a_hierarchy() {
    let spec = format!("star:size=2+fattree:ports=4,levels=2,taper=3,{LINKS}");
    let sends = flows([(12, 15), (13, 18), (0, 3)]);
    assert_ends(&spec, &sends, &[2000, 2000, 1000], 40);
}

#[test]
fn loggp_spreads_a_leafs_traffic_over_all_its_links_up() {
    let tree = network(&format!("fattree:ports=12,levels=2,taper=2,{LINKS}"));
    for (senders, end) in [(4, 1000), (6, 1500), (8, 2000)] {
        let sends = flows((0..senders).map(|node| (node, node + 8)));
        let last = driver::tails(CostModel::LogGp, &tree, &sends)
            .into_iter()
            .max();
        assert_near(last.unwrap() as f64, f64::from(end) * 1e6, 0.02);
    }
}

/// Of a node's 47 partners, 42 are behind its leaf's two links, which six nodes share.
#[test]
fn uniform_traffic_fills_the_links_up() {
    let spec = "fattree:ports=8,levels=2,taper=3,latency=20ns,buffer=16KiB";
    let run = run(&experiment(spec, Pattern::Uniform, 1.0, 20_000));
    assert_near(run.throughput, 2.0 / 6.0 * 47.0 / 42.0, 0.1);
    assert!(
        run.usage
            .busiest_links
            .iter()
            .all(|link| link.from.starts_with("router") && link.to.starts_with("router"))
    );
}

#[test]
fn only_the_latency_model_says_that_it_ignores_a_taper() {
    let tree = network("fattree:ports=4,levels=2,taper=3");
    assert!(tree.warnings(CostModel::Latency)[0].contains("ignores `taper`"));
    assert!(tree.warnings(CostModel::LogGp).is_empty());
}
