//! The `packet` fabric against formulas, and on several processes.

use crate::driver::{self, Send, among};
use crate::explicit::{Shape, shapes};
use crate::switched::{flies, graphs, switched_shapes};
use crate::{network, seeded};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use xsim_network::{CostModel::Packet, fabric};
use xsim_pdes::Partition;

/// A byte takes a nanosecond.
const LINKS: &str = "latency=50ns,bandwidth=1GB/s";

fn tails(spec: &str, sends: &[Send]) -> Vec<u64> {
    driver::tails_in_nanoseconds(Packet, spec, sends)
}

fn any_shape() -> impl Strategy<Value = Shape> {
    prop_oneof![shapes(3, 4), switched_shapes(2)]
}

fn small_shape() -> impl Strategy<Value = Shape> {
    prop_oneof![shapes(2, 2), switched_shapes(1)]
}

/// A level with any routing that it offers.
fn routed(scale: usize) -> impl Strategy<Value = String> {
    let routing = select(&["minimal", "valiant", "ugal"][..]);
    prop_oneof![
        2 => shapes(1 + scale, 2 * scale + 1).prop_map(|shape| shape.spec()),
        1 => switched_shapes(scale).prop_map(|shape| shape.spec()),
        1 => graphs(scale, true).prop_map(|shape| shape.spec()),
        2 => (flies(scale), routing).prop_map(|(fly, r)| format!("{},routing={r}", fly.spec())),
    ]
}

/// Networks of up to three levels, with the smallest buffers that the model takes.
pub fn tight_networks() -> impl Strategy<Value = String> {
    let timing = || (select(&[0, 7, 50][..]), select(&[0, 20][..]), 1..3);
    let levels = prop_oneof![
        vec((routed(2), timing()), 1),
        vec((routed(1), timing()), 2..=3)
    ];
    let tighten = |spec: &mut String, (level, (latency, delay, rate))| {
        let keys = format!("latency={latency}ns,router-delay={delay}ns,bandwidth={rate}GB/s");
        let with = |packets| format!("{spec}{level},{keys},packet=16B,buffer={}B", 16 * packets);
        let accepted =
            |spec: &String| fabric::build(&network(spec), Packet, Partition::new(1, 1), 0).is_ok();
        *spec = (1..=32).map(with).find(accepted).unwrap() + "+";
    };
    let join = move |levels: Vec<_>| {
        let mut spec = String::new();
        levels
            .into_iter()
            .for_each(|level| tighten(&mut spec, level));
        spec.trim_end_matches('+').to_owned()
    };
    (levels.prop_map(join)).prop_filter("size", |spec| (2..200).contains(&network(spec).ranks()))
}

fn sends(most_bytes: u64) -> impl Strategy<Value = Vec<Send>> {
    let at = (0..4u64).prop_map(|step| step * 10_000);
    vec((at, any::<u32>(), any::<u32>(), 0..most_bytes), 1..40)
}

