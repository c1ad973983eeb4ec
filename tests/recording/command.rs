//! What `--record` and `xsim replay` do with folders, and with what they cannot use.

use super::{Recorded, race, replay, seconds, solver};
use std::fs;
use std::path::Path;
use xsim_testkit::{Run, Scratch, repository};

fn names_in(folder: &Path) -> Vec<String> {
    let name = |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name().into_string();
    let mut names = Vec::from_iter(fs::read_dir(folder).unwrap().flat_map(name));
    names.sort();
    names
}

#[test]
fn there_is_a_file_for_each_native_process_and_none_for_a_rank() {
    let recorded = Recorded::of(solver().simulated(20).arg("1").processes(2));
    assert_eq!(
        names_in(&recorded.folder),
        ["calls-0", "calls-1", "recording.json"]
    );
    let manifest = recorded.scratch.read("recording/recording.json");
    assert!(
        manifest.contains("solver.c") && manifest.contains("gather_unevenly"),
        "{manifest}"
    );
}

#[test]
fn several_networks_or_values_make_a_sweep() {
    let recorded = Recorded::of(
        solver()
            .simulated(4)
            .arg("1")
            .flag("mn", "ring:bandwidth=1Gbps"),
    );
    let out = recorded.scratch.join("sweep");
    let sweep = |options: &str| {
        let rows = recorded
            .replay(options)
            .arg("--json")
            .arg("--out")
            .arg(&out)
            .run();
        Vec::from_iter(
            rows.succeeds().json()["runs"]
                .as_array()
                .unwrap()
                .iter()
                .map(seconds),
        )
    };
    let alone = |options: &str| seconds(&recorded.summary(options));
    let expected = ["--set latency=1us", "--set latency=30us"].map(alone);
    assert_eq!(sweep("--set latency=1us,30us"), expected);
    let expected = ["--network torus", "--network star"].map(alone);
    assert_eq!(sweep("--network torus --network star"), expected);
    recorded
        .replay("--network torus --network star")
        .run()
        .is_refused("--out");
    Run::xsim("report -o report.html")
        .arg(&out)
        .run()
        .succeeds();
}

#[test]
fn a_run_that_fails_leaves_the_earlier_recording() {
    let recorded = Recorded::of(race());
    let before = names_in(&recorded.folder);
    for (how, status) in [("abort", 7), ("deadlock", 3)] {
        race()
            .flag("record", recorded.folder.display())
            .arg(how)
            .run()
            .exits_with(status);
        assert_eq!(names_in(&recorded.folder), before);
    }
    assert_eq!(
        seconds(&recorded.summary("")),
        recorded.run.simulated_seconds()
    );
}

#[test]
fn a_replay_that_deadlocks_names_the_recorded_line() {
    let recorded = Recorded::of(race().arg("unsafe"));
    let direct = race().arg("unsafe").flag("buffering", "off").run();
    let line = direct.stderr.lines().find(|line| line.contains("(race.c:"));
    let replayed = recorded.replay("--buffering off").run().exits_with(3);
    replayed.says(line.expect("a run names the line"));
}

#[test]
fn a_stored_recording_keeps_its_times() {
    let stored = repository().join("tests/stored/0.2.0");
    let times = fs::read_to_string(stored.join("times.txt")).unwrap();
    assert_eq!(times.lines().count(), 4);
    for line in times.lines() {
        let (picos, case) = line.split_once(' ').unwrap();
        let replayed = Run::xsim("replay --json")
            .args(case.split(' '))
            .in_folder(&stored);
        let found = seconds(&replayed.run().succeeds().json()) * 1e12;
        assert_eq!(format!("{found:.0}"), picos, "{case}");
    }
}

#[test]
fn a_file_that_is_not_a_recordings_is_never_written_over() {
    let folder = Scratch::default();
    let file = folder.write("recording.json", "mine");
    let record = |path: &Path| race().flag("record", path.display()).processes(2).run();
    record(&folder).is_refused("recording.json is not part of a recording");
    record(&file).is_refused("is not a folder");
    assert_eq!(
        (folder.read("recording.json"), names_in(&folder).len()),
        ("mine".into(), 1)
    );
}

#[test]
fn what_cannot_be_replayed_is_refused_by_name() {
    let recorded = Recorded::of(solver().simulated(4).arg("2"));
    recorded.replay("-n 5").run().is_refused("has 4 ranks");
    recorded
        .replay("--record again")
        .run()
        .is_refused("cannot be recorded");
    recorded
        .replay("--cpu 2")
        .run()
        .succeeds()
        .says("recorded with --cpu off");
    let manifest = recorded.folder.join("recording.json");
    (recorded.replay("--summary").arg(&manifest).run()).is_refused("is a file of the recording");
    replay(&recorded.scratch, "")
        .run()
        .is_refused("is not a recording");

    let calls = recorded.folder.join("calls-0");
    let mut bytes = fs::read(&calls).unwrap();
    bytes[4096 + 100] ^= 1;
    fs::write(&calls, &bytes).unwrap();
    recorded.replay("").run().is_refused("calls-0 is damaged");
    fs::write(&calls, &bytes[..5000]).unwrap();
    recorded
        .replay("")
        .run()
        .is_refused("calls-0 is damaged: it was cut short");
    fs::remove_file(manifest).unwrap();
    recorded.replay("").run().is_refused("did not finish");
}
