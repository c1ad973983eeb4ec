//! Measured compute time, and the noise in it. The programs work until the processor time that
//! they want has passed, and report medians, so that a busy host changes nothing.

use xsim_testkit::{Compile, Outcome, Program, Run, Scratch, Value, library};

const PROBE: &str = "tests/programs/command/probe.c";

fn xsim_run(options: &str, source: &str) -> Run {
    library();
    Run::xsim(&format!("run {options}")).arg(Program::build(source).path)
}

fn planted(options: &str, pattern: &str) -> Outcome {
    let options = format!("--network none --poll 20us --summary s.json {options}");
    let run = xsim_run(&options, "tests/programs/compute/planted.c");
    run.arg(pattern).run().succeeds()
}

fn summary(outcome: &Outcome) -> Value {
    outcome.folder.read("s.json").parse().unwrap()
}

#[track_caller]
fn prints_within(outcome: &Outcome, range: std::ops::Range<f64>) {
    let figure: f64 = outcome.stdout.trim().parse().unwrap();
    assert!(range.contains(&figure), "{outcome}");
}

#[test]
fn the_filter_leaves_interruptions_out_and_says_how_much() {
    let outcome = planted("-n 128", "equal").says("left out of the");
    prints_within(&outcome, 0.9..2.0);
    let removed = summary(&outcome)["host_noise"]["removed_seconds"].as_f64();
    assert!(removed.unwrap() > 10.0 * 600e-6 / 128.0, "{outcome}");
}

#[test]
fn without_the_filter_they_stay_and_earn_a_warning() {
    let outcome = planted("-n 128 --filter off", "equal");
    prints_within(&outcome, 12.0..f64::MAX);
    assert_eq!(summary(&outcome)["host_noise"]["removed_seconds"], 0.0);
    outcome.says("may be the host's noise; turn the filter on, or use xsim run --repeat 3");
}

#[test]
fn a_slow_rank_stays_slow() {
    prints_within(&planted("-n 128", "slow"), 3.5..5.5);
}

#[test]
fn repeats_tell_a_moving_slow_rank_from_noise() {
    for (pattern, processes) in [("moving", 1), ("polling", 2)] {
        let outcome = planted(&format!("-n 128 -j {processes} --repeat 3"), pattern);
        prints_within(&outcome, 3.5..5.5);
        assert_eq!(outcome.folder.read("runs"), "...");
        let summary = summary(&outcome.says("3 runs gave"));
        assert_eq!(
            summary["repeat"]["simulated_seconds"][2],
            summary["simulated_seconds"]
        );
    }
}

#[test]
fn repeats_follow_work_that_is_handed_out_on_demand() {
    for (pattern, processes) in [("workers", 2), ("counter", 1)] {
        let options = format!("-n 9 -j {processes} --repeat 3 --filter off");
        prints_within(&planted(&options, pattern), 0.9..1.1);
    }
}

#[test]
fn repeats_share_their_input_and_leave_nothing_behind() {
    let scratch = Scratch::default();
    let run = xsim_run("-n 3 --repeat 3", PROBE).env("TMPDIR", &*scratch);
    let outcome = run.arg("5").stdin("word\n").run().exits_with(5);
    assert_eq!(
        outcome.stdout.matches("ranks=3 input=word").count(),
        1,
        "{outcome}"
    );
    outcome.says("3 runs gave");
    assert_eq!(std::fs::read_dir(&*scratch).unwrap().count(), 0);

    let script = r#"read skipped; exec "$0" run --repeat 2 "$1" 0"#;
    scratch.write("input", "first\nsecond\n");
    let run = Run::command("sh").args(["-c", &format!("{{ {script}; }} <input")]);
    let run = run
        .arg(xsim_testkit::command())
        .arg(Program::build(PROBE).path);
    run.in_folder(&scratch)
        .run()
        .succeeds()
        .prints("input=second");
}

#[test]
fn repeats_stop_at_a_run_that_fails_and_show_it() {
    let run = xsim_run("-n 4 --repeat 3", "tests/programs/process/waiting.c");
    let outcome = run.arg("sleep").run().exits_with(23);
    outcome
        .says("rank 1 called MPI_Abort")
        .says("stopped in run 1 of 3");
    xsim_run("--repeat 2", PROBE)
        .launched(2)
        .run()
        .says("use -j instead of mpirun");
    xsim_run("--repeat 2", PROBE)
        .env("TMPDIR", "/no/such/folder")
        .run()
        .is_refused("--repeat needs a folder in /no/such/folder");
}

