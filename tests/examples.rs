//! The programs in c-examples and fortran-examples.

use xsim_testkit::{Compile, Program};

const TORUS: &str = "torus:latency=1us,bandwidth=10Gbps+star:size=2,latency=100ns,bandwidth=80Gbps";

fn example(name: &str) -> Compile {
    Compile::new(format!("c-examples/{name}.c"))
}

macro_rules! examples {
    ($($name:ident $argument:literal,)*) => {$(
        #[test]
        fn $name() {
            passes_everywhere(stringify!($name), $argument);
        }
    )*};
}

examples! {
    all_ring "",
    alltoall "2",
    halo "3",
    heat "",
    hello "",
    mapreduce "300",
    phasta "2",
    random "7",
    ring "20",
    statics "5",
    steps "100",
    workers "500",
}

fn passes_everywhere(name: &str, argument: &str) {
    let plain = example(name).build();
    plain
        .real(3)
        .arg(argument)
        .run()
        .succeeds()
        .prints(&format!("{name} ok ranks=3 "));
    let simulate = |program: &Program| program.simulated(61).flag("mn", TORUS).arg(argument);
    let preloaded = simulate(&plain)
        .same_on_any_partition()
        .prints(&format!("{name} ok ranks=61 "));
    let relinked = example(name).relinked().build();
    simulate(&relinked)
        .run()
        .succeeds()
        .assert_same_as(&preloaded);
}

#[test]
fn hello_runs_at_a_million_ranks() {
    let outcome = example("hello")
        .build()
        .simulated(1 << 20)
        .timeout(600)
        .run();
    outcome.succeeds().prints("hello ok ranks=1048576 ");
}

#[test]
fn the_ring_takes_one_message_time_a_step() {
    let run = example("ring").build().simulated(100).arg("50");
    let outcome = run
        .flag("mn", "star:latency=3us,bandwidth=32Mbps")
        .run()
        .succeeds();
    // Two links of 3 us, and 32 bits in 1 us.
    assert_eq!(outcome.simulated_seconds(), 350e-6);
    assert_eq!(outcome.summary()["messages"], 5000);
    assert_eq!(outcome.summary()["bytes"], 20000);
}

#[test]
fn random_pairs_are_spread_evenly() {
    let run = example("random").build().simulated(128);
    let outcome = run
        .flag("mn", "mesh:dims=8x16,latency=1us,bandwidth=1Tbps")
        .run()
        .succeeds();
    let summary = outcome.summary();
    assert_eq!(summary["messages"], 128 * 128);
    // Between two different nodes of an a x b mesh there are (a + b) / 3 hops on average.
    let hops = summary["mean_latency_seconds"].as_f64().unwrap() / 1e-6;
    assert!((hops - 8.0).abs() < 0.1, "{hops}");
}

#[test]
fn the_fortran_examples_pass() {
    for file in ["hello.f90", "heat.f90", "pi.f"] {
        let (source, name) = (
            format!("fortran-examples/{file}"),
            file.split('.').next().unwrap(),
        );
        Program::build(&source)
            .real(3)
            .run()
            .succeeds()
            .prints(&format!("{name} ok ranks=3 "));
        let simulated = Compile::new(&source).relinked().build().simulated(61);
        simulated
            .same_on_any_partition()
            .prints(&format!("{name} ok ranks=61 "));
    }
}
