//! OTF2 archives: EZTrace's of a real run, and those that a replay writes.

use std::path::Path;
use xsim_testkit::{Compile, Outcome, Program, Run, Scratch, library, mpi_name};

const SOURCE: &str = "tests/programs/otf2/traced.c";
const SLOW: &str = "star:latency=20us,bandwidth=1Gbps";
const RANKS: u32 = 3;

fn xsim(words: &str, folder: &Path) -> Outcome {
    library();
    Run::xsim(words).in_folder(folder).run()
}

fn replayed_seconds(words: &str, folder: &Path) -> f64 {
    let words = format!("replay {words} --network {SLOW} --summary replayed.json");
    xsim(&words, folder).succeeds();
    let summary = std::fs::read(folder.join("replayed.json")).unwrap();
    let summary: xsim_testkit::Value = String::from_utf8(summary).unwrap().parse().unwrap();
    summary["simulated_seconds"].as_f64().unwrap()
}

fn direct_seconds(arguments: &[&str]) -> f64 {
    let run = Program::build(SOURCE).simulated(RANKS).args(arguments);
    run.flag("mn", SLOW).run().succeeds().simulated_seconds()
}

/// A folder in which a real run has left `traced_trace`.
fn traced(arguments: &[&str]) -> Scratch {
    let (folder, program) = (Scratch::default(), Program::build(SOURCE));
    folder.install(&program.path, "traced");
    let run = Program::existing("eztrace")
        .real(RANKS)
        .args(["-t", mpi_name(), "./traced"]);
    run.args(arguments).in_folder(&folder).run().succeeds();
    folder
}

/// A folder with the archive `out` of a replay.
fn exported() -> Scratch {
    let (folder, program) = (
        Scratch::default(),
        Compile::new(SOURCE).args(["-g"]).build(),
    );
    let run = program
        .simulated(RANKS)
        .arg("more")
        .flag("record", "recording");
    run.in_folder(&folder).run().succeeds();
    xsim("replay recording --otf2 out", &folder)
        .succeeds()
        .says("out/traces.otf2");
    folder
}

#[test]
fn a_real_runs_trace_takes_a_direct_runs_time() {
    let folder = traced(&[]);
    assert_eq!(
        replayed_seconds("traced_trace --cpu off", &folder),
        direct_seconds(&[])
    );
    xsim("replay traced_trace/eztrace_log.otf2", &folder)
        .succeeds()
        .says("receives whose sender the trace lacks took the messages that fit best (26 in all)");
}

#[test]
fn what_a_trace_lacks_is_named_and_its_compute_is_kept() {
    let folder = traced(&["more"]);
    xsim("replay traced_trace", &folder)
        .succeeds()
        .says("MPI_Scan, MPI_Sendrecv, so they keep their traced time")
        .says("nonblocking collectives that the trace has only in part were left out (3 in all)");
    let explained = xsim("explain traced_trace --json", &folder)
        .succeeds()
        .json();
    assert!(explained["critical_path"]["seconds"].as_f64().unwrap() >= 0.05);
}

#[test]
fn otf2_print_reads_a_replays_archive() {
    let folder = exported();
    let print = |options: &[&str]| {
        let run = Run::command("otf2-print").args(options).arg("-Werror");
        run.arg(folder.join("out/traces.otf2"))
            .run()
            .succeeds()
            .stdout
    };
    let events = print(&[]);
    let count = |record: &str| {
        events
            .lines()
            .filter(|line| line.split(' ').next() == Some(record))
            .count() as u32
    };
    for (record, each) in [
        ("MPI_SEND", 2),
        ("MPI_ISEND", 8),
        ("MPI_ISEND_COMPLETE", 8),
        ("MPI_COLLECTIVE_END", 12),
        ("NON_BLOCKING_COLLECTIVE_COMPLETE", 1),
    ] {
        assert_eq!(count(record), each * RANKS, "{record}");
    }
    assert_eq!((count("MPI_IRECV"), count("ENTER")), (26, count("LEAVE")));
    let source = std::fs::read_to_string(xsim_testkit::repository().join(SOURCE)).unwrap();
    let line = source
        .lines()
        .position(|line| line.contains("the last call"))
        .unwrap()
        + 1;
    let is_barrier =
        |it: &str| it.contains("\"MPI_Barrier\"") && it.contains(&format!("Begin: {line},"));
    assert!(print(&["-G"]).lines().any(is_barrier));
}

#[test]
fn a_written_archive_replays_like_the_program() {
    assert_eq!(
        replayed_seconds("out", &exported()),
        direct_seconds(&["more"])
    );
}

#[test]
fn a_damaged_archive_is_refused_and_none_is_written_over() {
    let folder = exported();
    xsim("replay recording --otf2 out", &folder).is_refused("not empty");
    let events = folder.join("out/traces/1.evt");
    let whole = std::fs::read(&events).unwrap();
    std::fs::write(&events, &whole[..whole.len() / 2]).unwrap();
    xsim("replay out", &folder).is_refused("rank 1: out/traces/1.evt is cut short");
    std::fs::remove_file(&events).unwrap();
    xsim("replay out", &folder).is_refused("cannot read the OTF2 archive out: rank 1");
    folder.write("other.otf2", "no archive");
    xsim("replay other.otf2", &folder).is_refused("cannot read the OTF2 archive other.otf2");
}
