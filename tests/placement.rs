//! `--set`, `--ppn`, `--map` and the presets, against times that were worked out on paper.

use xsim_testkit::{Program, Run, Scratch};

/// Five nodes of two places in a ring. The token's 1,000 bytes take 1 µs, or 100 ns within a node.
const RING: &str = "ring:size=5,latency=1us,bandwidth=8Gbps,packet=1000B,router-delay=0\
    +star:size=2,latency=100ns,bandwidth=80Gbps,packet=1000B,router-delay=0";
const SOCKETS: &str = "star+star:size=2+star:size=2";

fn token(ranks: u32, network: &str, flags: &[(&str, &str)]) -> Run {
    let run = Program::build("tests/programs/placement/token.c").simulated(ranks);
    (flags.iter()).fold(run.flag("mn", network), |run, flag| {
        run.flag(flag.0, flag.1)
    })
}

/// The token's nanoseconds, and each rank's node.
fn time_and_nodes(stdout: &str) -> (u64, Vec<u64>) {
    let number = |word: &str| word.trim_start_matches("node").parse::<u64>().unwrap();
    let mut numbers = stdout.split_whitespace().map(number);
    (numbers.next().unwrap() / 1000, numbers.collect())
}

#[test]
fn each_placement_takes_the_time_of_its_hops() {
    let folder = Scratch::default();
    let file = format!("@{}", folder.write("map", "0\n4\n5\n8\n").display());
    // A step within a node takes 300 ns, and one of k hops 1,200 + 1,000 k. A packet is stored at
    // each hop, which makes that 400 ns, and 400 + 2,000 k.
    for (flag, nodes, streamed, stored) in [
        (("map", "block"), [0, 0, 1, 1], 5000, 5600),
        (("map", "cyclic"), [0, 1, 0, 1], 8800, 9600),
        (("ppn", "1"), [0, 1, 2, 3], 9800, 11_600),
        (("map", &file), [0, 2, 2, 4], 8900, 11_600),
    ] {
        for (model, time) in [
            ("latency", streamed),
            ("loggp", streamed),
            ("packet", stored),
        ] {
            let outcome = token(4, RING, &[flag, ("model", model)]).run().succeeds();
            let expected = (time, nodes.to_vec());
            assert_eq!(
                time_and_nodes(&outcome.stdout),
                expected,
                "{flag:?} {model}"
            );
        }
    }
}

#[test]
fn a_random_placement_takes_the_time_of_the_nodes_that_it_chose() {
    let mut orders = Vec::new();
    for (model, map, within, base, hop) in [
        ("latency", "random", 300, 1200, 1000),
        ("loggp", "random:2", 300, 1200, 1000),
        ("packet", "random:3", 400, 400, 2000),
    ] {
        let outcome = token(10, RING, &[("map", map), ("model", model)]).same_on_any_partition();
        let (time, mut nodes) = time_and_nodes(&outcome.stdout);
        let step = |rank: usize| match nodes[rank].abs_diff(nodes[(rank + 1) % 10]) {
            0 => within,
            apart => base + hop * apart.min(5 - apart),
        };
        assert_eq!(time, (0..10).map(step).sum::<u64>(), "{model}");
        assert!(!nodes.is_sorted() && !orders.contains(&nodes));
        orders.push(nodes.clone());
        nodes.sort();
        assert_eq!(nodes, [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]);
    }
}

#[test]
fn settings_change_the_times_and_are_in_the_summary() {
    let flags = [
        ("set", "bandwidth=0.5x"),
        ("set", "2.latency=50ns"),
        ("ppn", "2"),
        ("map", "cyclic"),
    ];
    let outcome = token(4, RING, &flags).run().succeeds();
    assert_eq!(time_and_nodes(&outcome.stdout).0, 4 * (100 + 1000 + 2000));
    let summary = outcome.summary();
    assert_eq!(summary["settings"][1], "2.latency=50ns");
    assert_eq!(summary["map"], "cyclic");
    assert_eq!([&summary["ppn"], &summary["nodes"]], [2, 2]);
}

