//! How `xsim traffic` chooses its times, and what it says of runs that have not settled.

use xsim_testkit::{Outcome, Run, Value, json};

fn traffic(options: &str) -> (Value, Outcome) {
    let outcome = Run::xsim(&format!("traffic --json {options}")).run();
    (outcome.json(), outcome.succeeds())
}

#[test]
fn the_default_times_suit_a_slow_network() {
    for network in ["ethernet", "ring --set latency=50us --set bandwidth=1Gbps"] {
        let (results, outcome) = traffic(&format!("--network {network} -np 2^3 --load 0.5"));
        let throughput = results["runs"][0]["throughput"].as_f64().unwrap();
        assert!((throughput - 0.5).abs() < 0.02, "{outcome}");
        assert_eq!(outcome.stderr, "");
    }
    let fast = traffic("--network star -n 2 --load 0.01").0;
    let times = [&fast["warmup_seconds"], &fast["duration_seconds"]];
    assert_eq!(json!(times), json!([20e-6, 220e-6]));
}

#[test]
fn a_run_that_has_not_settled_says_why() {
    for (options, field, advice) in [
        (
            "ethernet -n 64 --load 0.5 --warmup 20us --duration 220us",
            "filling",
            "raise --warmup",
        ),
        (
            "ethernet -n 4 --load 0.5 --duration 40us",
            "empty",
            "no packet arrived",
        ),
        (
            "ring:bandwidth=1Gbps -n 8 --pattern worst --load 0.9",
            "queueing",
            "still growing",
        ),
    ] {
        let (results, outcome) = traffic(&format!("--network {options}"));
        assert_eq!(results["runs"][0]["unsettled"], field, "{outcome}");
        outcome.says("has not settled").says(advice);
    }
}

#[test]
fn each_load_is_printed_when_it_ends() {
    // The second load would take hours.
    let run = Run::xsim("traffic --network star -n 2 --duration 1000s --load 1e-8,1");
    let printed = run.spawn().wait_for("0.0%");
    assert!(!printed.contains("100.0%"), "{printed}");
}
