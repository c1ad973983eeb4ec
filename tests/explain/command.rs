//! `xsim explain` and `--explain`, which add replays.

use super::{PLANTED, US, assert_adds_up, assert_names, assert_near, number, place, planted};
use xsim_testkit::{Run, Scratch, Value};

/// `xsim` in a folder, with a `TMPDIR` of its own there.
fn xsim(folder: &Scratch, words: &str) -> Run {
    let temporary = folder.join("temporary");
    std::fs::create_dir_all(&temporary).unwrap();
    Run::xsim(words).in_folder(folder).env("TMPDIR", temporary)
}

fn assert_nothing_is_left(folder: &Scratch) {
    assert_eq!(
        std::fs::read_dir(folder.join("temporary")).unwrap().count(),
        0
    );
}

/// A folder whose `recording` holds a pattern on 8 ranks.
fn recorded(pattern: &str) -> Scratch {
    let folder = Scratch::default();
    let run = xsim(&folder, "run -n 8 --cpu off --record recording");
    run.arg(planted().path).arg(pattern).run().succeeds();
    folder
}

fn explain(folder: &Scratch, options: &str) -> Value {
    let outcome = xsim(folder, &format!("explain recording --json {options}")).run();
    outcome.succeeds().json()
}

#[test]
fn a_recording_is_explained_as_its_run_is() {
    let folder = Scratch::default();
    let run = xsim(
        &folder,
        "run -n 8 -j 2 --cpu off --explain --summary run.json --record recording",
    );
    let late = format!(
        "rank 5 is late before MPI_Allreduce at {}",
        place(PLANTED, "slow")
    );
    run.arg(planted().path)
        .arg("slow")
        .run()
        .succeeds()
        .says(&late)
        .says("With even work");
    let summary: Value = folder.read("run.json").parse().unwrap();
    let slow = explain(&folder, "");
    assert_eq!(slow, summary["explanation"]);
    assert_adds_up(&slow, &summary);
    // In each of 4 steps an eighth of the excess, one exchange and three rounds.
    assert_near(
        &slow["what_if"]["even_work_seconds"],
        4.0 * (1062.5 + 8.0) * US,
        1e-4,
    );
    assert_near(&slow["what_if"]["no_latency_seconds"], 6e-3, 1e-4);
    assert_nothing_is_left(&folder);
}

#[test]
fn the_tolerance_is_what_set_confirms() {
    let folder = recorded("latency");
    for model in ["latency", "packet"] {
        let exchange = explain(&folder, &format!("--model {model}"));
        assert_names(
            &exchange,
            "latency",
            "With no latency the run would take 2.0",
            "latency",
        );
        let run = number(&exchange["simulated_seconds"]);
        // Four messages cross two links each.
        let tolerance = &exchange["latency_tolerance"];
        assert_near(&tolerance["one_percent_seconds"], 0.01 * run / 8.0, 0.02);
        let slower = US + number(&tolerance["five_percent_seconds"]);
        let replay = format!(
            "replay recording --model {model} --set latency={slower}s --summary slower.json"
        );
        xsim(&folder, &replay).run().succeeds();
        let slower: Value = folder.read("slower.json").parse().unwrap();
        assert_near(&slower["simulated_seconds"], 1.05 * run, 1e-3);
    }
}

#[test]
fn unlimited_bandwidth_leaves_compute_and_latency() {
    let folder = recorded("bandwidth");
    let nodes = "star:curve=1KB:1us+star:size=2,latency=0,memory-bandwidth=1GB/s";
    for options in ["", &format!("--network {nodes} --model loggp")] {
        let exchange = explain(&folder, options);
        // Only every other message of the ring leaves its node.
        let latency = if options.is_empty() { 8.0 } else { 4.0 };
        assert_near(
            &exchange["what_if"]["unlimited_bandwidth_seconds"],
            (80.0 + latency) * US,
            1e-3,
        );
    }
}

#[test]
fn explaining_a_run_keeps_its_output_and_status_and_leaves_no_recording() {
    let folder = Scratch::default();
    let run = xsim(
        &folder,
        "run -n 2 --cpu off --explain --summary /dev/stdout",
    );
    let outcome = run.arg(planted().path).arg("unknown").run().exits_with(1);
    assert_eq!(
        outcome.json()["explanation"]["verdict"],
        "The run takes no simulated time."
    );
    assert_nothing_is_left(&folder);
    xsim(&folder, "explain absent").run().is_refused("absent");
    assert_nothing_is_left(&folder);
}

#[test]
fn a_report_has_the_verdict_and_the_efficiencies_of_a_sweep() {
    let folder = Scratch::default();
    let sweep = xsim(&folder, "sweep -n 2,8 --cpu off --explain --out runs");
    sweep
        .arg(planted().path)
        .args(["chain", "1"])
        .run()
        .succeeds();
    xsim(&folder, "report runs -o page.html").run().succeeds();
    let page = folder.read("page.html");
    for part in [
        "serial chain through 8 ranks",
        &place(PLANTED, "chain works"),
        "aria-label=\"Efficiency\"",
        "aria-label=\"Critical path\"",
        "unlimited bandwidth",
        "waiting for a partner",
    ] {
        assert!(page.contains(part), "no {part}");
    }
}