#[test]
fn communicators_windows_and_host_names_follow_the_placement() {
    let run = Program::build("tests/programs/placement/nodes.c").simulated(7);
    let run = run.flag("mn", SOCKETS).flag("model", "loggp");
    let outcome = (run.flag("ppn", 3).flag("map", "cyclic")).same_on_any_partition();
    // The first node has ranks on both sockets. The others divide only into cores.
    let expected = [
        "0 on node0 with 0 3 6, part of 0",
        "1 on node1 with 1 4, part of 1",
        "2 on node2 with 2 5, part of 2",
        "3 on node0 with 0 3 6, part of 0",
        "4 on node1 with 1 4, part of 4",
        "5 on node2 with 2 5, part of 5",
        "6 on node0 with 0 3 6, part of 6",
    ];
    let without_part = |line: &str| line.split(',').next().unwrap().to_owned() + ", before MPI 4";
    match outcome.stdout.contains("before MPI 4") {
        true => assert_eq!(outcome.sorted_lines(), expected.map(without_part)),
        false => assert_eq!(outcome.sorted_lines(), expected),
    }
}

#[test]
fn only_the_leaders_of_a_collective_leave_their_nodes() {
    // Each doubling of the nodes adds one exchange between leaders, of two hops.
    let network = "star:latency=1ms+star:size=8,latency=0";
    for (ppn, map, milliseconds) in [(8, "cyclic", 4.0), (8, "random", 4.0), (4, "random", 6.0)] {
        let run = Program::build("tests/programs/collectives/once.c").simulated(32);
        let run = (run.flag("mn", network).flag("ppn", ppn)).flag("map", map);
        let outcome = run.args(["allreduce", "1"]).run().succeeds();
        assert_eq!((outcome.simulated_seconds() * 1e3).round(), milliseconds);
        assert_eq!(
            outcome.summary()["messages"],
            2 * (32 - 32 / ppn) + 32 / ppn * (32u32 / ppn).ilog2()
        );
    }
}

#[test]
fn an_overloaded_port_is_named_by_its_node() {
    let folder = Scratch::default();
    let file = format!("@{}", folder.write("map", "4\n5\n0\n2\n").display());
    let run = Program::build("tests/programs/ports/traffic.c").simulated(4);
    let run = run.flag("mn", "star:size=3,bandwidth=1GB/s+star:size=2");
    let run = run.args(["streams", "1000000", "1"]);
    (run.clone().flag("map", file).run()).says("the port out of node 2 carry more");
    let within_nodes = run.flag("map", "cyclic").run().succeeds();
    assert!(!within_nodes.stderr.contains("warning"), "{within_nodes}");
}

#[test]
fn a_bad_placement_or_setting_is_refused_and_an_idle_one_is_warned_of() {
    let folder = Scratch::default();
    let file = format!("@{}", folder.write("map", "0\n\n1\n0\n").display());
    for (flag, cause) in [
        (("map", &*file), "line 4: place 0 is used twice"),
        (("ppn", "3"), "-xsim-ppn 3: a node of this network has room"),
        (("set", "3.size=1"), "-xsim-set 3.size=1: there is no level"),
    ] {
        token(3, RING, &[flag]).run().is_refused(cause);
    }
    let outcome = token(2, "archer2", &[("set", "latency=2x")]).run();
    outcome
        .succeeds()
        .says("latency=2x changes no message's time");
}

#[test]
fn every_preset_prints_as_a_file_that_gives_the_same_run() {
    let (listing, folder) = (Run::xsim("presets --json").run().json(), Scratch::default());
    let presets = listing["presets"].as_array().unwrap();
    let names = Vec::from_iter(presets.iter().map(|entry| entry["name"].as_str().unwrap()));
    for name in ["archer2", "frontier", "infiniband-hdr", "mesh-dual-core"] {
        assert!(names.contains(&name));
        let text = Run::xsim("presets").arg(name).run().succeeds().stdout;
        let copy = format!("@{}", folder.write(name, text).display());
        let [named, copied] = [name, &copy].map(|network| token(3, network, &[("ppn", "2")]).run());
        copied.assert_same_as(&named);
        assert!(!copied.stderr.contains("warning"), "{}", copied.stderr);
        assert_eq!(named.stderr.contains("not validated"), name != "archer2");
    }
    let misspelt = Run::xsim("presets frontiers").run();
    misspelt.is_refused("did you mean `frontier`?");
}
