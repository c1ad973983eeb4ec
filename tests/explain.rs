//! Explanations: planted faults are named, and the figures are those that follow by arithmetic.
//!
//! The default network takes 2 µs from rank to rank, and 80 µs more for a million bytes.

mod command;
mod dependencies;
mod sites;

use xsim_testkit::{Compile, Outcome, Program, Run, Value, repository};

const PLANTED: &str = "tests/programs/explain/planted.c";
const US: f64 = 1e-6;

fn planted() -> Program {
    Compile::new(PLANTED).relinked().build()
}

/// With the library alone.
fn explained(pattern: &str, ranks: u32) -> Run {
    planted()
        .simulated(ranks)
        .env("XSIM_EXPLAIN", "1")
        .arg(pattern)
}

/// Such as `solver.c:120`: the line that ends with a comment of these words.
fn place(source: &str, words: &str) -> String {
    let text = std::fs::read_to_string(repository().join(source)).unwrap();
    let endings = [
        format!("/* {words} */"),
        format!("// {words}"),
        format!("! {words}"),
    ];
    let is_marked = |line: &str| endings.iter().any(|ending| line.ends_with(ending));
    let index = text.lines().position(is_marked).expect("a marked line");
    format!("{}:{}", source.rsplit('/').next().unwrap(), index + 1)
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
fn assert_near(value: &Value, expected: f64, error: f64) {
    let is_near = (number(value) - expected).abs() <= error * expected;
    assert!(is_near, "{value} rather than {expected}");
}

fn place_of(site: &Value) -> String {
    format!("{}:{}", site["file"].as_str().unwrap_or("?"), site["line"])
}

/// The entry of a list of sites for a marked line of the planted program.
#[track_caller]
fn site<'a>(sites: &'a Value, words: &str) -> &'a Value {
    let mut all = sites.as_array().expect("a list of sites").iter();
    let found = all.find(|site| place_of(site) == place(PLANTED, words));
    found.unwrap_or_else(|| panic!("no site for {words} in {sites}"))
}

/// The explanation in a run's summary, once it has been seen to add up.
#[track_caller]
fn explanation(outcome: &Outcome) -> Value {
    let summary = outcome.summary();
    assert_adds_up(&summary["explanation"], &summary);
    summary["explanation"].clone()
}

#[track_caller]
fn assert_adds_up(explanation: &Value, summary: &Value) {
    let (path, run) = (&explanation["critical_path"], &summary["simulated_seconds"]);
    assert_eq!(&path["seconds"], run, "{summary}");
    let parts = ["compute", "latency", "transfer", "overhead", "queueing"];
    let parts = parts.map(|part| number(&path[format!("{part}_seconds")]));
    assert_near(run, parts.iter().sum(), 1e-9);
    for list in ["ranks", "sites"] {
        let entries = path[list].as_array().unwrap().iter();
        let times = Vec::from_iter(entries.map(|entry| number(&entry["seconds"])));
        assert!(times.is_sorted_by(|a, b| a >= b), "{list}: {times:?}");
        assert_near(run, times.iter().sum(), 1e-9);
    }
    let factors = ["load_balance", "serialisation", "transfer"];
    let factors = factors.map(|name| number(&explanation["efficiency"][name]));
    assert!(
        factors.iter().all(|factor| (0.0..=1.0).contains(factor)),
        "{factors:?}"
    );
    let parallel = &explanation["efficiency"]["parallel"];
    assert_near(parallel, factors.iter().product(), 1e-9);
    if number(run) > 0.0 {
        assert_near(
            parallel,
            number(&summary["compute"]["mean_seconds"]) / number(run),
            1e-9,
        );
    }
}

/// Asserts the kind of the first finding, and that its text has these words and this marked line.
#[track_caller]
fn assert_names(explanation: &Value, kind: &str, words: &str, line: &str) {
    let (finding, verdict) = (&explanation["findings"][0], &explanation["verdict"]);
    assert_eq!(finding["kind"], kind, "{verdict}");
    let text = finding["text"].as_str().unwrap();
    assert!(
        text.contains(words) && text.contains(&place(PLANTED, line)),
        "{text}"
    );
    assert!(verdict.as_str().unwrap().starts_with(text), "{verdict}");
}

