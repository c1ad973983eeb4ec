//! Synthetic traffic: conservation, draining, and throughputs that theory gives.

use crate::packet::tight_networks;
use crate::{network, seeded};
use proptest::prelude::*;
use proptest::sample::select;
use xsim_network::traffic::Pattern::{self, Neighbor, Uniform, Worst};
use xsim_network::traffic::{Experiment, Run};
use xsim_pdes::{Alone, Threads, Time};

pub fn experiment(spec: &str, pattern: Pattern, load: f64, nanoseconds: u64) -> Experiment {
    Experiment {
        network: network(spec),
        pattern,
        loads: vec![load],
        duration: Time::from_picos(nanoseconds * 1000),
        warmup: Time::from_picos(nanoseconds * 250),
        seed: 1,
        drain: false,
    }
}

pub fn run(experiment: &Experiment) -> Run {
    let results = experiment.run(Box::new(Alone), |_, _| {});
    results.unwrap().runs.remove(0)
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value / expected - 1.0).abs() <= tolerance,
        "{value}, not {expected}"
    );
}

pub fn assert_drains(spec: &str, pattern: Pattern, nanoseconds: u64) {
    let mut overload = experiment(spec, pattern, 1.0, nanoseconds);
    let stopped = run(&overload);
    assert!(stopped.packets_in_flight > 0, "{spec}");
    let accounted_for = stopped.packets_delivered + stopped.packets_in_flight;
    assert_eq!(stopped.packets_injected, accounted_for, "{spec}");
    overload.drain = true;
    let drained = run(&overload);
    let counts = (drained.packets_delivered, drained.packets_in_flight);
    assert_eq!(counts, (stopped.packets_injected, 0), "{spec}");
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_network_drains_after_overload(spec in tight_networks(), pattern in select(&[Uniform, Worst][..])) {
        assert_drains(&spec, pattern, 2000);
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn results_are_the_same_on_any_number_of_processes(spec in tight_networks()) {
        let mut experiment = experiment(&spec, Uniform, 0.9, 400);
        experiment.loads.push(0.1);
        let alone = experiment.run(Box::new(Alone), |_, _| {}).unwrap();
        for processes in [2, 3] {
            let share = |threads| experiment.run(Box::new(threads), |_, _| {}).unwrap();
            assert!(Threads::run(processes, share).iter().all(|results| *results == alone));
        }
    }
}

/// Buffers hold about one packet a channel. The rings, tori and flies lock up on a single channel.
#[test]
fn every_topology_and_routing_drains_after_overload() {
    let networks = [
        ("star:size=8", 1),
        ("tree:size=16", 1),
        ("ring:size=8", 2),
        ("ring:size=8,direction=uni", 2),
        ("mesh:dims=4x4", 1),
        ("torus:dims=6x5", 2),
        ("twisted-torus:dims=6x5,jump=2x1", 5),
        ("fattree:ports=4,levels=3", 1),
        ("fattree:ports=6,levels=3,taper=2", 1),
        ("fattree:ports=4,levels=2,taper=3,nics=2", 1),
        ("torus:dims=4x4,bandwidth=100x25Gbps", 2),
        ("dragonfly:p=2,a=4,h=2,groups=6", 2),
        (
            "dragonfly:p=3,a=3,h=2,groups=5,global-latency=30ns,global-bandwidth=40Gbps,routing=ugal",
            4,
        ),
        ("dragonfly:p=3,a=3,h=1", 2),
        ("dragonfly:p=3,a=3,h=1,routing=valiant", 4),
        ("dragonfly:p=3,a=3,h=1,routing=ugal", 4),
        ("slimfly:q=2,p=6", 2),
        ("slimfly:q=2,p=6,routing=valiant", 4),
        ("slimfly:q=2,p=6,routing=ugal", 4),
        ("ring:size=3,buffer=512B+mesh:dims=3x3", 2),
        (
            "star:size=2,latency=5ns,buffer=256B+slimfly:q=2,p=1,routing=valiant",
            8,
        ),
    ];
    for (shape, packets) in networks {
        let spec = format!(
            "{shape},latency=5ns,router-delay=10ns,buffer={}B",
            256 * packets
        );
        assert_drains(&spec, Uniform, 10_000);
        assert_drains(&spec, Worst, 2000);
    }
}

#[test]
fn below_saturation_throughput_is_the_load_and_hops_are_the_shortest() {
    for spec in [
        "slimfly:q=4,p=2",
        "dragonfly:p=2,a=4,h=2",
        "twisted-torus:dims=6x6",
    ] {
        let run = run(&experiment(
            &format!("{spec},latency=50ns"),
            Uniform,
            0.3,
            20_000,
        ));
        let survey = network(spec).survey().1;
        assert_near(run.throughput, 0.3, 0.03);
        assert_near(run.mean_hops.unwrap(), survey.mean_hops, 0.02);
        assert_eq!(run.max_hops, Some(survey.diameter as u32));
    }
}

/// A node's link is a queue with Poisson arrivals and one service time, and nothing else contends.
#[test]
fn a_lone_flow_waits_as_queueing_theory_says() {
    let run = run(&experiment(
        "star:size=8,latency=50ns",
        Neighbor,
        0.5,
        200_000,
    ));
    let (service, idle) = (20.48e-9, 240.96e-9);
    assert_near(run.min_latency_seconds.unwrap(), idle, 1e-9);
    assert_near(
        run.mean_latency_seconds.unwrap() - idle,
        service / 2.0,
        0.05,
    );
    assert_near(run.usage.mean_link_use, 0.5, 0.02);
    assert_near(run.usage.busiest_link_use, 0.5, 0.06);
    let samples = &run.usage.timeline;
    let buffered = samples
        .iter()
        .map(|sample| sample.buffered_bytes)
        .sum::<f64>();
    let by_littles_law = 8.0 * 0.5 / service * (100e-9 + service) * 256.0;
    assert_near(buffered / samples.len() as f64, by_littles_law, 0.03);
    assert_near(
        samples[9].buffer_occupancy,
        samples[9].buffered_bytes / 8e5,
        1e-9,
    );
}

#[test]
fn the_worst_case_leaves_each_node_its_share_of_one_link() {
    let throughput = |shape| {
        let spec = format!("{shape},latency=20ns,buffer=16KiB");
        run(&experiment(&spec, Worst, 1.0, 8000)).throughput
    };
    assert_near(throughput("slimfly:q=5,p=3"), 1.0 / 6.0, 0.02);
    assert_near(throughput("dragonfly:p=2,a=4,h=2"), 1.0 / 8.0, 0.02);
    assert!(throughput("dragonfly:p=2,a=4,h=2,routing=valiant") > 0.3);
    assert!(throughput("slimfly:q=5,p=3,routing=ugal") > 0.5);
}

#[test]
fn the_seed_selects_the_traffic() {
    let mut experiment = experiment("ring:size=4", Uniform, 0.5, 5000);
    let first = run(&experiment);
    assert_eq!(first, run(&experiment));
    experiment.seed = 2;
    assert_ne!(first, run(&experiment));
}
