//! The library's flags, and the summary and timeline that it writes.

use std::collections::BTreeSet;
use xsim_testkit::{Program, Run, Scratch, Value, json};

fn ring(ranks: u32, steps: u32) -> Run {
    Program::build("c-examples/ring.c")
        .simulated(ranks)
        .arg(steps.to_string())
}

#[test]
fn bad_flags_get_one_message_before_any_rank_starts() {
    for (flag, value, cause) in [
        ("np", "0", "at least 1 rank"),
        ("mn", "tours:dims=2x2", "torus"),
        ("mn", "mesh:dims=2x2", "8 ranks do not fit"),
        ("cpu", "fast", "-xsim-cpu"),
        ("coll", "allreduce=magic", "unknown algorithm"),
        ("summary", "missing/summary.json", "cannot write"),
        ("summary", ".", "cannot write"),
        ("trace", "missing/trace.json", "cannot write"),
        ("stak", "1MiB", "-xsim-stack"),
    ] {
        for processes in [1, 2] {
            let outcome = ring(8, 1)
                .flag(flag, value)
                .processes(processes)
                .run()
                .is_refused(cause);
            assert_eq!(outcome.stdout, "");
        }
    }
}

#[test]
fn variables_stand_for_flags_and_ranks_default_to_processes() {
    let run = || Program::build("c-examples/hello.c").under_simulator();
    run()
        .processes(2)
        .run()
        .succeeds()
        .prints("ranks=2 ")
        .says("simulated time");
    let quiet = run()
        .env("XSIM_NP", "5")
        .env("XSIM_QUIET", "1")
        .run()
        .succeeds();
    assert_eq!(quiet.prints("ranks=5 ").stderr, "");
    assert_eq!(
        run()
            .arg("-xsim-help")
            .run()
            .succeeds()
            .says("-xsim-np N")
            .stdout,
        ""
    );
}

#[test]
fn the_summary_accounts_for_every_message_and_all_the_time() {
    let summary = ring(100, 10)
        .flag("mn", "star:latency=1us,bandwidth=32Gbps")
        .same_on_any_partition()
        .summary();
    let counts =
        ["schema", "ranks", "messages", "bytes"].map(|field| summary[field].as_u64().unwrap());
    assert_eq!(counts, [1, 100, 1000, 4000]);
    assert_eq!(summary["simulated_seconds"], 20.01e-6);
    assert_eq!(summary["compute"]["max_seconds"], 0.0);
    let spread = |name| json!({"name": name, "count": 1000, "min_seconds": 20.01e-6, "mean_seconds": 20.01e-6, "max_seconds": 20.01e-6});
    assert_eq!(summary["calls"][0], spread("MPI_Sendrecv"));
    assert_eq!(
        summary["message_sizes"],
        json!([{"min_bytes": 4, "max_bytes": 7, "messages": 1000}])
    );
    let matrix = &summary["matrix"];
    assert_eq!(
        [
            &matrix["ranks_per_bin"],
            &matrix["messages"][49][0],
            &matrix["bytes"][0][1]
        ],
        [2, 10, 40]
    );
}

#[test]
fn the_summary_names_the_algorithms_that_ran() {
    let summary = Program::build("c-examples/hello.c")
        .simulated(6)
        .run()
        .succeeds()
        .summary();
    let used = json!([{"operation": "allreduce", "algorithm": "recursive-doubling", "count": 6}]);
    assert_eq!(summary["collectives"], used);
}

#[test]
fn the_timeline_has_the_chosen_ranks_calls_and_arrows() {
    for processes in [1, 2] {
        let folder = Scratch::default();
        let run = ring(8, 500)
            .flag("trace", "trace.json")
            .flag("trace-ranks", "2-5");
        run.processes(processes).in_folder(&folder).run().succeeds();
        let trace: Value = std::fs::read_to_string(folder.join("trace.json"))
            .unwrap()
            .parse()
            .unwrap();
        let events = trace["traceEvents"].as_array().unwrap();
        let with = |field: &'static str, value: &'static str| {
            events.iter().filter(move |event| event[field] == value)
        };
        let ranks = BTreeSet::from_iter(events.iter().filter_map(|event| event["tid"].as_u64()));
        assert_eq!(ranks, BTreeSet::from([2, 3, 4, 5]));
        assert_eq!(
            with("name", "MPI_Sendrecv")
                .filter(|call| call["dur"] == 2.0 || call["dur"] == 2.001)
                .count(),
            4 * 500
        );
        let ids =
            |phase| BTreeSet::from_iter(with("ph", phase).map(|arrow| arrow["id"].to_string()));
        assert_eq!((ids("s").len(), ids("s")), (3 * 500, ids("f")));
    }
}

/// What Perfetto's importer needs, or it drops arrows, slices and rank 0's track.
#[test]
fn the_timeline_keeps_to_what_perfetto_reads() {
    let outcome = ring(4, 500).flag("trace", "trace.json").run().succeeds();
    let trace: Value = outcome.folder.read("trace.json").parse().unwrap();
    let nanos = |micros: &Value| (micros.as_f64().unwrap() * 1e3).round() as u64;
    let mut last_call_ended = [0; 4];
    for event in trace["traceEvents"].as_array().unwrap() {
        assert!(event["pid"].as_u64().unwrap() >= 4, "{event}");
        if let Some(id) = event["id"].as_str() {
            let digits = id.trim_start_matches("0x");
            assert!(u64::from_str_radix(digits, 16).is_ok(), "{event}");
        }
        if event["cat"] == "mpi" {
            let ended = &mut last_call_ended[event["tid"].as_u64().unwrap() as usize];
            assert_eq!(nanos(&event["ts"]), *ended, "{event}");
            *ended += nanos(&event["dur"]);
        }
    }
    assert!(last_call_ended.iter().all(|&end| end >= 500 * 2000));
}
