//! What one-sided calls cost, how they fail, and that they scale.

use xsim_testkit::Program;

fn program(name: &str) -> Program {
    Program::build(format!("tests/programs/one_sided/{name}.c"))
}

#[test]
fn times_follow_the_network() {
    let run = program("costs").simulated(4);
    run.flag("mn", "star:latency=500ns,bandwidth=8Gbps")
        .same_on_any_partition();
}

#[test]
fn misuse_is_an_error() {
    program("errors").simulated(2).run().succeeds();
}

#[test]
fn straying_outside_a_dynamic_window_ends_the_run() {
    let outcome = program("errors").simulated(2).arg("stray").run().fails();
    outcome.says("rank 1 made a one-sided access at address 0x40 of rank 0, outside");
}

#[test]
fn many_ranks_share_one_counter() {
    let run = program("tickets").simulated(4_100);
    run.flag("mn", "torus:latency=1us,bandwidth=10Gbps")
        .same_on_any_partition();
}
