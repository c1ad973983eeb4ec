//! Which runs make one curve, and what a report says of it.

use super::xsim;
use xsim_testkit::{Compile, Program, Scratch, Value, library};

fn with_amdahl(serial: u32) -> Scratch {
    library();
    let folder = Scratch::default();
    build(&folder, serial);
    folder
}

fn build(folder: &Scratch, serial: u32) {
    let program = Compile::new("tests/programs/command/amdahl.c");
    let program = program.args([format!("-DSERIAL={serial}")]).build();
    folder.install(program.path, "app");
}

fn sweep(folder: &Scratch, options: &str) {
    let words = format!("sweep --cpu off --out runs {options}");
    xsim(folder, &words).run().succeeds();
}

/// The page's text, with one space in place of any markup.
fn report(folder: &Scratch, options: &str) -> String {
    let words = format!("report -o page.html {options}");
    xsim(folder, &words).run().succeeds();
    let page = folder.read("page.html");
    let page = &page[page.find("<body>").unwrap()..];
    let between_tags = page.split('<').filter_map(|tag| tag.split_once('>'));
    Vec::from_iter(between_tags.flat_map(|(_, text)| text.split_whitespace())).join(" ")
}

/// Each series has one finding.
fn series_in(text: &str) -> usize {
    text.matches(" it takes ").count()
}

#[track_caller]
fn assert_shows(text: &str, passages: &[&str]) {
    for passage in passages {
        assert!(text.contains(passage), "no {passage:?} in\n{text}");
    }
}

#[test]
fn strong_scaling_follows_amdahls_law() {
    let folder = with_amdahl(1000);
    sweep(&folder, "-n 1,4,16,64 --network none ./app strong");
    // The times are 17, 5, 2 and 1.25 ms.
    let text = report(&folder, "runs");
    assert_shows(
        &text,
        &[
            "strong scaling",
            "none 4 3.40 4.00 85.0%",
            "none 64 13.60 64.00 21.2%",
            "stop paying past 16 ranks, where the efficiency is 53.1%",
            "ideal none",
            "1 rank on none",
        ],
    );
    let as_weak = report(&folder, "runs --scaling weak");
    assert_shows(&as_weak, &["none 4 13.60 4.00 340.0%"]);
}

#[test]
fn weak_scaling_is_told_by_the_work_of_a_rank() {
    let folder = with_amdahl(1000);
    sweep(&folder, "-n 2,10,50 --network none ./app weak");
    // The times are 1.2, 2 and 6 ms.
    let passages = [
        "weak scaling",
        "none 10 3.00 5.00 60.0%",
        "none 50 5.00 25.00 20.0%",
        "stop paying past 10 ranks",
    ];
    assert_shows(&report(&folder, "runs"), &passages);
}

#[test]
fn builds_are_kept_apart() {
    let folder = with_amdahl(1000);
    sweep(&folder, "-n 1,2,4 --network none ./app strong");
    build(&folder, 2000);
    sweep(&folder, "-n 4 --network none ./app strong");
    let text = report(&folder, "runs");
    assert_eq!(series_in(&text), 2);
    let passages = [
        "of 2 : Fastest at 2 ranks",
        "of 2 : At 4 ranks it takes 6.000 ms",
    ];
    assert_shows(&text, &passages);
    assert_eq!(series_in(&report(&folder, "runs --ignore build")), 1);

    // As 0.1.0 stored them.
    for file in std::fs::read_dir(folder.join("runs")).unwrap().flatten() {
        if let Ok(mut summary) = std::fs::read_to_string(file.path())
            .unwrap()
            .parse::<Value>()
        {
            summary["setup"].take();
            std::fs::write(file.path(), summary.to_string()).unwrap();
        }
    }
    assert_eq!(series_in(&report(&folder, "runs")), 2);
}

#[test]
fn a_series_differs_only_in_what_is_on_the_axis() {
    let folder = with_amdahl(1000);
    for (name, options) in [
        ("tree-1", "-n 4 --network fattree"),
        ("tree-2", "-n 100 --network fattree"),
        ("flat", "-n 16 --network fattree --coll flat"),
        ("square", "-n 8 --network torus:dims=4x4"),
        ("strip", "-n 16 --network torus:dims=2x8"),
        ("slow", "-n 16 --network torus:dims=4x4,latency=2us"),
        ("fast", "-n 16 --network torus:dims=4x4"),
    ] {
        let words = format!("run --cpu off --summary {name}.json {options} ./app strong");
        xsim(&folder, &words).run().succeeds();
    }
    for (arguments, series) in [
        ("tree-1.json tree-2.json", 1),
        ("tree-1.json tree-2.json flat.json", 2),
        ("square.json fast.json", 1),
        ("square.json strip.json", 2),
        ("square.json strip.json --ignore dims", 1),
        ("slow.json fast.json", 2),
        ("slow.json fast.json --across latency", 1),
        ("slow.json strip.json --across latency", 2),
    ] {
        assert_eq!(
            series_in(&report(&folder, arguments)),
            series,
            "{arguments}"
        );
    }
}

#[test]
fn failed_runs_and_bad_files_are_listed_and_not_plotted() {
    library();
    let folder = Scratch::default();
    folder.install(Program::build("tests/programs/command/probe.c").path, "app");
    let words = "sweep -n 2,3,4,9 --cpu off --network star:size=8 --out runs ./app not-3";
    xsim(&folder, words).run().exits_with(1);
    folder.write("runs/empty.json", "");
    let passages = [
        "runs/empty.json is empty",
        "2 runs failed",
        "status 9: rank",
        "9 ranks do not fit",
        "Until it failed: 3 ranks",
        "Fastest at 2 ranks",
        "At 4 ranks it takes",
    ];
    assert_shows(&report(&folder, "runs"), &passages);

    // 0.1.0 kept failures in its table alone.
    for file in std::fs::read_dir(folder.join("runs")).unwrap().flatten() {
        if file.path().extension().is_some_and(|end| end == "failed") {
            std::fs::remove_file(file.path()).unwrap();
        }
    }
    assert_shows(&report(&folder, "runs"), &passages[..4]);
}

#[test]
fn a_report_replaces_only_its_own_files() {
    let folder = with_amdahl(1000);
    sweep(&folder, "-n 1,2 ./app weak");
    let run = |options: &str| xsim(&folder, &format!("report runs {options}")).run();
    run("--svg .").succeeds();
    run("--svg .").succeeds();
    run("-o runs/results.csv").is_refused("is one of the results");
    for name in ["1-simulated-time.svg", "xsim-report.html"] {
        folder.write(name, "mine");
        run("--svg .").is_refused(&format!("{name} is not as xsim writes it"));
        assert_eq!(folder.read(name), "mine");
    }
}

#[test]
fn task_runs_are_joined_only_across_nodes_and_short_ones_stay_visible() {
    let folder = Scratch::default();
    let runs = ["-n 2", "-n 4", "-n 8 --dispatch-cost 1s"];
    for (index, options) in runs.into_iter().enumerate() {
        let outcome = xsim(&folder, &format!("tasks --json {options}")).run();
        folder.write(&format!("{index}.json"), outcome.succeeds().stdout);
    }
    let passages = [
        "central, --dispatch-cost 1ms, 4 nodes",
        "central, --dispatch-cost 1s, 8 nodes",
        "share of each run&apos;s own time",
    ];
    assert_shows(&report(&folder, "."), &passages);
}
