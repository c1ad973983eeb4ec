//! MPI programs under the packet model, and `xsim traffic`.

use xsim_testkit::{Program, Run, json, repository};

fn over_packets(program: &Program, ranks: u32, network: &str) -> Run {
    let run = program.simulated(ranks);
    run.flag("model", "packet").flag("mn", network)
}

#[test]
fn times_and_link_use_follow_the_packets() {
    let program = Program::build("tests/programs/packet/contention.c");
    let outcome = over_packets(&program, 9, "star:latency=50ns,bandwidth=1GB/s,buffer=4KiB")
        .same_on_any_partition();
    let busiest = outcome.summary()["congestion"]["busiest_link_use"].as_f64();
    let into_rank_0 = (8.0 * 25_600.0 + 1.0) * 1e-9 / outcome.simulated_seconds();
    assert!((busiest.unwrap() - into_rank_0).abs() < 1e-6, "{busiest:?}");
}

#[test]
fn wildcards_keep_each_senders_order_on_every_routing() {
    let program = Program::build("tests/programs/packet/ordering.c");
    for network in [
        "slimfly:q=3,p=2,routing=ugal,latency=50ns,buffer=4KiB",
        "dragonfly:p=2,a=2,h=1,routing=valiant,eager=1KB+star:size=3,latency=10ns",
        "torus:buffer=512B,router-delay=0",
    ] {
        let outcome = over_packets(&program, 35, network).same_on_any_partition();
        assert_eq!(outcome.sorted_lines().len(), 35);
    }
}

#[test]
fn programs_run_on_graphs_and_tapers_under_every_model() {
    let program = Program::build("tests/programs/packet/ordering.c");
    let example = repository().join("docs/graphs/dragonfly-plus.txt");
    let graph = format!("graph:file={}", example.display());
    for network in [&graph, "fattree:ports=8,levels=2,taper=3"] {
        for model in ["latency", "loggp", "packet"] {
            let run = program.simulated(35).flag("model", model);
            let outcome = run.flag("mn", network).same_on_any_partition();
            assert_eq!(outcome.sorted_lines().len(), 35);
        }
    }
}

#[test]
fn collectives_and_windows_work_over_packets() {
    let run = |name| {
        let program = Program::build(format!("tests/programs/mpi/{name}.c"));
        over_packets(&program, 5, "slimfly:q=2,p=1,routing=valiant,packet=4KiB")
    };
    run("collectives").run().succeeds();
    run("one_sided").processes(2).run().succeeds();
}

#[test]
fn a_routing_that_could_deadlock_is_refused_before_the_run() {
    let program = Program::build("tests/programs/packet/ordering.c");
    let run = over_packets(&program, 9, "torus:routing=ugal");
    run.run().is_refused("ugal routing on a torus");
}

const TRAFFIC: &str = "traffic --network slimfly:q=5,p=3,latency=50ns,routing=ugal --duration 4us";

#[test]
fn traffic_is_the_same_on_two_processes() {
    let results = |processes| {
        let words = format!("{TRAFFIC} --warmup 2us --load 0.1,100% --json -j {processes}");
        Run::xsim(&words).run().succeeds().json()
    };
    let alone = results(1);
    assert_eq!(alone, results(2));
    assert_eq!(json!([alone["schema"], alone["nodes"]]), json!([1, 150]));
    let light = |field: &str| alone["runs"][0][field].as_f64().unwrap();
    assert!((light("throughput") - 0.1).abs() < 0.01);
    assert!((5e-7..7e-7).contains(&light("mean_latency_seconds")));
    let accounted_for = light("packets_delivered") + light("packets_in_flight");
    assert_eq!(light("packets_injected"), accounted_for);
}

#[test]
fn traffic_prints_a_table() {
    let run = Run::xsim(&format!("{TRAFFIC} --pattern Neighbour --load 0.25"));
    let outcome = run.run().succeeds();
    outcome
        .prints("neighbor")
        .prints("25.0%")
        .prints("in flight");
}

#[test]
fn traffic_refuses_bad_input() {
    for (words, message) in [
        ("star:size=4 --load 50", "at most 1, not 50"),
        ("star:size=4 --load nan", "at most 1, not NaN"),
        (
            "star:size=4 --duration 10us --warmup 20us",
            "includes the warm-up",
        ),
        ("star:size=4 --duration 10", "needs a unit"),
        ("star:size=4 --pattern unifrom", "did you mean `uniform`?"),
        ("star:size=1", "needs two nodes"),
        ("none", "no links"),
        ("slimfly:q=6", "6 is not a prime power; 5 and 7 are"),
        ("fattree:ports=5,levels=2", "5 is odd"),
        ("dragonfly:p=2,a=4", "all of `p`, `a` and `h`"),
        ("ring:size=4,buffer=256B -j 2", "needs 512B"),
    ] {
        let run = Run::xsim(&format!("traffic --network {words}"));
        run.run().is_refused(message);
    }
}
