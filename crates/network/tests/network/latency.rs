//! The arithmetic of the `latency` model.

use crate::{network, seeded};
use proptest::prelude::*;
use xsim_network::Network;
use xsim_pdes::Time;

fn arrival(network: &Network, from: u32, to: u32, bytes: u64) -> u64 {
    let path = network.path(from, to);
    path.latency.saturating_add(path.transfer(bytes)).picos()
}

#[test]
fn a_hierarchy_adds_latencies_and_takes_the_lowest_bandwidth() {
    let cray = Network::parse("torus-dual-core", Some(1024)).unwrap();
    assert_eq!(arrival(&cray, 0, 1, 1200), 640_000 + 1_000_000);
    assert_eq!(
        arrival(&cray, 0, 2 * 7, 1100),
        640_000 + 7_000_000 + 1_000_000
    );
    assert_eq!(arrival(&cray, 5, 5, 1 << 40), 0);
    assert_eq!(
        [0, 1, 2, 1023].map(|rank| cray.node_of(rank)),
        [0, 0, 1, 511]
    );
}

#[test]
fn another_rank_is_at_least_a_picosecond_away() {
    let none = Network::parse("None", Some(4)).unwrap();
    assert_eq!(
        [arrival(&none, 0, 3, 1 << 40), arrival(&none, 3, 3, 8)],
        [1, 0]
    );
    assert_eq!(none.lookahead(), Time::PICOSECOND);
    assert_eq!(arrival(&network("ring:size=8,latency=0us"), 0, 4, 0), 1);
}

#[test]
fn times_too_long_for_the_clock_saturate() {
    let slow = network("ring:size=100,latency=1000h,bandwidth=0.1bps");
    assert_eq!(
        slow.path(0, 1).transfer(4),
        Time::from_seconds(320.0).unwrap()
    );
    assert_eq!(slow.path(0, 1).transfer(1 << 30), Time::NEVER);
    assert_eq!(slow.path(0, 50).latency, Time::NEVER);
}

#[test]
fn the_lookahead_ignores_levels_that_no_message_crosses() {
    let spec = "star:size=4,latency=1ns+mesh:dims=8,latency=1us";
    let lookahead = |ranks| {
        Network::parse(spec, Some(ranks))
            .unwrap()
            .lookahead()
            .picos()
    };
    assert_eq!([lookahead(8), lookahead(9)], [1_000_000, 2_000]);
}

#[test]
fn a_curve_is_interpolated_and_then_continues_at_the_bandwidth() {
    let level = "star:size=2,bandwidth=8Gbps,curve=100B:10ns/400B:11ns";
    let transfer = |spec: &str, bytes| network(spec).path(0, 1).transfer(bytes).picos();
    let times = [0, 50, 100, 101, 400, 402].map(|bytes| transfer(level, bytes));
    assert_eq!(times, [0, 5_000, 10_000, 10_004, 11_000, 13_000]);
    let nested = format!("{level}+star:size=1,bandwidth=160Gbps");
    assert_eq!(
        [transfer(&nested, 100), transfer(&nested, 400)],
        [10_000, 20_000]
    );
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn transfers_are_exact_and_round_up(rate in 1..1u64 << 50, bytes: u64, shift in 0..64) {
        let bytes = bytes >> shift;
        let picos = (u128::from(bytes) * 8_000_000_000_000).div_ceil(rate.into());
        let star = network(&format!("star:size=2,bandwidth={rate}bps"));
        assert_eq!(star.path(0, 1).transfer(bytes).picos(), picos.try_into().unwrap_or(u64::MAX));
    }
}
