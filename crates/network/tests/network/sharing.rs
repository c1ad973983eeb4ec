//! The laws of ports and memories, under both models in which transfers share them.

use crate::driver::{self, Send, among};
use crate::{network, seeded};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use std::collections::BTreeMap;
use xsim_network::{CostModel, Network};

const MODELS: [CostModel; 2] = [CostModel::LogGp, CostModel::Packet];
const MEGABYTE: u64 = 1_000_000;
const US: u64 = 1_000_000;

/// Checks when each message ends under each model, in microseconds and to within `slack`.
#[track_caller]
pub fn assert_ends(spec: &str, sends: &[Send], expected: &[u64], slack: u64) {
    for model in MODELS {
        let tails = driver::tails(model, &network(spec), sends);
        let ends = Vec::from_iter(tails.iter().map(|tail| tail / US));
        let is_near = |(end, expected): (&u64, &u64)| end.abs_diff(*expected) <= slack;
        assert!(
            ends.len() == expected.len() && ends.iter().zip(expected).all(is_near),
            "{model}: {ends:?}, not {expected:?}"
        );
    }
}

const NODES: &str = "star:size=4,latency=100ns,bandwidth=1GB/s";
const CORES: &str = "star:size=4,latency=10ns,bandwidth=10GB/s";

#[test]
fn long_transfers_share_a_port_equally_and_take_over_what_one_leaves() {
    let spec = format!("{NODES}+{CORES}");
    for (first, second) in [((0, 4), (1, 8)), ((4, 0), (8, 1)), ((4, 0), (8, 0))] {
        let sends = [
            (0, first.0, first.1, MEGABYTE),
            (0, second.0, second.1, 3 * MEGABYTE),
        ];
        assert_ends(&spec, &sends, &[2000, 4000], 20);
    }
    // The end of one rank's transfer, which fits its send buffer, does not share.
    let sends = [(0, 0, 4, MEGABYTE), (0, 0, 8, 3 * MEGABYTE)];
    assert_ends(&spec, &sends, &[1900, 4000], 40);
}

#[test]
fn the_short_messages_of_one_rank_leave_in_order() {
    let sends = [(0, 0, 1, 50_000), (0, 0, 2, 30_000), (0, 0, 3, 60_000)];
    assert_ends(NODES, &sends, &[50, 80, 140], 1);
}

#[test]
fn a_transfer_holds_a_faster_port_only_for_its_own_rate() {
    let spec = "star:size=2,latency=100ns,bandwidth=4GB/s+star:size=8,latency=10ns,bandwidth=1GB/s";
    for (senders, end) in [(4, 1000), (8, 2000)] {
        let sends = Vec::from_iter((0..senders).map(|rank| (0, rank, rank + 8, MEGABYTE)));
        assert_ends(spec, &sends, &vec![end; sends.len()], 30);
    }
}

#[test]
fn a_transfer_that_is_held_up_elsewhere_leaves_the_rest_of_a_port_to_others() {
    // Rank 0's own port has a tenth of its rate taken by what leaves the node.
    let sends = [(0, 0, 4, 2 * MEGABYTE), (0, 0, 1, 9 * MEGABYTE)];
    assert_ends(&format!("{NODES}+{CORES}"), &sends, &[2000, 1000], 20);
}

#[test]
fn a_few_bytes_do_not_wait_for_another_pairs_long_message() {
    let spec = format!("{NODES}+{CORES}");
    for start in (100..120).step_by(3) {
        for (from, to, most) in [(1, 5, 55), (8, 4, 55), (0, 8, 55), (0, 1, 0), (5, 4, 0)] {
            let sends = [(0, 0, 4, MEGABYTE), (start * US, from, to, 8)];
            for model in MODELS {
                let took = driver::tails(model, &network(&spec), &sends)[1] / US - start;
                let most = if model == CostModel::Packet && most > 0 {
                    2 * most
                } else {
                    most
                };
                assert!(took <= most, "{model}, {from} to {to}: {took} us");
            }
        }
    }
}

