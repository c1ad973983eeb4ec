//! A rank behaves like a process. Where a real process defines the answer, the real MPI gives it.

mod libraries;
mod waiting;

use xsim_testkit::{Compile, Outcome, Program, Run};

const RANKS: u32 = 4;

fn source(name: &str) -> Compile {
    Compile::new(format!("tests/programs/process/{name}"))
}

/// On one and on two native processes.
fn simulated(program: &Program, prepare: impl Fn(Run) -> Run) -> [Outcome; 2] {
    [1, 2].map(|processes| prepare(program.simulated(RANKS).processes(processes)).run())
}

/// Asserts that all succeed with the lines of real processes, and returns the real run too.
fn as_if_real(program: &Program, prepare: impl Fn(Run) -> Run) -> [Outcome; 3] {
    let real = prepare(program.real(RANKS)).run().succeeds();
    let [one, two] = simulated(program, prepare).map(Outcome::succeeds);
    for outcome in [&one, &two] {
        assert_eq!(outcome.sorted_lines(), real.sorted_lines(), "{outcome}");
    }
    [real, one, two]
}

fn assert_files_are_written(outcome: &Outcome, prefix: &str, ranks: &[u32]) {
    for rank in ranks {
        let text = outcome.folder.read(&format!("{prefix}{rank}"));
        assert_eq!(text.trim_end(), format!("written by {rank}"), "{outcome}");
    }
}

#[test]
fn libc_keeps_state_for_each_rank() {
    let prepare = |run: Run| {
        run.args(["-abc", "operand", "--level=7", "-d"])
            .env("GIVEN", "yes")
    };
    as_if_real(&source("libc_state.c").build(), prepare);
    let fixed = source("libc_state.c").args(["-fno-pie", "-no-pie", "-Wl,-z,now"]);
    for outcome in simulated(&fixed.relinked().build(), prepare) {
        outcome.succeeds();
    }
}

#[test]
fn a_rank_has_its_own_id_locks_signals_locale_and_buffers() {
    let program = source("hidden_state.c").build();
    let prepare = |run: Run| run.env("TZ", "UTC0");
    prepare(program.real(RANKS)).run().succeeds();
    let on_two_nodes = |run| prepare(run).flag("mn", "star+star:size=2");
    let [one, two] = simulated(&program, on_two_nodes).map(Outcome::succeeds);
    one.assert_same_as(&two);
    one.prints("1 is on node0").prints("2 is on node1");
}

/// The executable has either a copy of `__libc_stack_end` or a slot for it.
#[test]
fn a_ranks_stack_bounds_are_its_own() {
    as_if_real(&source("stack_bounds.c").build(), |run| run);
    for option in ["-fPIE", "-fPIC"] {
        let run = source("stack_bounds.c")
            .args([option])
            .build()
            .simulated(300);
        run.flag("stack", "1MiB").run().succeeds();
    }
}

#[test]
fn openmp_workers_do_not_spin_unless_the_user_chooses() {
    let run = source("children.c").build().simulated(1).arg("policy");
    run.clone().run().succeeds().prints("[passive]");
    run.clone()
        .env("OMP_WAIT_POLICY", "active")
        .run()
        .prints("[active]");
    run.env("GOMP_SPINCOUNT", "9").run().prints("[]");
}

#[test]
fn floating_point_state_that_bypasses_libc_is_private() {
    for option in ["-DREADS_FLAGS", "-UREADS_FLAGS"] {
        let program = source("float_modes.c").args([option]).build();
        program.simulated(RANKS).run().succeeds();
    }
}

/// From 129 ranks on, they share one stack.
#[test]
fn a_rank_may_wait_on_a_stack_of_its_own_making() {
    let program = source("contexts.c").build();
    as_if_real(&program, |run| run);
    program.simulated(300).run().succeeds();
}

fn globals() -> Program {
    let library = source("library.c").shared().build();
    source("globals.c").args([library.path]).build()
}

#[test]
fn globals_of_every_size_are_private() {
    let [real, ..] = as_if_real(&globals(), |run| run);
    real.prints("library destroyed at 1003");
}

