//! Decisions that depend on time come out the same on any number of native processes.

use xsim_testkit::{Compile, Program, Run};

const RACES: &str = "tests/programs/engine/races.c";

#[test]
fn wildcards_match_by_first_byte_then_source() {
    let program = Program::build("tests/programs/engine/arrival_order.c");
    program
        .simulated(11)
        .flag("mn", "ring:latency=1us,bandwidth=1Gbps")
        .same_on_any_partition();
}

fn races_repeat(model: &str, networks: &[&str]) {
    let programs = [
        Program::build(RACES),
        Compile::new(RACES).args(["-DCANCEL"]).build(),
    ];
    let cases = networks
        .iter()
        .flat_map(|network| programs.iter().map(move |p| (network, p)));
    for (seed, (network, program)) in cases.enumerate() {
        let run = program
            .simulated(7 + seed as u32)
            .flag("model", model)
            .flag("mn", network);
        let outcome = run.arg(seed.to_string()).same_on_any_partition();
        assert_eq!(outcome.sorted_lines().len(), 7 + seed);
    }
}

#[test]
fn races_repeat_under_the_latency_model() {
    races_repeat(
        "latency",
        &["star", "ring:latency=1us+star:size=2,latency=100ns"],
    );
}

#[test]
fn races_repeat_under_loggp() {
    races_repeat("loggp", &["ring:overhead=200ns,gap=100ns,eager=500B"]);
}

#[test]
fn a_sender_far_ahead_does_not_fill_memory() {
    let program = Program::build("tests/programs/engine/flood.c");
    for (style, processes) in [
        ("named", 1),
        ("named", 2),
        ("any", 1),
        ("any", 2),
        ("bcast", 1),
    ] {
        let outcome = program
            .simulated(3)
            .processes(processes)
            .arg(style)
            .run()
            .succeeds();
        let peak = outcome.summary()["peak_memory_bytes"].as_u64().unwrap();
        assert!(
            peak < 200 << 20,
            "{style} on {processes} processes peaked at {peak} bytes"
        );
    }
}

fn burst(ranks: u32, messages: u32, bytes: u32) -> Run {
    let program = Program::build("tests/programs/engine/burst.c");
    let run = program.simulated(ranks);
    run.args([messages, bytes].map(|number| number.to_string()))
}

#[test]
fn a_flood_at_one_instant_does_not_fill_memory() {
    let by_packet = |run: Run| run.flag("model", "packet").flag("mn", "star:packet=64KiB");
    for flood in [
        burst(3, 4_000, 1 << 16),
        burst(3, 3_000_000, 8),
        by_packet(burst(3, 4_000, 1 << 16)),
    ] {
        let outcomes = [1, 2].map(|count| flood.clone().processes(count).run().succeeds());
        outcomes[0].assert_same_as(&outcomes[1]);
        for outcome in outcomes {
            let peak = outcome.summary()["peak_memory_bytes"].as_u64().unwrap();
            assert!(peak < 400 << 20, "{outcome}");
        }
    }
}

#[test]
fn a_flood_arrives_the_same_when_there_is_no_disk() {
    let flood = burst(5, 500, 1 << 16).flag("mn", "ring");
    let on_disk = flood.clone().run().succeeds();
    let in_memory = flood.env("TMPDIR", "/no/such/folder").run().succeeds();
    in_memory.says("stay in memory").assert_same_as(&on_disk);
}
