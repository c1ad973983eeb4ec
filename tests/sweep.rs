//! `xsim sweep`, and the NPB harness on top of it.

mod machines;
mod partial;

use xsim_testkit::{Compile, Outcome, Program, Run, Scratch, Value, command, library, repository};

fn sweep(folder: &Scratch, options: &str) -> Run {
    library();
    Run::xsim(&format!("sweep --json --out results --cpu off {options}")).in_folder(folder)
}

fn probe() -> std::path::PathBuf {
    Program::build("tests/programs/command/probe.c").path
}

/// One field of every run, joined by spaces.
fn column(outcome: &Outcome, field: &str) -> String {
    let document = outcome.json();
    let show = |run: &Value| {
        run[field]
            .as_str()
            .map_or(run[field].to_string(), str::to_owned)
    };
    let values: Vec<_> = document["runs"]
        .as_array()
        .unwrap()
        .iter()
        .map(show)
        .collect();
    values.join(" ")
}

fn files(folder: &Scratch, extension: &str) -> Vec<String> {
    let names = std::fs::read_dir(folder.join("results")).unwrap();
    let names = names.map(|entry| format!("results/{}", entry.unwrap().file_name().display()));
    names.filter(|name| name.ends_with(extension)).collect()
}

#[test]
fn keeps_a_summary_for_each_run_and_resumes() {
    let (folder, ring) = (Scratch::default(), Program::build("c-examples/ring.c").path);
    let networks =
        "--network star:latency=1us,bandwidth=32Mbps --network star:latency=2us,bandwidth=32Mbps";
    let run = |ranks| {
        sweep(&folder, &format!("-n {ranks} {networks}"))
            .arg(&ring)
            .arg("{ranks}")
            .run()
            .succeeds()
    };
    let first = run("2,4");
    assert_eq!(
        column(&first, "simulated_seconds"),
        "6e-6 0.00001 0.000012 0.00002"
    );
    assert_eq!(
        (first.json()["schema"].as_u64(), first.stderr.as_str()),
        (Some(1), "")
    );
    assert_eq!(
        column(&run("4,8"), "status"),
        "reused reused finished finished"
    );

    let summaries = files(&folder, ".json")
        .into_iter()
        .map(|name| folder.read(&name).parse::<Value>().unwrap());
    let mut messages: Vec<_> = summaries
        .map(|summary| summary["messages"].as_u64().unwrap())
        .collect();
    messages.sort_unstable();
    assert_eq!(messages, [4, 4, 16, 16, 64, 64]);
    let csv = folder.read("results/results.csv");
    assert_eq!(csv.lines().count(), 1 + 6, "{csv}");
    assert!(
        csv.contains("\n8,\"star:latency=2us,bandwidth=32Mbps\",finished,0.00004,"),
        "{csv}"
    );
}

#[test]
fn carries_on_past_failures_and_tries_them_again() {
    let folder = Scratch::default();
    let run = || {
        sweep(&folder, "-n 2,3,4,9 --network star:size=8")
            .arg(probe())
            .arg("not-3")
            .run()
            .exits_with(1)
    };
    let first = run()
        .says("status 9")
        .says("9 ranks do not fit")
        .says("2 of 4 runs failed");
    assert_eq!(column(&first, "status"), "finished failed finished failed");
    assert_eq!(column(&run(), "status"), "reused failed reused failed");
    assert_eq!(files(&folder, ".json").len(), 2);
}