/// Enough for the ranks to share a stack, and for the large arrays to run out of mappings.
#[test]
fn globals_stay_private_past_the_mapping_limit() {
    let run = globals().simulated(9000).arg("no collectives").run();
    assert_eq!(run.succeeds().sorted_lines().len(), 4);
}

#[test]
fn an_opened_library_is_private() {
    let library = source("library.c").shared().build().path;
    let folder = library.parent().expect("it is in a folder").display();
    let program = source("plugin_host.c").args([format!("-Wl,--enable-new-dtags,-rpath,{folder}")]);
    let [real, ..] = as_if_real(&program.build(), |run| run);
    real.prints("library destroyed at 1003");
}

#[test]
fn cpp_objects_streams_and_exceptions_are_private() {
    for outcome in as_if_real(&source("objects.cpp").build(), |run| run.stdin("12\n")) {
        assert_files_are_written(&outcome, "file", &[0, 1, 2, 3]);
        outcome
            .prints("rank 0 has 255 and read 12\n")
            .prints("rank 1 has ff and read 0\n")
            .prints("a global of rank 3 destroyed\n");
    }
}

#[test]
fn fortran_units_are_private_and_stop_ends_one_rank() {
    let program = source("units.f90").build();
    let real = program.real(RANKS).arg("real").stdin("12\n").run();
    assert_files_are_written(&real.succeeds(), "unit", &[0, 1, 2, 3]);
    for (mode, status) in [("clocks", 0), ("status", 7)] {
        for outcome in simulated(&program, |run| run.arg(mode).stdin("12\n13\n")) {
            assert_files_are_written(&outcome, "unit", &[0, 1, 2, 3]);
            let expected = [
                "rank 0 read 12",
                "rank 1 read -1",
                "rank 2 read -1",
                "rank 3 read -1",
                "still running: 2",
                "still running: 3",
            ];
            assert_eq!(outcome.exits_with(status).sorted_lines(), expected);
        }
    }
}

/// The runtime's constructors then run in every rank, and take more keys than a process has.
#[test]
fn fortran_runs_with_its_runtime_linked_in() {
    let program = source("units.f90").args(["-static-libgfortran"]).build();
    let outcome = program.simulated(1100).arg("clocks").run();
    outcome.succeeds().prints("still running: 1099\n");
}

#[test]
fn each_way_to_exit_ends_one_rank() {
    let program = source("endings.c").build();
    for outcome in as_if_real(&program, |run| run.arg("0")) {
        assert_files_are_written(&outcome, "file", &[0, 1, 3]);
        assert_eq!(outcome.folder.read("file2"), "", "_exit does not flush");
    }
    for outcome in simulated(&program, |run| run.arg("5")) {
        let outcome = outcome.exits_with(5);
        let lines = outcome.stdout.lines().filter(|line| line.starts_with('1'));
        let expected = [
            "1: second handler with 5",
            "1: first handler",
            "1: destructor",
        ];
        assert_eq!(lines.collect::<Vec<_>>(), expected);
    }
}