#[test]
fn a_sweep_keeps_repeated_runs_apart_from_single_ones() {
    let (folder, probe) = (Scratch::default(), Program::build(PROBE).path);
    library();
    for options in ["", "--repeat 2"] {
        let run = Run::xsim(&format!("sweep -n 2 --out runs {options}")).in_folder(&folder);
        run.arg(&probe).arg("0").run().succeeds();
    }
    let files = std::fs::read_dir(folder.join("runs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let files = files.filter(|path| path.extension().unwrap() == "json");
    let runs = |path| {
        let record: Value = std::fs::read_to_string(path).unwrap().parse().unwrap();
        record["repeat"]["simulated_seconds"]
            .as_array()
            .map_or(1, Vec::len)
    };
    let mut runs = Vec::from_iter(files.map(runs));
    runs.sort_unstable();
    assert_eq!(runs, [1, 2]);
}

#[test]
fn a_sweep_passes_warnings_on_and_notices_a_files_new_model() {
    let (folder, timers) = (
        Scratch::default(),
        Program::build("tests/programs/compute/timers.c").path,
    );
    library();
    for model in ["latency", "loggp"] {
        folder.write(
            "mine.toml",
            format!("schema = 1\nmodel = \"{model}\"\n[[level]]\nkind = \"star\"\n"),
        );
        let run = Run::xsim("sweep -n 1 --cpu off --network @mine.toml --out runs --json");
        let outcome = run
            .arg(&timers)
            .arg("hour")
            .in_folder(&folder)
            .run()
            .succeeds();
        assert_eq!(outcome.json()["runs"][0]["status"], "finished");
        outcome.says("1 rank on @mine.toml: warning: rank 0: it has read the clock");
    }
}

#[test]
fn sharing_a_process_causes_no_page_faults() {
    let program = Compile::new("tests/programs/compute/faults.c").build();
    for place in ["heap", "globals"] {
        // With little address space, the ranks' globals take turns in a file.
        let limited = Run::command("sh").args(["-c", r#"ulimit -v 4000000; exec "$@""#, "sh"]);
        let limited = limited
            .arg(&program.path)
            .preload(library())
            .args([place, "-xsim-np", "8"]);
        for (cpu, share) in [("off", 0.9..2.1), ("1", 0.0..0.1)] {
            prints_within(
                &limited.clone().args(["-xsim-cpu", cpu]).run().succeeds(),
                share,
            );
        }
    }
}

#[test]
fn warming_the_caches_passes_over_memory_that_has_gone() {
    let program = Program::build("tests/programs/compute/guarded.c");
    program.simulated(4).flag("cpu", 1).run().succeeds();
}

#[test]
fn simulated_noise_grows_with_scale_and_repeats_exactly() {
    let program = Compile::new("tests/programs/compute/noisy.c")
        .relinked()
        .build();
    let run = |ranks, noise| {
        program
            .simulated(ranks)
            .flag("mn", "none")
            .flag("noise", noise)
    };
    let periodic = "period=1ms,duration=100us";
    // Alone, a rank needs ten periods for 9 ms of work. Of a thousand, some meet a detour in every
    // step, and before `MPI_Init`, `MPI_Finalize` and the end.
    assert!((9.9e-3..10.11e-3).contains(&run(1, periodic).run().simulated_seconds()));
    let many = run(1000, periodic).same_on_any_partition();
    assert!(
        (17.9e-3..=18.3e-3).contains(&many.simulated_seconds()),
        "{many}"
    );
    assert_eq!(many.summary()["noise"], "period=1ms,duration=100us,seed=1");
    let seeded = |noise| run(20, noise).same_on_any_partition().simulated_seconds();
    assert_ne!(
        seeded("rate=1kHz,duration=20us"),
        seeded("rate=1kHz,duration=20us,seed=2")
    );
    run(2, "period=1ms")
        .run()
        .is_refused("-xsim-noise: give a duration");
}
