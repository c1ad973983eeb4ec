//! The `loggp` fabric against its formula, and on several processes.

use crate::explicit::shapes;
use crate::{network, seeded};
use proptest::collection::vec;
use proptest::prelude::*;
use xsim_network::fabric::{self, Fabric, Notice, NoticeKind, Transfer};
use xsim_network::{CostModel, Network};
use xsim_pdes::{Alone, ClockOverflow, Link, Partition, Threads, Time, Waited};

/// When, from whom, to whom, and how many bytes. Its place in the list is its token.
type Send = (u64, u32, u32, u64);

fn build(network: &Network, partition: Partition, process: usize) -> Box<dyn Fabric> {
    let fabric = fabric::build(network, CostModel::LogGp, partition, process);
    fabric.unwrap().unwrap()
}

fn transfer(token: u64, source: u32, destination: u32, bytes: u64) -> Transfer {
    let order = token;
    Transfer {
        source,
        destination,
        bytes,
        order,
        token,
    }
}

/// The notices at each rank, in order. With `replies`, each message is answered as it ends.
fn simulate(network: &Network, sends: &[Send], processes: usize, replies: bool) -> Vec<Notice> {
    let partition = Partition::new(network.ranks(), processes);
    let shares = Threads::run(processes, |threads| {
        let process = xsim_pdes::Transport::process(&threads);
        let mut fabric = build(network, partition, process);
        let mut link = Link::new(Box::new(threads), fabric.lookahead());
        for (token, &(at, from, to, bytes)) in sends.iter().enumerate().rev() {
            if partition.owner(from) == process {
                fabric.inject(
                    Time::from_picos(at),
                    transfer(token as u64, from, to, bytes),
                );
            }
        }
        let mut notices = Vec::new();
        loop {
            let (next, seen) = (fabric.next_time(), notices.len());
            if next < link.horizon() {
                fabric
                    .advance(Time::NEVER, &mut link, &mut notices)
                    .unwrap();
            } else if link.wait(next, |t, record| fabric.receive(t, record)) == Ok(Waited::Finished)
            {
                return notices;
            }
            for notice in &notices[seen..] {
                assert_eq!(partition.owner(notice.destination), process);
                if replies && notice.kind == NoticeKind::Tail && notice.token < sends.len() as u64 {
                    let token = notice.token + sends.len() as u64;
                    fabric.inject(
                        notice.time,
                        transfer(token, notice.destination, notice.source, 9),
                    );
                }
            }
        }
    });
    let mut notices = shares.concat();
    notices.sort_by_key(|notice| notice.destination);
    notices
}

/// When the last byte of each message arrives, in nanoseconds.
fn tails(spec: &str, sends: &[Send]) -> Vec<u64> {
    let mut notices = simulate(&network(spec), sends, 1, false);
    notices.retain(|notice| notice.kind == NoticeKind::Tail);
    notices.sort_by_key(|notice| notice.token);
    notices
        .iter()
        .map(|notice| notice.time.picos() / 1000)
        .collect()
}

const STAR: &str = "star:size=4,latency=500ns,bandwidth=1GB/s,gap=30ns";

#[test]
fn a_node_injects_one_message_at_a_time() {
    let sends = [
        (0, 0, 1, 200),
        (0, 0, 2, 100),
        (0, 0, 3, 0),
        (900_000, 0, 1, 5),
    ];
    assert_eq!(tails(STAR, &sends), [1200, 1330, 1360, 1905]);
}

#[test]
fn a_node_ejects_one_message_at_a_time_in_order_of_arrival() {
    let sends = [
        (1000, 1, 0, 100),
        (0, 3, 0, 100),
        (0, 2, 0, 100),
        (0, 0, 1, 100),
    ];
    assert_eq!(tails(STAR, &sends), [1360, 1230, 1100, 1100]);
}

#[test]
fn the_ranks_of_a_node_share_its_ports_to_other_nodes_only() {
    let spec = format!("{STAR}+star:size=3,latency=10ns,bandwidth=10GB/s");
    let sends = [(0, 0, 3, 100), (0, 1, 6, 100), (0, 1, 2, 100)];
    assert_eq!(tails(&spec, &sends), [1120, 1250, 30]);
}