#[test]
fn lines_of_different_ranks_are_not_mixed() {
    // A launcher may cut a line as it forwards it, so the native processes append to files.
    let shell = Program::existing("sh").under_simulator();
    let run = shell
        .args(["-c", r#"exec "$0" "$@" >>out 2>>err"#])
        .arg(source("streams.c").build().path)
        .args(["lines", "-xsim-np", &RANKS.to_string(), "-xsim-cpu", "off"]);
    for processes in [1, 2] {
        let outcome = run.clone().processes(processes).run().succeeds();
        let (out, err) = (outcome.folder.read("out"), outcome.folder.read("err"));
        let mut lines: Vec<_> = out.lines().collect();
        lines.sort_unstable();
        let lengths = [1].into_iter().chain([20; 15]).chain([5998; 5]);
        let of_rank = |letter: &'static str| lengths.clone().map(|length| letter.repeat(length));
        let expected: Vec<_> = ["a", "b", "c", "d"].into_iter().flat_map(of_rank).collect();
        assert!(lines == expected, "on {processes} processes:\n{out}");
        for rank in 0..RANKS {
            let line = format!("error of {rank} is from {rank}");
            assert_eq!(err.lines().filter(|l| *l == line).count(), 20);
        }
    }
}

#[test]
fn only_rank_zero_has_standard_input() {
    let prepare = |run: Run| run.arg("input").stdin("1 20\n300 4000\n");
    for outcome in simulated(&source("streams.c").build(), prepare) {
        let expected = ["0 read 321", "1 read 0", "2 read 0", "3 read 0"];
        assert_eq!(outcome.succeeds().sorted_lines(), expected);
    }
}

#[test]
fn a_rank_redirects_only_its_own_streams() {
    let program = source("streams.c").build();
    let real = program.real(RANKS).arg("redirect").run();
    let [one, two] = simulated(&program, |run| run.arg("redirect"));
    for outcome in [&one, &two] {
        let expected = ["2 is back", "3 before, 3 after", "3 is back"];
        assert_eq!(outcome.sorted_lines(), expected, "{outcome}");
    }
    for outcome in [real, one.says("simulated time"), two].map(Outcome::succeeds) {
        assert_eq!(outcome.folder.read("reopened"), "1 before, 1 after\n");
        let duplicated = outcome.folder.read("duplicated");
        assert_eq!(duplicated, "2 before, 2 after\nchild of 2\n");
    }
}

#[test]
fn silenced_ranks_hold_no_descriptors() {
    let program = source("streams.c").relinked().build();
    let limited = Run::command("prlimit")
        .arg("--nofile=100")
        .arg(program.path);
    let outcome = limited.args(["silence", "-xsim-np", "300"]).run();
    assert_eq!(outcome.succeeds().stdout, "1 speaks\n");
}

#[test]
fn wide_output_is_not_lost() {
    let program = source("streams.c").args(["-DWIDE"]).build();
    let outcome = program.simulated(2).arg("nothing else").run().succeeds();
    assert_eq!(outcome.sorted_lines(), ["0 is wide", "1 is wide"]);
}

#[test]
fn clocks_and_sleeps_are_simulated() {
    let program = source("clocks.c").build();
    let [one, two] = simulated(&program, |run| run).map(Outcome::succeeds);
    assert!(one.simulated_seconds() > 93_600.0);
    one.assert_same_as(&two);
}

#[test]
fn threads_see_only_their_own_rank() {
    let program = source("threads.c").args(["-fopenmp"]).build();
    let [real, ..] = as_if_real(&program, |run| run.env("OMP_WAIT_POLICY", "passive"));
    real.prints("thread of 3 ends");
}

#[test]
fn a_rank_waits_for_its_threads_and_is_charged() {
    let run = source("worker.c").build().simulated(2);
    let outcome = run.flag("cpu", 1).run().succeeds();
    assert_eq!(outcome.stdout, "outlived\noutlived\n");
}

#[test]
fn children_are_not_simulated() {
    let program = source("children.c").build();
    for outcome in simulated(&program, |run| run.env("XSIM_NP", "4")) {
        let expected: Vec<_> = (0..RANKS).map(|rank| format!("child of {rank}")).collect();
        assert_eq!(outcome.succeeds().sorted_lines(), expected);
    }
}

#[test]
fn a_preloaded_program_without_mpi_passes_the_library_on() {
    let program = source("streams.c").build();
    let wrapper = Program::existing("env").under_simulator().arg(program.path);
    let outcome = wrapper
        .args(["input", "-xsim-np", "2"])
        .stdin("1 2 3 4")
        .run()
        .succeeds();
    assert_eq!(outcome.says("2 ranks").sorted_lines().len(), 2);
}

#[test]
fn a_clock_loop_does_not_creep_when_compute_is_measured() {
    let program = Program::build("tests/programs/process/clock_loop.c");
    program.simulated(1).flag("cpu", 0.001).run().succeeds();
}

#[test]
fn large_globals_stay_private_however_they_are_used() {
    let program = source("large_globals.c").build();
    program.real(RANKS).arg("alltoall").run().succeeds();
    for change in ["none", "alltoall", "fill", "protect", "replace", "discard"] {
        program.simulated(5).arg(change).run().succeeds();
    }
}
