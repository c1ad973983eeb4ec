//! A replay takes the time of a direct run, on any machine and without the program.

mod command;
mod programs;

use std::path::{Path, PathBuf};
use xsim_testkit::{Compile, Outcome, Program, Run, Scratch, Value, repository};

/// Its sends wait for their receivers, and its copies take time.
const COSTLY: &str = "--model loggp --network torus:latency=3us,bandwidth=2Gbps,overhead=200ns,\
    eager=1KiB,copy-bandwidth=20Gbps,combine-bandwidth=10Gbps,block-overhead=5ns";

fn solver() -> Program {
    let include = format!("-I{}", repository().join("include").display());
    let source = Compile::new("tests/programs/recording/solver.c");
    source.args([include]).relinked().build()
}

fn race() -> Run {
    Program::build("tests/programs/recording/race.c").simulated(3)
}

/// The command's options as the library's flags.
fn with_options(run: Run, options: &str) -> Run {
    let words = Vec::from_iter(options.split_whitespace());
    words.as_chunks().0.iter().fold(run, |run, [name, value]| {
        run.flag(&name[2..].replace("network", "mn"), value)
    })
}

struct Recorded {
    run: Outcome,
    folder: PathBuf,
    scratch: Scratch,
}

impl Recorded {
    fn of(run: Run) -> Recorded {
        let scratch = Scratch::default();
        let folder = scratch.join("recording");
        let run = run.flag("record", folder.display()).run().succeeds();
        Recorded {
            run,
            folder,
            scratch,
        }
    }

    fn replay(&self, options: &str) -> Run {
        replay(&self.folder, options)
    }

    fn summary(&self, options: &str) -> Value {
        self.replay(options).arg("--json").run().succeeds().json()
    }
}

fn replay(folder: &Path, options: &str) -> Run {
    Run::xsim("replay")
        .arg(folder)
        .args(options.split_whitespace())
}

#[track_caller]
fn assert_same_results(replayed: &Value, direct: &Value, case: &str) {
    let fields =
        "simulated_seconds messages bytes calls compute collectives message_sizes network model";
    for field in fields.split(' ') {
        assert!(!direct[field].is_null(), "a summary has {field}");
        assert_eq!(replayed[field], direct[field], "{field} of {case}");
    }
}

fn seconds(summary: &Value) -> f64 {
    summary["simulated_seconds"].as_f64().unwrap()
}

#[test]
fn a_replay_equals_a_direct_run_on_any_machine() {
    let run = solver().simulated(12).args(["3", "state"]);
    let recorded = Recorded::of(run.clone().processes(2));
    assert_same_results(
        &recorded.run.summary(),
        &run.clone().run().summary(),
        "recording",
    );
    let machines = [
        COSTLY.to_owned(),
        format!("{COSTLY} --coll allreduce=ring;alltoall=bruck --io latency=1ms,bandwidth=1Gbps"),
        format!("{COSTLY} --noise rate=20kHz,duration=7us --buffering off"),
        "--network dragonfly --model packet --coll openmpi".into(),
        "--network archer2 --ppn 5 --map cyclic --set latency=9us".into(),
        "--network none --noise period=50us,duration=20us".into(),
    ];
    let mut times = Vec::new();
    for (machine, processes) in machines.iter().zip([1, 1, 3].iter().cycle()) {
        let direct = with_options(run.clone(), machine)
            .run()
            .succeeds()
            .summary();
        let replayed = recorded.summary(&format!("{machine} -j {processes}"));
        assert_same_results(&replayed, &direct, machine);
        assert!(
            !times.contains(&seconds(&direct)),
            "{machine} changes nothing"
        );
        times.push(seconds(&direct));
    }
}

