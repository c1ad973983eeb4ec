//! Sweeps over settings and placements, and the files that their results depend on.

use super::{column, probe, sweep};
use xsim_testkit::{Compile, Program, Run, Scratch};

/// Two links of 1 us between nodes, and none worth counting within one.
const PAIRS: &str = "star:latency=1us,bandwidth=32Mbps+star:size=2,latency=0,bandwidth=32Mbps";

fn ring(folder: &Scratch, options: &str) -> Run {
    let ring = Program::build("tests/programs/command/token.c").path;
    sweep(folder, &format!("-np 2^2 {options}")).arg(ring)
}

/// Of each run, rounded to whole microseconds.
fn microseconds(run: Run) -> Vec<u32> {
    let times = column(&run.run().succeeds(), "simulated_seconds");
    let rounded = |time: &str| (time.parse::<f64>().unwrap() * 1e6).round() as u32;
    times.split(' ').map(rounded).collect()
}

#[test]
fn each_combination_of_the_lists_is_a_run() {
    let folder = Scratch::default();
    // Each of the four messages takes 1 us to send, and two latencies if it leaves its node.
    let lists = format!("--network {PAIRS} --set latency=1us,3x --map block,cyclic");
    assert_eq!(microseconds(ring(&folder, &lists)), [8, 12, 16, 28]);
    let again = ring(&folder, &lists).run().succeeds();
    assert_eq!(column(&again, "status"), ["reused"; 4].join(" "));
    assert_eq!(column(&again, "map"), "block cyclic block cyclic");
    assert!(column(&again, "set").ends_with("latency=1us latency=3x latency=3x"));
    let filling = format!("--network {PAIRS} --ppn 1,2");
    assert_eq!(microseconds(ring(&folder, &filling)), [12, 8]);

    let report = Run::xsim("report results -o page.html").in_folder(&folder);
    report.run().succeeds();
    let page = folder.read("page.html");
    for part in [
        "Against latency",
        "At latency 3 µs it takes 28.00 us",
        "Against ppn",
        "Fastest at ppn 2 (8.000 us)",
    ] {
        assert!(page.contains(part), "no {part}");
    }
}

#[test]
fn a_changed_map_is_noticed() {
    let folder = Scratch::default();
    let options = format!("--network {PAIRS} --map @places{{ranks}}");
    folder.write("places4", "0\n1\n2\n3\n");
    assert_eq!(microseconds(ring(&folder, &options)), [8]);
    assert_eq!(column(&ring(&folder, &options).run(), "status"), "reused");
    folder.write("places4", "0\n2\n1\n3\n");
    assert_eq!(microseconds(ring(&folder, &options)), [12]);
}

#[test]
fn a_program_that_is_rebuilt_behind_a_script_is_noticed() {
    let folder = Scratch::default();
    folder.install(
        folder.write("text", "#!/bin/sh\nexec ./app strong\n"),
        "script",
    );
    let run = || sweep(&folder, "-n 1 --network none ./script");
    for (serial, time) in [("-DSERIAL=1000", 17_000), ("-DSERIAL=2000", 18_000)] {
        let program = Compile::new("tests/programs/command/amdahl.c").args([serial]);
        folder.install(program.build().path, "app");
        assert_eq!(microseconds(run()), [time]);
    }
    assert_eq!(column(&run().run(), "status"), "reused");
}

#[test]
fn what_would_run_something_else_is_refused() {
    let folder = Scratch::default();
    for (options, arguments, cause) in [
        ("-n 1,024", "0", "write 1024 for one"),
        ("-n 2 --ppn 1,024", "0", "write 1024 for one"),
        ("-n 2", "-xsim-np=8", "-xsim-np among the program's"),
        ("-n 2", "-xsim-cpu 1", "-xsim-cpu among the program's"),
        ("-n 2 --set gap=0,1us", "-xsim-set gap=0", "-xsim-set among"),
        ("-n 2 --set latency=1,5us", "0", "needs a unit"),
        ("-n 2 --set latncy=1us", "0", "did you mean"),
        ("-n 2 --map block,@absent", "0", "absent"),
    ] {
        let run = sweep(&folder, options)
            .arg(probe())
            .args(arguments.split(' '));
        run.run().exits_with(2).says(cause);
        assert!(!folder.join("results").exists());
    }
}

#[test]
fn a_table_that_no_sweep_wrote_is_kept() {
    let folder = Scratch::default();
    let run = || sweep(&folder, "-n 2").arg(probe()).run();
    run().succeeds();
    let with_notes = folder
        .read("results/results.csv")
        .replacen('\n', ",notes\n", 1);
    for table in ["ranks,seconds\n2,1.5\n", &with_notes] {
        folder.write("results/results.csv", table);
        run().is_refused("results.csv is not as xsim writes it");
        assert_eq!(folder.read("results/results.csv"), table);
    }
}

#[test]
fn a_label_cannot_command_the_terminal() {
    let folder = Scratch::default();
    let run = Run::xsim("sweep -n 1,3 --out results --label").arg("a\x1b[2J\rb");
    xsim_testkit::library();
    let outcome = run.arg(probe()).arg("not-3").in_folder(&folder).run();
    let shown = outcome.stdout.clone() + &outcome.stderr + &folder.read("results/results.csv");
    assert!(!shown.contains(['\x1b', '\r']), "{outcome}");
    outcome.exits_with(1).says(r"3 ranks on a\u{1b}[2J\rb");
}

#[test]
fn a_changed_graph_is_noticed() {
    let folder = Scratch::default();
    let run = || ring(&folder, "--network graph:file=wires,bandwidth=32Mbps");
    folder.write("wires", "n[0-3] s0\n");
    assert_eq!(microseconds(run()), [12]);
    assert_eq!(column(&run().run(), "status"), "reused");
    folder.write("wires", "n[0-1] s0\nn[2-3] s1\ns0 s1\n");
    assert_eq!(microseconds(run()), [14]);
}

#[test]
fn a_sweep_that_is_stopped_leaves_what_its_run_measured() {
    const SIGTERM: i32 = 15;
    let folder = Scratch::default();
    let stops = Program::build("tests/programs/command/stops.c").path;
    // The run's output goes to a file, so the script says when it is under way.
    let script = "\"$@\" & until grep -qs 'past the ring' results/*.out; do sleep 0.01; done; \
                  kill -$0 $!; until [ -e results/*.partial ]; do sleep 0.01; done";
    xsim_testkit::library();
    let shell = Run::command("bash").args(["-c", script, &SIGTERM.to_string()]);
    let words = "sweep -n 2 --cpu off --out results".split(' ');
    let sweep = shell.arg(xsim_testkit::command()).args(words).arg(stops);
    sweep.arg("spin").in_folder(&folder).run().succeeds();
    let report = Run::xsim("report results -o page.html").in_folder(&folder);
    report.run().succeeds();
    assert!(
        folder
            .read("page.html")
            .contains("Until it failed: 2 ranks")
    );
}