/// One message at a time, each with what the latency model says of its way.
fn lone_messages(spec: &str, sends: &[Send]) -> Vec<(u64, u64, [u64; 2])> {
    let network = network(spec);
    let apart = |(index, send): (u64, &Send)| {
        among(
            network.ranks(),
            (index * 100_000_000, send.1, send.2, send.3),
        )
    };
    let sends: Vec<_> = (0..).zip(sends).map(apart).collect();
    let outcome = |(&(at, from, to, bytes), tail): (&Send, u64)| {
        let path = network.path(from, to);
        (tail - at, bytes.max(1), [path.hops, path.latency.picos()])
    };
    let tails = driver::tails(Packet, &network, &sends);
    assert_eq!(tails.len(), sends.len());
    sends.iter().zip(tails).map(outcome).collect()
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn an_idle_network_takes_the_sum_of_its_nodal_delays(shape in any_shape(), sends in sends(257)) {
        let spec = format!("{},{LINKS}", shape.spec());
        prop_assume!(network(&spec).ranks() > 1);
        let has_switches = network(&spec).survey().1.routers > 0;
        for (time, bytes, [hops, _]) in lone_messages(&spec, &sends) {
            let routers = if has_switches { hops - 1 } else { hops + 1 };
            assert_eq!(time, (hops * (bytes + 50) + routers * 100) * 1000);
        }
    }

    #[test]
    fn a_hierarchy_is_crossed_by_its_gateways(levels in vec(small_shape(), 2..=3), sends in sends(257)) {
        let level = |(shape, latency): (&Shape, u64)| {
            format!("{},latency={latency}ns,bandwidth=1GB/s,router-delay=2ps", shape.spec())
        };
        let spec = levels.iter().zip([700, 50, 3]).map(level).collect::<Vec<_>>().join("+");
        prop_assume!(network(&spec).ranks() > 1);
        for (time, bytes, [hops, latency]) in lone_messages(&spec, &sends) {
            let in_routers = time - latency - hops * bytes * 1000;
            assert!((2 * (hops - 1)..=2 * (hops + 5)).contains(&in_routers));
        }
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn results_are_the_same_on_any_number_of_processes(spec in tight_networks(), sends in sends(40)) {
        let network = network(&spec);
        let sends: Vec<_> = sends.iter().map(|&send| among(network.ranks(), send)).collect();
        driver::assert_same_on_any_processes(Packet, &network, &sends);
    }

    #[test]
    fn no_message_overtakes_an_earlier_one(spec in tight_networks(), sends in sends(60)) {
        let network = network(&spec);
        let few_pairs = |send: &Send| (send.0, send.1 % 2, network.ranks() / 2, send.3);
        let sends: Vec<_> = sends.iter().map(|s| among(network.ranks(), few_pairs(s))).collect();
        driver::assert_no_overtaking(Packet, &network, &sends);
    }
}

#[test]
fn messages_keep_their_order_on_detours_of_any_length() {
    let sends: Vec<_> = (0..200).map(|n| (0, 0, 49, n * 37 % 600)).collect();
    for routing in ["valiant", "ugal"] {
        let network = network(&format!("slimfly:q=5,p=1,routing={routing}"));
        driver::assert_no_overtaking(Packet, &network, &sends);
    }
}

#[test]
fn a_long_message_is_a_pipeline_of_packets() {
    let spec = format!("fattree:ports=4,levels=3,{LINKS},packet=100B");
    let first_packet = 6 * (100 + 50) + 5 * 100;
    assert_eq!(
        tails(&spec, &[(0, 0, 15, 1_000_000)]),
        [first_packet + 999_900]
    );
}

#[test]
fn a_small_buffer_allows_one_packet_each_round_trip() {
    let spec = format!("star:size=2,{LINKS},packet=100B,buffer=100B");
    let (round_trip, last_packet) = (100 + 50 + 100 + 100 + 50, 2 * (100 + 50) + 100);
    assert_eq!(
        tails(&spec, &[(0, 0, 1, 1000)]),
        [9 * round_trip + last_packet]
    );
}

#[test]
fn an_empty_message_costs_what_one_byte_does() {
    let spec = format!("star:size=4,{LINKS}");
    assert_eq!(tails(&spec, &[(0, 0, 1, 0), (0, 2, 3, 1)]), [202, 202]);
}

#[test]
fn incast_is_limited_by_the_receivers_link() {
    const BYTES: u64 = 25_600;
    for shape in [
        "star:size=16",
        "torus:dims=4x4",
        "tree:size=16",
        "fattree:ports=4,levels=3",
        "dragonfly:p=2,a=2,h=2,routing=ugal",
        "slimfly:q=3,p=1,routing=valiant",
    ] {
        let sends: Vec<_> = (1..16).map(|from| (0, from, 0, BYTES)).collect();
        let tails = tails(&format!("{shape},{LINKS},buffer=8KiB"), &sends);
        let last = tails.into_iter().max().unwrap();
        assert!(
            (15 * BYTES..15 * BYTES + 2500).contains(&last),
            "{shape}: {last}"
        );
    }
}

#[test]
fn the_inputs_of_a_router_share_an_output_equally() {
    let sends: Vec<_> = (1..9).map(|from| (0, from, 0, 256_000)).collect();
    let tails = tails(&format!("star:size=9,{LINKS},buffer=4KiB"), &sends);
    let spread = tails.iter().max().unwrap() - tails.iter().min().unwrap();
    assert_eq!(spread, 7 * 256);
}

#[test]
fn a_blocked_flow_holds_up_its_sender() {
    let incast = (1..4).map(|from| (0, from, 0, 30_000));
    let sends: Vec<_> = incast.chain([(0, 1, 4, 1)]).collect();
    let behind = |buffer| tails(&format!("star:size=5,{LINKS},buffer={buffer}"), &sends)[3];
    assert!((30_000..31_000).contains(&behind("1MB")));
    assert!((85_000..91_000).contains(&behind("1KiB")));
}

#[test]
fn a_time_past_the_clock_is_an_error() {
    for spec in ["star:size=2", "ring:size=2"] {
        for at in [u64::MAX - 1, u64::MAX - 1_150_000] {
            driver::assert_overflows(Packet, &network(spec), (at, 0, 1, 1));
        }
    }
    let slow = network("star:size=2,bandwidth=0.001bps,packet=4KiB");
    driver::assert_overflows(Packet, &slow, (0, 0, 1, u64::MAX));
}

#[test]
fn what_cannot_be_free_of_deadlock_is_refused_by_name() {
    for (spec, words) in [
        (
            "torus:dims=4x4,routing=valiant",
            "valiant routing on a torus",
        ),
        (
            "star:size=2+fattree:ports=4,levels=2,routing=ugal",
            "ugal routing on a fattree",
        ),
        ("slimfly:q=5,routing=ecmp", "minimal, valiant, ugal"),
        ("slimfly:q=5,routing=ugal,buffer=1KB", "needs 1KiB"),
        (
            "star:size=2,packet=1MiB,buffer=1GiB",
            "`packet` is over 64KiB",
        ),
        ("mesh:dims=1024x1024x1024", "at most 268435456 elements"),
        (
            "mesh:dims=16384x16384+star:size=2",
            "at most 268435456 routers",
        ),
    ] {
        let built = fabric::build(&network(spec), Packet, Partition::new(2, 1), 0);
        let message = built.err().expect(spec).to_string();
        assert!(message.contains(words), "{spec}: {message}");
    }
}