#[test]
fn the_recorded_machine_is_the_default_unless_another_network_is_named() {
    let files = Scratch::default();
    let stored = repository().join("tests/stored/0.1.0/networks/calibrated-loggp.toml");
    let network = files.write("network.toml", std::fs::read(stored).unwrap());
    let (run, file) = (
        solver().simulated(6).arg("2"),
        format!("@{}", network.display()),
    );
    let options =
        "--model loggp --set overhead=2us --coll allreduce=ring --noise period=90us,duration=9us";
    let as_recorded = with_options(run.clone(), options).flag("mn", file);
    let recorded = Recorded::of(as_recorded.clone());
    let changed = as_recorded
        .flag("coll", "alltoall=bruck")
        .flag("set", "gap=3us")
        .run();
    std::fs::remove_file(network).unwrap();

    assert_same_results(&recorded.summary(""), &recorded.run.summary(), "no options");
    let replayed = recorded.summary("--coll alltoall=bruck --set gap=3us");
    assert_same_results(&replayed, &changed.summary(), "more options");
    let direct = run.flag("mn", "ring").run().summary();
    assert_same_results(
        &recorded.summary("--network ring"),
        &direct,
        "another network",
    );
}

#[test]
fn measured_time_is_kept_exactly_and_scaled_by_cpu() {
    let run = solver().simulated(4).arg("3");
    let recorded = Recorded::of(run.clone().flag("cpu", "0.5"));
    for options in ["", "--cpu 0.5"] {
        assert_same_results(&recorded.summary(options), &recorded.run.summary(), options);
    }
    let declared = run.run().summary();
    assert_same_results(&recorded.summary("--cpu off"), &declared, "--cpu off");
    let compute = |summary: &Value| summary["compute"]["mean_seconds"].as_f64().unwrap();
    let measured = |options| compute(&recorded.summary(options)) - compute(&declared);
    assert!((measured("--cpu 3") / measured("") - 6.0).abs() < 1e-6);
}

#[test]
fn with_repeat_the_last_runs_cleaned_times_are_kept() {
    let scratch = Scratch::default();
    let run = Run::xsim("run -n 4 --repeat 3 --record kept --summary last.json");
    (run.arg(solver().path).arg("3").in_folder(&scratch).run()).succeeds();
    let last: Value = scratch.read("last.json").parse().unwrap();
    assert_eq!(
        last["repeat"]["simulated_seconds"]
            .as_array()
            .unwrap()
            .len(),
        3
    );
    let replayed = replay(&scratch.join("kept"), "--json").run().succeeds();
    assert_same_results(&replayed.json(), &last, "--repeat");
}

#[test]
fn a_replay_touches_none_of_the_programs_files() {
    let files = Scratch::default();
    let path = files.join("state");
    let recorded = Recorded::of(solver().simulated(3).arg("1").arg(&path));
    std::fs::write(&path, "precious").unwrap();
    assert_eq!(
        seconds(&recorded.summary("")),
        recorded.run.simulated_seconds()
    );
    assert_eq!(files.read("state"), "precious");
    std::fs::remove_file(&path).unwrap();
    assert_eq!(
        seconds(&recorded.summary("")),
        recorded.run.simulated_seconds()
    );
    assert!(!path.exists());
}

#[test]
fn wildcards_and_polls_keep_their_matches_and_the_replay_says_so() {
    let recorded = Recorded::of(race());
    assert_eq!(recorded.run.stdout, "first 1\n".repeat(3));
    assert_same_results(
        &recorded.summary(""),
        &recorded.run.summary(),
        "its own network",
    );

    // Rank 2 shares a node with rank 0, and rank 1 is far away.
    let apart = "--network star:latency=50us+star:size=2,latency=1us --map cyclic";
    let direct = with_options(race(), apart).run().succeeds();
    assert!(direct.stdout.contains("first 2"), "{direct}");
    let replayed = recorded.replay(apart).run().succeeds();
    replayed
        .says("receives or probes from any source")
        .says("keeps the recorded matches");

    let steady = Recorded::of(solver().simulated(2).arg("1"));
    assert_eq!(
        steady
            .replay("--quiet --network none")
            .run()
            .succeeds()
            .stderr,
        ""
    );
}

#[test]
fn a_polling_loop_gets_shorter_on_a_faster_network() {
    let [slow, fast] = ["star:latency=40us", "star:latency=2us"];
    let replayed = Recorded::of(race().flag("mn", slow)).summary(&format!("--network {fast}"));
    let direct = race().flag("mn", fast).run().simulated_seconds();
    assert!(
        (seconds(&replayed) / direct - 1.0).abs() < 0.02,
        "{replayed} against {direct}"
    );
}
