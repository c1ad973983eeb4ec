//! `xsim tasks`.

use xsim_testkit::{Run, Scratch, Value, command, json};

fn results(options: &str) -> Value {
    let mut document = Run::xsim(&format!("tasks {options} --json"))
        .run()
        .succeeds()
        .json();
    document["wall_seconds"].take();
    document
}

#[test]
fn the_dispatcher_hands_out_a_task_each_millisecond() {
    let central =
        results("--nodes 1 --cores 100 --tasks-per-core 1 --length 0.9s --scheduler central");
    let figures = [
        "schema",
        "tasks",
        "simulated_seconds",
        "throughput",
        "efficiency",
    ];
    assert_eq!(
        json!(figures.map(|field| &central[field])),
        json!([1, 100, 1.0, 100.0, 0.9])
    );
}

#[test]
fn stealing_is_the_same_on_two_native_processes() {
    let options = "--nodes 6+2 --cores 4+16 --length 0s..10s --scheduler stealing --poll-cap 2s --network ring";
    let alone = results(options);
    assert_eq!(alone["tasks"], 560);
    assert_eq!(alone, results(&format!("{options} -j 2")));
    assert_ne!(
        alone["simulated_seconds"],
        results(&format!("{options} --seed 2"))["simulated_seconds"]
    );
}

#[test]
fn tasks_come_from_a_file_and_their_schedule_goes_to_one() {
    let folder = Scratch::default();
    let run = |tasks: &str| {
        folder.write("tasks.csv", tasks);
        let tasks = Run::xsim("tasks --nodes 1 --cores 2 --length @tasks.csv --schedule out.csv");
        tasks.in_folder(&folder).run()
    };
    run("length (s);cores\n1,5;2\n2;1\n")
        .succeeds()
        .prints("3.502 s");
    assert_eq!(
        folder.read("out.csv"),
        "task,node,cores,start_seconds,end_seconds\n\
         0,0,2,0.001000000000,1.501000000000\n\
         1,0,1,1.502000000000,3.502000000000\n"
    );
    run("length (s);cores\n1;2\n\n2;3\n").is_refused("tasks.csv: line 4: a task needs 3 cores");
}

#[test]
fn bad_options_are_refused() {
    for (options, says) in [
        ("--nodes 0", "at least one node"),
        ("--nodes 4+4 --cores 2", "a value for each group"),
        ("--nodes 4 --length 0..10", "`10` needs a unit"),
        ("--nodes 4 --length 2s..1s", "run backwards"),
        ("--nodes 4 --task-cores 2", "the largest node has 1"),
        ("--nodes 4 --poll 1s", "go with --scheduler stealing"),
        ("--nodes 4 --scheduler stealing --poll 0s", "more than zero"),
        ("--nodes 9 --network ring:size=8", "holds 8"),
        ("--nodes 4 --schedule no/such/folder.csv", "cannot write"),
    ] {
        Run::xsim(&format!("tasks {options}"))
            .run()
            .is_refused(says);
    }
}

#[test]
fn a_schedule_never_replaces_an_input() {
    let folder = Scratch::default();
    let files = [
        ("tasks.csv", "1s\n"),
        ("net.toml", "[[level]]\nkind = 'star'\n"),
    ];
    files.iter().for_each(|it| drop(folder.write(it.0, it.1)));
    for (name, contents) in files {
        let run = Run::xsim("tasks -np 2 --length @tasks.csv --network @net.toml --schedule");
        let outcome = run.arg(folder.join(name)).in_folder(&folder).run();
        outcome.is_refused("it is one of the inputs");
        assert_eq!(folder.read(name), contents);
    }
}

fn within(mebibytes: u32, options: &str) -> Run {
    let script = format!("ulimit -d {}; exec \"$0\" tasks {options}", mebibytes << 10);
    Run::command("bash").args(["-c", &script]).arg(command())
}

#[test]
fn a_lack_of_memory_gets_a_message() {
    let run = within(500, "--nodes 2^26 --tasks 10 --scheduler stealing");
    let outcome = run.run().exits_with(1).says("xsim: out of memory");
    assert_eq!(outcome.stderr.lines().count(), 1, "{outcome}");
}

#[test]
fn memory_that_was_granted_runs_out() {
    let folder = Scratch::default();
    folder.write("meminfo", "MemAvailable: 1024 kB\nSwapFree: 0 kB\n");
    let script = r#"mount --bind meminfo /proc/meminfo && exec "$@""#;
    let shell = Run::command("unshare").args(["--map-root-user", "--mount", "sh", "-c", script]);
    let tasks = "tasks --nodes 2^22 --tasks 10 --scheduler stealing".split(' ');
    let run = shell.arg("sh").arg(command()).args(tasks);
    let outcome = run.in_folder(&folder).run();
    outcome.exits_with(1).says("the machine has no more");
}