#[test]
fn a_stale_result_is_never_reused() {
    let folder = Scratch::default();
    folder.install(probe(), "app");
    folder.write("net.toml", "[[level]]\nkind = 'star'\n");
    folder.write("input", "first");
    let run = |options| {
        sweep(
            &folder,
            &format!("-n 2 --network @net.toml --input input {options} ./app"),
        )
    };
    let status = |run: Run| column(&run.run().succeeds(), "status");
    assert_eq!([status(run("")), status(run(""))], ["finished", "reused"]);

    folder.write("net.toml", "[[level]]\nkind = 'ring'\n");
    assert_eq!(status(run("")), "finished");
    folder.write("input", "second");
    assert_eq!(status(run("")), "finished");
    assert!(
        folder
            .read(&files(&folder, ".out")[0])
            .contains("input=second")
    );
    folder.install(Program::build("c-examples/hello.c").path, "app");
    assert_eq!([status(run("")), status(run("--force"))], ["finished"; 2]);
    assert_eq!(files(&folder, ".json").len(), 1);

    let other_settings = [
        run("--model loggp"),
        run("").env("XSIM_POLL", "1us"),
        run("").arg("argument"),
    ];
    assert_eq!(other_settings.map(status), ["finished"; 3]);
    assert_eq!(files(&folder, ".json").len(), 4);
}

#[test]
fn a_run_that_never_ends_times_out() {
    let folder = Scratch::default();
    let run = sweep(&folder, "-n 2 --timeout 300ms")
        .arg(probe())
        .arg("spin");
    run.run().exits_with(1).says("timed out after 300ms");
}

#[test]
fn bad_input_is_refused_before_any_run() {
    let folder = Scratch::default();
    for (options, cause) in [
        ("-n 2 --network star --network torsu", "unknown"),
        ("-n 2,0", "a rank count is"),
        ("-n 2 --model fast", "fast"),
        (
            "-n 2 --network star --label a --label b",
            "one --label for each",
        ),
        ("-n 2 --input absent", "cannot read absent"),
    ] {
        sweep(&folder, options).arg(probe()).run().is_refused(cause);
        assert!(!folder.join("results").exists());
    }
}

#[test]
fn text_is_not_a_formula_in_the_csv_file() {
    let folder = Scratch::default();
    sweep(&folder, "-n 2")
        .args(["--label", "=1+1,\"x\""])
        .arg(probe())
        .run()
        .succeeds();
    let csv = folder.read("results/results.csv");
    assert!(csv.contains("\n2,\"'=1+1,\"\"x\"\"\",finished,"), "{csv}");
}

#[test]
fn the_npb_harness_checks_verification() {
    let source = "tests/programs/command/benchmark.c";
    let (plain, relinked) = (
        Program::build(source),
        Compile::new(source).relinked().build(),
    );
    let folder = Scratch::default();
    std::fs::create_dir(folder.join("bin")).unwrap();
    for (program, name) in [
        (&plain, "bt.S.x"),
        (&relinked, "mg.S.4"),
        (&plain, "ep.W.x"),
    ] {
        folder.install(&program.path, &format!("bin/{name}"));
    }
    let harness = |options: &str| {
        let run = Run::command(repository().join("npb-harness/run")).env("XSIM", command());
        run.args(options.split(' '))
            .arg("bin")
            .in_folder(&folder)
            .run()
    };
    let rows = || {
        let start = |line: &str| line.split('\t').take(6).collect::<Vec<_>>().join(" ");
        folder
            .read("npb-results/results.tsv")
            .lines()
            .skip(1)
            .map(start)
            .collect::<Vec<_>>()
    };
    harness("-c S -n 4,8,9")
        .exits_with(1)
        .says("skipping bt.S at 8")
        .says("there is no mg.S.8");
    assert_eq!(
        rows(),
        [
            "bt S 4 SUCCESSFUL 2.00 400.00",
            "bt S 9 FAILED 0.89 900.00",
            "mg S 4 SUCCESSFUL 2.00 400.00"
        ]
    );
    let report = folder.read("npb-results/report.html");
    assert!(report.contains("4 ranks on") && !report.contains("9 ranks on"));

    harness("--experiment figure-15 -n 128")
        .succeeds()
        .prints("twisted-torus-dual-core");
    assert_eq!(rows(), ["ep W 128 SUCCESSFUL 0.06 12800.00"; 2]);
    harness("-b ep,ft").is_refused("no executable for ft");
    harness("--network torsu").is_refused("unknown");
}
