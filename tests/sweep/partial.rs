//! What a run keeps when it does not reach its end, and the files that its outputs must not replace.

use xsim_testkit::{Outcome, Program, Run, Scratch, Value, json};

fn stops(way: &str) -> Run {
    let run = Program::build("tests/programs/command/stops.c").simulated(6);
    run.flag("partial-summary", "partial.json").arg(way)
}

/// The partial summary, which must hold all that the ranks did before they stopped.
#[track_caller]
fn kept(outcome: &Outcome, cause: &str) -> Value {
    let summary: Value = outcome.folder.read("partial.json").parse().unwrap();
    let said = summary["partial"]["cause"].as_str().unwrap();
    assert!(said.contains(cause), "{said}\n{outcome}");
    let calls = summary["calls"].as_array().unwrap();
    let ring = calls.iter().find(|it| it["name"] == "MPI_Sendrecv_replace");
    let ring = ring.unwrap_or_else(|| panic!("{summary}"));
    let figures = [
        &summary["ranks"],
        &summary["partial"]["counted_ranks"],
        &ring["count"],
        &summary["bytes"].as_u64().unwrap().min(3000).into(),
        &summary["exit_status"],
    ];
    assert_eq!(
        json!(figures),
        json!([6, 6, 30, 3000, outcome.status]),
        "{outcome}"
    );
    // Five laps of two links of 1 us, and 100 bytes at 100 Gbps.
    assert!((ring["mean_seconds"].as_f64().unwrap() - 10.04e-6).abs() < 1e-12);
    assert!((summary["compute"]["mean_seconds"].as_f64().unwrap() - 1e-3).abs() < 1e-12);
    assert_eq!(std::fs::read_dir(&*outcome.folder).unwrap().count(), 1);
    summary
}

#[test]
fn a_run_that_fails_keeps_what_it_measured() {
    for (way, processes, status, cause) in [
        ("crash", 1, 139, "rank 5: segmentation fault"),
        ("bad-buffer", 1, 139, "in MPI_Send"),
        ("abort", 2, 9, "MPI_Abort"),
        ("deadlock", 2, 3, "deadlock: 6 of 6 ranks"),
        ("status", 1, 4, "ended with status 4"),
    ] {
        let outcome = stops(way).processes(processes).run().exits_with(status);
        kept(&outcome, cause);
        assert_eq!(outcome.has_summary(), way == "status");
    }
    let whole = stops("never").run().succeeds();
    assert!(!whole.folder.join("partial.json").exists());
}

#[test]
fn a_run_that_is_stopped_keeps_what_it_measured() {
    const SIGINT: i32 = 2;
    const SIGTERM: i32 = 15;
    for (signal, cause) in [(SIGTERM, "signal 15"), (SIGINT, "interrupted")] {
        let mut running = stops("spin").spawn();
        running.wait_for("past the ring");
        running.signal(signal);
        let outcome = running.finish().exits_with(128 + signal);
        assert_eq!(kept(&outcome, cause)["partial"]["timed_ranks"], 6);
    }
}

#[test]
fn no_output_replaces_an_input_or_another_output() {
    let folder = Scratch::default();
    folder.install(Program::build("c-examples/hello.c").path, "app");
    let files = [
        ("net.toml", "[[level]]\nkind = 'star'\n"),
        ("places", "1\n0\n"),
        ("data", "precious"),
    ];
    files.iter().for_each(|it| drop(folder.write(it.0, it.1)));
    std::fs::hard_link(folder.join("data"), folder.join("link")).unwrap();
    xsim_testkit::library();
    let input = "it is one of the inputs";
    for (outputs, cause) in [
        ("--summary net.toml", input),
        ("--partial-summary ./places", input),
        ("--trace link", input),
        ("--summary app", input),
        ("--summary new --partial-summary ./new", "both name"),
    ] {
        let run = format!("run -n 2 --network @net.toml --map @places {outputs} ./app data");
        Run::xsim(&run).in_folder(&folder).run().is_refused(cause);
    }
    assert!(files.iter().all(|it| folder.read(it.0) == it.1));
}