#[test]
fn a_slow_rank_is_named_with_the_line_of_its_excess() {
    let outcome = explained("slow", 64).run().succeeds();
    let late = format!(
        "rank 37 is late before MPI_Allreduce at {}",
        place(PLANTED, "slow")
    );
    let slow = explanation(&outcome.says(&late).says("No network would help"));
    assert_names(&slow, "imbalance", "rank 37", "slow");
    assert_near(
        &slow["efficiency"]["load_balance"],
        (1.0 + 0.5 / 64.0) / 1.5,
        1e-9,
    );
    assert_near(&slow["efficiency"]["serialisation"], 1.0, 1e-9);
    // In each of 4 steps 63 ranks wait for 500 µs, and then for 3 of the 6 rounds on average.
    let allreduce = site(&slow["sites"], "slow");
    assert_near(
        &allreduce["waiting_seconds"],
        4.0 * 500.0 * US * 63.0 / 64.0,
        0.02,
    );
    assert_near(&allreduce["moving_seconds"], 4.0 * 3.0 * 2.0 * US, 0.01);
}

#[test]
fn a_serial_chain_is_named_with_its_work_and_its_wait() {
    let chain = explanation(&explained("chain", 8).run().succeeds());
    assert_names(
        &chain,
        "serialisation",
        "serial chain through 8 ranks",
        "chain works",
    );
    assert_names(&chain, "serialisation", "Ranks wait in", "chain waits");
    assert_near(&chain["efficiency"]["load_balance"], 1.0, 1e-9);
    assert_near(&chain["efficiency"]["serialisation"], 1.0 / 8.0, 1e-9);
    assert_near(&chain["critical_path"]["compute_seconds"], 32e-3, 1e-9);
}

#[test]
fn a_latency_bound_exchange_is_named() {
    for model in ["latency", "loggp", "packet"] {
        let exchange = explanation(
            &explained("latency", 8)
                .flag("model", model)
                .run()
                .succeeds(),
        );
        assert_names(&exchange, "latency", "4 messages", "latency");
        let router = if model == "packet" { 0.1 } else { 0.0 };
        assert_near(
            &exchange["critical_path"]["latency_seconds"],
            4.0 * (2.0 + router) * US,
            1e-9,
        );
        assert_eq!(
            exchange["critical_path"]["queueing_seconds"], 0.0,
            "{model}"
        );
    }
}

#[test]
fn a_bandwidth_bound_exchange_is_named() {
    for model in ["latency", "loggp"] {
        let exchange = explanation(
            &explained("bandwidth", 8)
                .flag("model", model)
                .run()
                .succeeds(),
        );
        assert_names(&exchange, "bandwidth", "bandwidth costs 78%", "bandwidth");
        assert_names(
            &exchange,
            "bandwidth",
            "after MPI_Isend",
            "bandwidth starts",
        );
        assert_near(
            &exchange["critical_path"]["transfer_seconds"],
            4.0 * 80.0 * US,
            1e-3,
        );
        assert_near(&exchange["efficiency"]["transfer"], 20.0 / 102.0, 1e-3);
    }
}

#[test]
fn an_incast_is_named_with_its_receiver() {
    for (model, network) in [
        ("loggp", "star"),
        ("loggp", "star:eager=1KB"),
        ("packet", "star"),
    ] {
        let run = explained("incast", 8)
            .flag("model", model)
            .flag("mn", network);
        let incast = explanation(&run.arg("1").run().succeeds());
        assert_names(&incast, "incast", "7 ranks send to rank 2", "incast");
        // Seven messages of 8 µs pass one port.
        let path = &incast["critical_path"];
        let bytes = number(&path["transfer_seconds"]) + number(&path["queueing_seconds"]);
        assert_near(&bytes.into(), 56.0 * US, 0.01);
        if model == "packet" {
            assert_eq!(incast["busiest_links"][0]["to"], "rank 2");
        }
    }
    explained("incast", 8)
        .run()
        .succeeds()
        .says("explain it with --model loggp too");
}

#[test]
fn even_work_and_one_heavy_stream_are_not_taken_for_faults() {
    let even = explanation(&explained("even", 8).run().succeeds());
    assert_names(&even, "compute", "bound by compute", "even");
    assert_eq!(even["findings"].as_array().unwrap().len(), 1);
    let stream = explanation(
        &explained("stream", 8)
            .flag("model", "loggp")
            .run()
            .succeeds(),
    );
    assert_names(&stream, "bandwidth", "bandwidth", "stream");
}
