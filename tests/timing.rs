//! Simulated times against their formulas, in picoseconds.

use std::collections::HashMap;
use xsim_testkit::{Program, Run};

const US: u64 = 1_000_000;
/// A byte takes a nanosecond.
const LINKS: &str = "latency=1us,bandwidth=8Gbps";

fn timing(ranks: u32, network: &str, scenario: &str, bytes: u64) -> Run {
    let run = Program::build("tests/programs/engine/timing.c").simulated(ranks);
    run.flag("mn", network).args([scenario, &bytes.to_string()])
}

fn marks(stdout: &str) -> HashMap<String, u64> {
    let pairs = stdout.lines().filter_map(|line| line.split_once(' '));
    pairs
        .map(|(event, time)| (event.to_owned(), time.parse().unwrap()))
        .collect()
}

fn on_any_partition(run: Run) -> HashMap<String, u64> {
    marks(&run.same_on_any_partition().stdout)
}

#[test]
fn a_message_takes_its_hops_and_its_bytes() {
    for (ranks, shape, hops) in [
        (5, "star:size=5", 2),
        (6, "ring:size=9", 4),
        (6, "ring:size=9,direction=uni", 5),
        (24, "mesh:dims=4x3x2", 6),
        (24, "torus:dims=4x3x2,wrap=1x0x1", 4),
        (16, "twisted-torus:dims=4x4", 1),
        (9, "tree:size=16", 8),
    ] {
        let outcome = timing(ranks, &format!("{shape},{LINKS}"), "plain", 1500)
            .run()
            .succeeds();
        let times = marks(&outcome.stdout);
        assert_eq!(
            (times["sent"], times["received"]),
            (0, hops * US + 1_500_000),
            "{shape}"
        );
        assert_eq!(
            outcome.summary()["mean_latency_seconds"],
            times["received"] as f64 / 1e12
        );
    }
}

#[test]
fn a_hierarchy_adds_latencies_and_takes_the_lowest_bandwidth() {
    let network =
        "mesh:dims=3,latency=7us,bandwidth=8Gbps+star:size=2,latency=320ns,bandwidth=80Gbps";
    let received = on_any_partition(timing(6, network, "plain", 1000))["received"];
    assert_eq!(received, 2 * 7 * US + 2 * 320_000 + US);
}

#[test]
fn no_network_costs_a_picosecond_and_oneself_nothing() {
    assert_eq!(
        on_any_partition(timing(2, "none", "test", 1 << 20))["polls"],
        1
    );
    assert_eq!(
        on_any_partition(timing(2, "none", "plain", 1 << 20))["received"],
        1
    );
    assert_eq!(
        on_any_partition(timing(1, "star", "plain", 1 << 20))["received"],
        0
    );
}

#[test]
fn only_a_synchronous_send_waits_for_a_late_receiver() {
    let star = format!("star:{LINKS}");
    let standard = on_any_partition(timing(2, &star, "late", 1000));
    assert_eq!((standard["sent"], standard["received"]), (0, 1000 * US));
    let synchronous = on_any_partition(timing(2, &star, "synchronous", 1000));
    assert_eq!(
        (synchronous["sent"], synchronous["received"]),
        (1002 * US, 1000 * US)
    );
}

#[test]
fn probes_see_the_first_byte_and_tests_the_last() {
    let run = |scenario| timing(2, &format!("star:{LINKS}"), scenario, 1000);
    let probe = on_any_partition(run("probe"));
    assert_eq!((probe["posted"], probe["received"]), (2 * US, 3 * US));
    assert_eq!(on_any_partition(run("iprobe"))["polls"], 20);
    let test = on_any_partition(run("test").flag("poll", "700ns"));
    assert_eq!((test["polls"], test["received"]), (5, 3_500_000));
}

#[test]
fn loggp_charges_both_ends_and_holds_long_messages() {
    let network = format!("star:{LINKS},overhead=300ns,eager=1000B");
    let run = |scenario, bytes| {
        on_any_partition(timing(2, &network, scenario, bytes).flag("model", "loggp"))
    };
    let eager = run("plain", 1000);
    assert_eq!((eager["sent"], eager["received"]), (300_000, 3_600_000));
    // The answer leaves when the receive is posted, and the bytes when the answer arrives.
    let held = run("late", 5000);
    assert_eq!(
        (held["sent"], held["received"]),
        (1007 * US, 1009 * US + 300_000)
    );
}

#[test]
fn compute_time_is_processor_time_times_the_factor() {
    let spin = Program::build("tests/programs/engine/spin.c");
    for (flag, factor) in [("off", 0.0), ("1", 1.0), ("10", 10.0)] {
        let outcome = spin.simulated(2).flag("cpu", flag).run().succeeds();
        let ratios = Vec::from_iter(
            outcome
                .stdout
                .lines()
                .map(|line| line.parse::<f64>().unwrap()),
        );
        let is_close = |ratio: &f64| (factor * 0.5..=factor * 2.0).contains(ratio);
        assert!(
            ratios.len() == 2 && ratios.iter().all(is_close),
            "{outcome}"
        );
    }
}

#[test]
fn no_rank_is_charged_for_giving_back_the_shared_heap() {
    let run = || Program::build("tests/programs/engine/heap_top.c").simulated(512);
    run().run().succeeds().prints("shrank");
    run().flag("cpu", "1").run().succeeds().prints("kept");
}
