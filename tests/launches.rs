//! How a run is launched, starts and ends.

use xsim_testkit::{
    Compile, Outcome, Program, Run, Scratch, command, library, mpi_library, mpi_name, mpi_tool,
};

#[test]
fn the_launcher_does_not_hide_a_program_behind_the_systems() {
    library();
    let (folder, hello) = (Scratch::default(), Program::build("c-examples/hello.c"));
    folder.install(&hello.path, "hostname");
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let outcome = Run::xsim("run -n 4 -j 2 hostname").env("PATH", path).run();
    outcome.succeeds().prints("hello ok ranks=4");
}

const ORDER: &str = "tests/programs/launches/order.c";

#[test]
fn no_rank_leaves_init_or_finalize_before_all_have_entered() {
    let program = Program::build(ORDER);
    let seen = |ranks| format!("after init {ranks}, after finalize {ranks}");
    let real = program.real(2).run().succeeds();
    assert_eq!(real.sorted_lines(), [&seen(2); 2]);
    for model in ["latency", "packet"] {
        let run = program.simulated(5).flag("model", model);
        let outcome = run.same_on_any_partition();
        assert_eq!(outcome.sorted_lines(), [&seen(5); 5]);
        assert_eq!(outcome.simulated_seconds(), 0.0);
        assert_eq!(outcome.summary()["messages"], 0);
    }
}

#[test]
fn ranks_leave_init_and_finalize_with_the_latest_clock() {
    let run = Program::build(ORDER).simulated(5).arg("late");
    for processes in [1, 2] {
        let outcome = run.clone().processes(processes).run().succeeds();
        assert_eq!(outcome.stdout.matches("left init at 1.000\n").count(), 5);
        // The last rank works for 4 s before MPI_Finalize, and the first for 2 s after it.
        assert!(
            (outcome.simulated_seconds() - 7.0).abs() < 1e-3,
            "{outcome}"
        );
    }
}

#[test]
fn a_rank_that_ends_before_init_holds_nobody() {
    let run = Program::build(ORDER).simulated(4).arg("quit");
    for processes in [1, 2] {
        let outcome = run.clone().processes(processes).run().succeeds();
        assert_eq!(
            outcome.sorted_lines(),
            ["after init 4, after finalize 3"; 3]
        );
    }
}

#[test]
fn a_deadlock_keeps_the_other_ranks_in_finalize() {
    let run = Program::build(ORDER).simulated(3).arg("stuck");
    for processes in [1, 2] {
        let outcome = run.clone().processes(processes).run().exits_with(3);
        assert_eq!(outcome.stdout, "");
        let outcome = outcome.says("rank 0 is in MPI_Finalize");
        outcome.says("rank 2 is in MPI_Recv");
    }
}

/// Each part is a number of native processes, and what follows `xsim run`.
fn launch(parts: &[(u32, &str)]) -> Outcome {
    library();
    let (folder, coupled) = (Scratch::default(), "tests/programs/launches/coupled.c");
    for name in ["ocean", "air"] {
        let program = Compile::new(coupled).args([format!("-DNAME=\"{name}\"")]);
        folder.install(program.build().path, name);
    }
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    let mut run = Run::command(mpi_tool("mpirun")).env("PATH", path);
    for (index, (processes, rest)) in parts.iter().enumerate() {
        run = run.args((index > 0).then_some(":"));
        run = run.args(["-np", &processes.to_string()]).arg(command());
        run = run.args(["run", "--cpu", "off"]).args(rest.split(' '));
    }
    run.env("OMPI_MCA_rmaps_base_oversubscribe", "1").run()
}

#[test]
fn each_part_of_a_launch_gives_its_own_ranks_to_one_world() {
    for model in ["latency", "packet"] {
        let ocean = format!("-n 300 --model {model} ocean");
        let air = format!("-n 100 --model {model} --summary s.json --trace t.json air");
        let times = [1, 2].map(|processes| {
            let outcome = launch(&[(processes, &ocean), (1, &air)]).succeeds();
            let expected = [
                "air is part 1, with 100 of 400 ranks from 300",
                "ocean is part 0, with 300 of 400 ranks from 0",
            ];
            assert_eq!(outcome.sorted_lines(), expected);
            assert!(outcome.folder.read("t.json").contains("rank 399"));
            let summary = outcome.folder.read("s.json");
            let time = summary
                .split(',')
                .find(|field| field.contains("simulated_seconds"));
            time.expect("a summary has the simulated time").to_owned()
        });
        assert_eq!(times[0], times[1]);
    }
}

#[test]
fn a_part_has_as_many_ranks_as_processes_by_default() {
    let outcome = launch(&[(2, "air"), (1, "air")]).succeeds();
    let outcome = outcome.prints("air is part 0, with 2 of 3 ranks from 0");
    outcome.prints("air is part 1, with 1 of 3 ranks from 2");
}

#[test]
fn parts_that_disagree_on_the_machine_are_refused() {
    for (air, cause) in [
        ("--network ring air", "disagree on the network"),
        (
            "--model loggp air",
            "process 0 has latency, but process 1 has loggp",
        ),
        (
            "--coll bcast=binomial air",
            "disagree on the option `collectives`",
        ),
    ] {
        let outcome = launch(&[(1, "ocean"), (1, air)]).is_refused(cause);
        assert_eq!(outcome.stdout, "");
    }
}

#[test]
fn processes_of_one_part_must_agree_on_its_ranks() {
    let program = Compile::new("c-examples/hello.c").relinked().build();
    let script = r#"exec "$0" -xsim-np $((4 + ${PMI_RANK:-$OMPI_COMM_WORLD_RANK}))"#;
    let run = Run::command("sh").args(["-c", script]).arg(program.path);
    run.processes(2)
        .run()
        .is_refused("disagree on its ranks: 4 and 5");
}

#[test]
fn a_preloaded_tool_sees_each_ranks_calls() {
    library();
    let tool = Compile::new("tests/programs/launches/tool.c")
        .shared()
        .build();
    let ring = Program::build("c-examples/ring.c");
    let tool = tool.path.display();
    for (processes, preloads) in [
        (1, format!("{tool} {}", mpi_library())),
        (2, tool.to_string()),
    ] {
        let run = Run::xsim(&format!("run -n 3 -j {processes}")).env("LD_PRELOAD", preloads);
        let outcome = run.arg(&ring.path).arg("5").run().succeeds();
        let outcome = outcome.prints("ring ok ranks=3");
        for rank in 0..3 {
            let line = format!("rank {rank} made 5 exchanges\n");
            assert!(outcome.stdout.contains(&line), "{outcome}");
        }
    }
}

#[test]
fn eztrace_traces_every_rank() {
    library();
    let (folder, ring) = (Scratch::default(), Program::build("c-examples/ring.c"));
    let run = Run::command("eztrace")
        .args(["-t", mpi_name()])
        .arg(command());
    let run = run
        .args("run -n 6 -j 2 --cpu off".split(' '))
        .arg(&ring.path)
        .arg("3");
    run.in_folder(&folder)
        .run()
        .succeeds()
        .prints("ring ok ranks=6");
    let events = Run::command("otf2-print").arg(folder.join("ring_trace/eztrace_log.otf2"));
    let events = events.run().succeeds().stdout;
    let is_exchange = |line: &&str| line.starts_with("ENTER") && line.contains("MPI_Sendrecv");
    assert_eq!(events.lines().filter(is_exchange).count(), 6 * 3);
}
