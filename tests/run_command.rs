//! `xsim run`.

use xsim_testkit::{Compile, Program, Run, Scratch, command, library, mpi_name, mpi_tool};

const PROBE: &str = "tests/programs/command/probe.c";

fn xsim_run(options: &str, program: &Program) -> Run {
    library();
    Run::xsim(&format!("run {options}")).arg(&program.path)
}

fn executable(folder: &Scratch, name: &str, contents: &str) -> std::path::PathBuf {
    folder.install(folder.write("text", contents), name)
}

#[test]
fn a_script_or_a_wrapper_may_start_the_program() {
    let (folder, probe) = (Scratch::default(), Program::build(PROBE));
    let script = executable(
        &folder,
        "script",
        "#!/bin/sh\necho before\n\"$1\" 0 extra\n",
    );
    let outcome = xsim_run("-n 7", &Program::existing(script))
        .arg(&probe.path)
        .run();
    outcome
        .succeeds()
        .prints("before\nranks=7 input= [0] [extra]\n");
    let outcome = xsim_run("-n 7", &Program::existing("nice"))
        .arg(&probe.path)
        .run();
    outcome
        .succeeds()
        .prints("ranks=7")
        .says("nice is not linked with MPI");
}

#[test]
fn addresses_are_the_same_in_every_run_and_native_process() {
    let program = Program::build("tests/programs/command/addresses.c");
    let outcomes = [1, 2].map(|_| xsim_run("-n 2 -j 2", &program).run().succeeds());
    let lines = outcomes.iter().flat_map(|outcome| outcome.sorted_lines());
    let lines: Vec<_> = lines.collect();
    assert_eq!(lines, [lines[0]; 4]);
}

#[test]
fn options_become_the_librarys_flags() {
    let ring = Program::build("c-examples/ring.c");
    let network = "ring:latency=2us,bandwidth=1Gbps,overhead=1us";
    let direct = ring
        .simulated(12)
        .flag("mn", network)
        .flag("model", "loggp")
        .arg("5")
        .run()
        .succeeds();
    for processes in [1, 2] {
        let options = format!(
            "-n 12 -j {processes} --network {network} --model loggp --cpu off --summary s.json"
        );
        let outcome = xsim_run(&options, &ring)
            .arg("5")
            .run()
            .succeeds()
            .prints(&direct.stdout);
        let summary: xsim_testkit::Value = outcome.folder.read("s.json").parse().unwrap();
        assert_eq!(summary["native_processes"], processes);
        assert_eq!(summary["simulated_seconds"], direct.simulated_seconds());
    }
}

#[test]
fn arguments_input_and_status_pass_through() {
    let probe = Program::build(PROBE);
    for processes in [1, 2] {
        let run = xsim_run(&format!("-n 3 -j {processes} --quiet"), &probe).stdin("typed\n");
        let outcome = run
            .args(["7", ":", "-n", "--help", "", "two words"])
            .run()
            .exits_with(7);
        outcome.prints("ranks=3 input=typed [7] [:] [-n] [--help] [] [two words]\n");
    }
}

#[test]
fn runs_under_the_users_own_launcher() {
    let probe = Program::build(PROBE);
    xsim_run("-n 5", &probe)
        .processes(2)
        .run()
        .succeeds()
        .prints("ranks=5");
    xsim_run("-n 5 -j 2", &probe)
        .processes(2)
        .run()
        .fails()
        .says("leave out -j");
}

#[test]
fn warns_when_slurm_connects_no_tasks() {
    let run = xsim_run("-n 5", &Program::build(PROBE)).env("SLURM_PROCID", "0");
    run.env("SLURM_STEP_NUM_TASKS", "4")
        .run()
        .succeeds()
        .says("4 tasks with no MPI plugin");
}

#[test]
fn a_relinked_program_runs_too() {
    let probe = Compile::new(PROBE).relinked().build();
    xsim_run("-n 6", &probe).run().succeeds().prints("ranks=6");
}

#[test]
fn a_signal_reaches_the_program() {
    let probe = Program::build(PROBE);
    let mut running = xsim_run("-n 2", &probe).arg("spin").spawn();
    running.wait_for("[spin]");
    running.signal(libc::SIGTERM);
    running.finish().exits_with(128 + libc::SIGTERM);
}

#[test]
fn what_cannot_be_simulated_is_refused_once() {
    let scratch = Scratch::default();
    let empty_main = scratch.write("main.c", "int main(void) { return 0; }");
    let static_program = Compile::new(&empty_main)
        .compiler("gcc")
        .args(["-static"])
        .build();
    for (path, cause) in [
        (static_program.path, "statically linked"),
        (executable(&scratch, "noise", "noise"), "not an ELF program"),
        (empty_main, "not an executable"),
        (scratch.join("absent"), "No such file"),
    ] {
        xsim_run("-n 2 -j 2", &Program::existing(path))
            .run()
            .is_refused(cause);
    }
    let probe = Program::build(PROBE);
    xsim_run("-n 4 -j 2 --network torsu", &probe)
        .run()
        .is_refused("unknown");
    xsim_run("-n many", &probe).run().is_refused("--ranks: ");
}

#[test]
fn names_the_build_that_is_missing() {
    let other = if mpi_name() == "mpich" {
        "openmpi"
    } else {
        "mpich"
    };
    let foreign = Compile::new(PROBE)
        .compiler(&format!("mpicc.{other}"))
        .build();
    let scratch = Scratch::default();
    let folder = scratch.join("with space/only");
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::hard_link(command(), folder.join("xsim")).unwrap();
    std::fs::hard_link(library(), folder.join("libxsim.so")).unwrap();
    let run = Run::command(folder.join("xsim")).args(["run", "-n", "2"]);
    run.clone()
        .arg(foreign.path)
        .run()
        .is_refused(&format!("make MPI={other}"));
    let native = Compile::new(PROBE).compiler(&mpi_tool("mpicc")).build();
    run.arg(native.path).run().succeeds().prints("ranks=2");
}