#[test]
fn a_few_bytes_do_not_wait_for_the_backlog_of_an_incast() {
    let incast = (1..3).map(|from| (0, from, 0, 4 * MEGABYTE));
    let sends = Vec::from_iter(incast.chain([(3000 * US, 3, 0, 8)]));
    assert_ends(NODES, &sends, &[8000, 8000, 3100], 110);
}

#[test]
fn ranks_are_dealt_out_over_the_cards() {
    let spec = format!("{NODES},nics=2+{CORES}");
    let sends = Vec::from_iter((0..4).map(|rank| (0, rank, rank + 4, MEGABYTE)));
    assert_ends(&spec, &sends, &[2000; 4], 20);
    assert_ends(&spec, &sends[..2], &[1000; 2], 2);
    assert_ends(&spec, &sends[..1], &[1000], 2);
    assert_ends(
        &spec,
        &[(0, 4, 0, MEGABYTE), (0, 8, 2, MEGABYTE)],
        &[2000; 2],
        20,
    );
}

#[test]
fn a_rank_with_several_ports_uses_one_for_each_destination() {
    let spec = format!("{NODES},nics=2");
    let out = Vec::from_iter((1..4).map(|to| (0, 0, to, MEGABYTE)));
    let back = Vec::from_iter((1..4).map(|from| (0, from, 0, MEGABYTE)));
    for sends in [out, back] {
        assert_ends(&spec, &sends[..1], &[1000], 2);
        assert_ends(&spec, &sends[..2], &[1000; 2], 30);
        assert_ends(&spec, &sends, &[1500; 3], 110);
    }
}

#[test]
fn the_messages_within_a_node_share_its_memory() {
    let spec = format!("{NODES}+{CORES},memory-bandwidth=8GB/s");
    let ring = |first: u32| {
        (0..4).map(move |rank| (0, first + rank, first + (rank + 1) % 4, 2 * MEGABYTE))
    };
    let sends = Vec::from_iter(ring(0).chain(ring(4).take(1)).chain([(0, 3, 8, MEGABYTE)]));
    assert_ends(&spec, &sends, &[1000, 1000, 1000, 1000, 250, 1000], 10);
}

/// Stars within stars, with cards and memories.
fn machines() -> impl Strategy<Value = String> {
    let memory = select(&["", ",memory-bandwidth=3GB/s"][..]);
    let level =
        (2..4, 1..5, select(&[1, 1, 2, 3][..]), memory).prop_map(|(size, rate, nics, memory)| {
            format!(
                "star:size={size},latency=20ns,packet=2KiB,bandwidth={rate}GB/s,nics={nics}{memory}"
            )
        });
    vec(level, 1..=3).prop_map(|levels| levels.join("+"))
}

pub fn traffic(spec: &str, sends: Vec<Send>) -> (Network, Vec<Send>) {
    let network = network(spec);
    let sends = sends.into_iter().map(|send| among(network.ranks(), send));
    (network.clone(), sends.collect())
}

pub fn sends(last_start: u64) -> impl Strategy<Value = Vec<Send>> {
    let bytes = prop_oneof![0..100u64, 1000..40_000u64, 100_000..400_000u64];
    let start = (0..=last_start).prop_map(|start| start * 50 * US);
    vec((start, any::<u32>(), any::<u32>(), bytes), 1..30)
}

