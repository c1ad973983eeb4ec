//! Every failure ends the run on all native processes, and names its rank and its cause.

use xsim_testkit::{Compile, Outcome, Program, Run, Scratch, library, mpi_name, mpi_prefix};

const FAULTS: &str = "tests/programs/process/faults.c";

fn fault(name: &str) -> Run {
    Program::build(FAULTS).simulated(4).arg(name)
}

/// Rank 3 commits the fault, on one and on two native processes.
#[track_caller]
fn assert_reported(name: &str, status: Option<i32>, texts: &[&str]) {
    for processes in [1, 2] {
        let mut outcome = fault(name).processes(processes).run().fails();
        for text in texts.iter().chain(&["rank 3"]) {
            outcome = outcome.says(text);
        }
        for rank in 0..4 {
            let lines = outcome.sorted_lines();
            let kept = |start: &str| lines.contains(&format!("{start} of {rank}").as_str());
            // A second thread cannot use the host MPI, so the launcher kills the other process.
            let is_killed = name.starts_with("thread") && processes == 2 && rank < 2;
            assert!(
                kept("line") && (is_killed || kept("half a line")),
                "{outcome}"
            );
        }
        assert!(!outcome.has_summary(), "{outcome}");
        assert!(status.is_none_or(|s| s == outcome.status), "{outcome}");
    }
}

macro_rules! reports {
    ($($test:ident: $fault:literal => $status:expr, $texts:expr;)*) => {$(
        #[test]
        fn $test() {
            assert_reported($fault, $status, &$texts);
        }
    )*};
}

reports! {
    deep_recursion: "recursion" => Some(139), ["stack overflow", "-xsim-stack"];
    an_array_far_larger_than_the_stack: "array" => Some(139), ["stack overflow", "-xsim-stack"];
    a_null_pointer: "null" => Some(139), ["segmentation fault", "address 0x0", "faults 0x"];
    a_fault_in_a_second_thread: "thread-null" => Some(139), ["segmentation fault"];
    a_fault_goes_to_the_ranks_own_handler: "handler" => Some(41), ["MPI_Abort"];
    a_bad_buffer: "buffer" => Some(139), ["segmentation fault", "in MPI_Send"];
    division_by_zero: "division" => Some(136), ["SIGFPE"];
    another_fatal_signal: "raise" => Some(143), ["signal 15"];
    a_signal_to_another_rank: "signal-other" => Some(1), ["signal 10 to rank 2"];
    abort: "abort" => Some(134), ["SIGABRT"];
    an_abort_with_the_heap_locked: "double-free" => Some(134), ["SIGABRT"];
    mpi_abort: "mpi-abort" => Some(17), ["MPI_Abort"];
    a_truncated_receive: "truncation" => None, ["MPI_Sendrecv", "MPI_ERR_TRUNCATE"];
    an_invalid_rank: "rank" => None, ["MPI_Send", "MPI_ERR_RANK"];
    an_invalid_tag: "tag" => None, ["MPI_Send", "MPI_ERR_TAG"];
    an_invalid_count: "count" => None, ["MPI_Send", "MPI_ERR_COUNT"];
    an_invalid_handle: "handle" => None, ["MPI_Send", "MPI_ERR_COMM"];
    ending_without_finalize: "unfinalized" => None, ["MPI_Finalize"];
    mpi_from_a_second_thread: "thread-mpi" => None, ["MPI_Barrier", "thread"];
    deadlock: "deadlock" => Some(3), ["deadlock", "MPI_Recv", "from rank 0 (tag 5)"];
    mismatched_collectives: "mismatch" => None, ["mismatched", "MPI_Allreduce", "MPI_Barrier"];
    clock_overflow: "clock" => None, ["clock overflow"];
    memory_runs_out: "memory" => None, ["out of memory"];
    descriptors_run_out: "descriptors" => None, ["out of file descriptors"];
    streams_run_out: "streams" => None, ["out of file descriptors"];
}

/// How reports name the line of the program that holds `text`.
fn place(function: &str, text: &str) -> String {
    let mut lines = include_str!("programs/process/faults.c").lines();
    let index = lines.position(|line| line.contains(text)).unwrap();
    format!("{function} (faults.c:{})", index + 1)
}

#[test]
fn a_crash_names_functions_and_lines() {
    let outcome = fault("null").run().exits_with(139);
    outcome
        .says(&place("in crash", "nowhere = 1"))
        .says(&place("commit", "\"null\""))
        .says(&place("main", "commit(argv[1]"));
}

#[test]
fn a_crash_names_functions_without_debugging_information_or_binutils() {
    let bare = Compile::new(FAULTS).args(["-g0", "-rdynamic"]).build();
    let run = bare.simulated(4).arg("abort");
    run.run().says(" in abort\n").says(" in main\n");
    let run = Compile::new(FAULTS).args(["-rdynamic"]).relinked().build();
    let run = run.simulated(4).arg("abort").env("PATH", "/nowhere");
    run.run().exits_with(134).says(" in main\n");
}

/// From 129 ranks on, they share one stack.
#[test]
fn a_deadlock_names_functions_and_lines() {
    for (ranks, processes) in [(4, 1), (4, 2), (300, 1)] {
        let outcome = fault("deadlock")
            .flag("np", ranks)
            .processes(processes)
            .run();
        let (receive, call) = (
            place("commit", "\"deadlock\""),
            place("main", "commit(argv[1]"),
        );
        outcome
            .says(&format!("(tag 5)\n      in {receive}, from {call}\n"))
            .says(&place(
                "MPI_Barrier\n      in main",
                "MPI_Barrier(MPI_COMM_WORLD)",
            ));
    }
}