#[test]
fn endpoint_costs_are_those_of_the_outermost_level_crossed() {
    let network = network("star:size=2,overhead=1us,eager=8KiB+star:size=2,overhead=5ns");
    let fabric = build(&network, Partition::new(4, 1), 0);
    let costs = [2, 1, 0]
        .map(|to| fabric.endpoint(0, to))
        .map(|c| (c.overhead.picos(), c.eager));
    assert_eq!(costs, [(1_000_000, 8192), (5_000, u64::MAX), (0, u64::MAX)]);
}

#[test]
fn a_time_past_the_clock_is_an_error() {
    for (at, bytes) in [(0, u64::MAX), (u64::MAX - 1, 0)] {
        let mut fabric = build(&network(STAR), Partition::new(4, 1), 0);
        let mut link = Link::new(Box::new(Alone), fabric.lookahead());
        fabric.inject(Time::from_picos(at), transfer(0, 0, 1, bytes));
        assert_eq!(
            fabric.advance(Time::NEVER, &mut link, &mut Vec::new()),
            Err(ClockOverflow)
        );
    }
}

/// A hierarchy whose inner links may have no latency, and messages on it that often tie.
fn traffic(gap: &'static str) -> impl Strategy<Value = (String, Vec<Send>)> {
    let level = (shapes(2, 2), 0..3, 1..4).prop_map(move |(shape, latency, rate)| {
        format!(
            "+{},latency={latency}ns,bandwidth={rate}GB/s,gap={gap}",
            shape.spec()
        )
    });
    let sends = vec((0..6u64, any::<u32>(), any::<u32>(), 0..4u64), 1..40);
    (vec(level, 0..3), sends).prop_map(move |(inner, sends)| {
        let spec = format!(
            "ring:size=5,latency=3ns,bandwidth=2GB/s,gap={gap}{}",
            inner.concat()
        );
        let ranks = network(&spec).ranks();
        let on_network = |(at, from, step, bytes): Send| {
            (
                at * 1000,
                from % ranks,
                (from % ranks + 1 + step % (ranks - 1)) % ranks,
                bytes,
            )
        };
        (spec, sends.into_iter().map(on_network).collect())
    })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_lone_message_takes_what_the_latency_model_gives((spec, sends) in traffic("0")) {
        let network = network(&spec.replace("latency=0ns", "latency=3ps"));
        let apart = |(index, send): (usize, &Send)| (index as u64 * 1_000_000, send.1, send.2, send.3);
        let sends: Vec<_> = sends.iter().enumerate().map(apart).collect();
        let notices = simulate(&network, &sends, 1, false);
        assert_eq!(notices.len(), 2 * sends.len());
        for notice in notices {
            let (at, from, to, bytes) = sends[notice.token as usize];
            let path = network.path(from, to);
            let body = if notice.kind == NoticeKind::Tail { bytes } else { 0 };
            assert_eq!(notice.time.picos(), at + path.latency.picos() + path.transfer(body).picos());
        }
    }

    #[test]
    fn results_are_the_same_on_any_number_of_processes(
        (spec, sends) in prop_oneof![traffic("0"), traffic("1ns")],
    ) {
        let network = network(&spec);
        let alone = simulate(&network, &sends, 1, true);
        assert_eq!(alone.len(), 4 * sends.len());
        assert_eq!(alone, simulate(&network, &sends, 2, true));
        assert_eq!(alone, simulate(&network, &sends, 3, true));
    }

    #[test]
    fn no_message_overtakes_an_earlier_one((spec, sends) in traffic("0")) {
        let sends: Vec<_> = sends.iter().map(|s| (s.0, s.1 % 2, 2 + s.2 % 2, s.3)).collect();
        let notices = simulate(&network(&spec), &sends, 1, false);
        let sent = |notice: &Notice| (sends[notice.token as usize].0, notice.token);
        for (index, earlier) in notices.iter().enumerate() {
            let pair = (earlier.source, earlier.destination);
            for later in notices[index + 1..].iter().filter(|n| (n.source, n.destination) == pair) {
                assert!(earlier.kind != later.kind || sent(earlier) < sent(later));
                assert!(earlier.token != later.token || earlier.kind == NoticeKind::Head);
            }
        }
    }
}