/// For each port, memory and pair of ranks: its messages, with the picoseconds that each needs of it.
fn demands(network: &Network, sends: &[Send]) -> Vec<Vec<(usize, u64)>> {
    let mut demands = BTreeMap::<_, Vec<_>>::new();
    for (index, &(_, from, to, bytes)) in sends.iter().enumerate() {
        let mut needs = |name, rate: f64| {
            let work = (bytes as f64 / rate * 1e12) as u64;
            demands.entry(name).or_default().push((index, work));
        };
        let crossed = network.level_between(from, to).unwrap();
        for (depth, level) in network.levels().iter().enumerate() {
            let (stride, rate) = (
                level.ranks_per_element(),
                level.bandwidth.bytes_per_second(),
            );
            let cards = level.nics.min(stride);
            if depth >= crossed {
                needs(("pair", depth, from, to), rate);
                for (side, rank) in [("out", from), ("in", to)] {
                    let share = f64::from(level.nics) / f64::from(cards);
                    needs(
                        (side, depth, rank / stride, rank % stride % cards),
                        rate * share,
                    );
                }
            }
            if let Some(memory) = level.memory_bandwidth.filter(|_| depth <= crossed) {
                needs(
                    ("memory", depth, from / level.ranks_per_copy(), 0),
                    memory.bytes_per_second(),
                );
            }
        }
    }
    demands.into_values().collect()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn nothing_carries_more_than_its_rate(spec in machines(), sends in sends(4)) {
        let (network, sends) = traffic(&spec, sends);
        for model in MODELS {
            let tails = driver::tails(model, &network, &sends);
            // A pair's last packet may cross a rank's several ports at their joint rate.
            let slack = if model == CostModel::Packet { 2 * US } else { 100 };
            for messages in demands(&network, &sends) {
                for (&(first, _), &(last, _)) in messages.iter().flat_map(|a| messages.iter().map(move |b| (a, b))) {
                    let (start, end) = (sends[first].0, tails[last]);
                    let within = messages.iter().filter(|(m, _)| sends[*m].0 >= start && tails[*m] <= end);
                    let work: u64 = within.map(|(_, work)| work).sum();
                    assert!(work <= end.saturating_sub(start) + slack, "{model} on {spec}");
                }
            }
        }
    }

    /// With one rank at an end of all messages, nothing but its own side can hold them up.
    #[test]
    fn no_port_is_idle_while_work_waits_for_it(
        rates in vec(1..5, 1..=3), nics in 1..3, sends in sends(0), is_incast in any::<bool>(),
    ) {
        let level = |rate| format!("star:size=3,latency=20ns,packet=2KiB,bandwidth={rate}GB/s");
        let levels = Vec::from_iter(rates.iter().map(level));
        let spec = levels.join("+").replacen("size=3", &format!("size=3,nics={}", if rates.len() > 1 { nics } else { 1 }), 1);
        let network = network(&spec);
        let node = network.ranks_per_node();
        let across = |&(at, near, far, bytes): &Send| {
            let (near, far) = (near % node, node + far % (2 * node));
            if is_incast { (at, far, 0, bytes) } else { (at, near, node, bytes) }
        };
        let sends = Vec::from_iter(sends.iter().map(across));
        let load = |messages: &Vec<(usize, u64)>| messages.iter().map(|(_, work)| work).sum::<u64>();
        let busiest = demands(&network, &sends).iter().map(load).max().unwrap();
        for model in MODELS {
            let end = driver::tails(model, &network, &sends).into_iter().max().unwrap();
            assert!(end <= busiest + busiest / 3 + 30 * US, "{model} on {spec}: {end}, {busiest}");
        }
    }

    #[test]
    fn shared_ports_give_the_same_results_on_any_number_of_processes(spec in machines(), sends in sends(2)) {
        let (network, sends) = traffic(&spec, sends);
        for model in MODELS {
            driver::assert_same_on_any_processes(model, &network, &sends);
        }
    }

    #[test]
    fn sharing_keeps_each_pair_in_order(spec in machines(), sends in sends(2)) {
        let few_pairs = |send: Send| (send.0, send.1 % 3, send.2 % 2 * 5, send.3);
        let (network, sends) = traffic(&spec, sends.into_iter().map(few_pairs).collect());
        for model in MODELS {
            driver::assert_no_overtaking(model, &network, &sends);
        }
    }
}