#[test]
fn a_rank_that_keeps_the_others_waiting_is_named() {
    let mut running = fault("pipe").spawn();
    let output = running.wait_for(&place("blocked in a system call, in commit", "\"pipe\""));
    assert!(output.contains("rank 3 has made no MPI call"), "{output}");
}

#[test]
fn a_larger_stack_cures_the_overflow() {
    fault("recursion").flag("stack", "32MiB").run().succeeds();
}

#[test]
fn overflow_of_the_stack_that_many_ranks_share() {
    let outcome = fault("recursion").flag("np", 8200).run();
    outcome.exits_with(139).says("rank 8199: stack overflow");
}

#[test]
fn a_large_deadlock_is_summarised() {
    let outcome = fault("deadlock").flag("np", 20_000).run().exits_with(3);
    assert!(outcome.stderr.lines().count() < 50, "{outcome}");
    outcome.says("19999 in MPI_Barrier");
}

#[test]
fn fortran_errors_end_the_run() {
    let program = Program::build("tests/programs/process/units.f90");
    for (mode, status, cause) in [("error", 9, "ERROR STOP"), ("fault", 134, "aborted")] {
        for processes in [1, 2] {
            let outcome = program.simulated(4).processes(processes).arg(mode).run();
            let outcome = outcome.exits_with(status).says(&format!("rank 2: {cause}"));
            assert_eq!(outcome.stdout.matches(" read -1\n").count(), 4, "{outcome}");
        }
    }
}

/// The kernel would kill the process without a word. Here it only seems to have no memory left.
#[test]
fn memory_that_was_granted_runs_out() {
    let folder = Scratch::default();
    let figures = "MemTotal: 9000000 kB\nMemAvailable: 1000 kB\nSwapFree: 0 kB\n";
    let script = r#"mount --bind "$0" /proc/meminfo && exec "$1" hoard -xsim-np 4"#;
    let run = Run::command("unshare").args(["--map-root-user", "--mount", "sh", "-c", script]);
    let program = Compile::new(FAULTS).relinked().build();
    let run = run.args([folder.write("meminfo", figures), program.path]);
    run.run().exits_with(1).says("rank 3: out of memory");
}

#[test]
fn a_failed_run_keeps_what_ranks_wrote_to_files() {
    let outcome = fault("log").run().exits_with(134);
    assert_eq!(outcome.folder.read("log"), "the last words");
}

#[test]
fn a_killed_native_process_ends_the_run() {
    let outcome = fault("kill").processes(2).run().fails();
    assert!(!outcome.has_summary());
}

#[test]
fn ctrl_c_tells_where_the_ranks_were() {
    // Once it is interrupted, Open MPI 5's launcher drops what its processes write.
    let drops_output = mpi_name() == "openmpi" && mpi_prefix().is_some();
    for processes in 1..=if drops_output { 1 } else { 2 } {
        let mut running = fault("spin").processes(processes).spawn();
        running.wait_for("spinning");
        running.signal(libc::SIGINT);
        let outcome = running.finish().says("interrupted");
        outcome
            .says("rank 3 is in its own code")
            .says(&place("in commit", "spinning"))
            .says("MPI_Barrier");
    }
}

#[test]
fn an_unwritable_summary_is_refused_before_the_run() {
    let folder = Scratch::default();
    let run = fault("none").flag("summary", folder.join("no/such/folder").display());
    assert_never_started(run.processes(2).run().is_refused("-xsim-summary"));
}

/// The suffix of its tools, and its name.
fn other_mpi() -> (&'static str, &'static str) {
    match mpi_name() == "openmpi" {
        true => ("mpich", "MPICH"),
        false => ("openmpi", "Open MPI"),
    }
}

fn assert_never_started(outcome: Outcome) {
    assert!(!outcome.stdout.contains("line of"), "{outcome}");
}

#[test]
fn a_program_for_another_mpi_is_refused_if_that_build_is_missing() {
    let (suffix, name) = other_mpi();
    let alone = Scratch::default();
    std::fs::hard_link(library(), alone.join("libxsim.so")).unwrap();
    for (source, wrapper) in [(FAULTS, "mpicc"), ("fortran-examples/hello.f90", "mpif90")] {
        let compile = || Compile::new(source).compiler(&format!("{wrapper}.{suffix}"));
        for program in [compile().build(), compile().relinked().build()] {
            let run = program.simulated(4).preload(&alone.join("libxsim.so"));
            let outcome = run
                .arg("none")
                .run()
                .is_refused(&format!("built for {name}"));
            assert_eq!(outcome.says(&format!("make MPI={suffix}")).stdout, "");
        }
    }
}

#[test]
fn a_program_with_the_address_sanitizer_is_refused() {
    let program = Compile::new(FAULTS).args(["-fsanitize=address"]).relinked();
    let outcome = program.build().simulated(4).arg("none").run();
    assert_never_started(outcome.is_refused("-fsanitize=address"));
}

#[test]
fn another_mpis_launcher_is_refused() {
    let program = Compile::new(FAULTS).relinked().build();
    let launcher = Run::command(format!("mpirun.{}", other_mpi().0));
    let launcher = launcher.env("OMPI_MCA_rmaps_base_oversubscribe", "1");
    let outcome = launcher
        .args(["-np", "2"])
        .arg(program.path)
        .arg("none")
        .run();
    assert_never_started(outcome.fails().says("launcher"));
}
