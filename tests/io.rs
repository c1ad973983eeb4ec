//! What MPI-IO costs, and how it holds up at sizes that a real run here cannot have.

use xsim_testkit::Program;

#[test]
fn a_request_costs_its_latency_and_the_bytes_it_moves() {
    let program = Program::build("tests/programs/io/cost.c");
    for (cost, expected) in [
        (None, "101.000\n101.000\n1500.000\n"),
        (Some("none"), "0.000\n0.000\n1500.000\n"),
        (
            Some("latency=1ms,bandwidth=1MB/s"),
            "2000.000\n2000.000\n2000.000\n",
        ),
    ] {
        let flag = cost.into_iter().flat_map(|cost| ["-xsim-io", cost]);
        let outcome = program.simulated(1).args(flag).run().succeeds();
        assert_eq!(outcome.stdout, expected, "{cost:?}");
    }
    let refused = program.simulated(1).flag("io", "latency=5").run();
    refused.is_refused("-xsim-io");
}

#[test]
fn accesses_happen_in_the_order_of_simulated_time() {
    let program = Program::build("tests/programs/io/polling.c");
    let outcome = program.simulated(3).same_on_any_partition();
    assert_eq!(
        outcome.sorted_lines(),
        ["rank 0 saw it at 11 ms", "rank 2 saw it at 11 ms"]
    );
}

#[test]
fn registered_representations_convert_the_data() {
    for source in ["representation.c", "representation.f90"] {
        let program = Program::build(format!("tests/programs/io/{source}"));
        program.simulated(3).same_on_any_partition();
    }
}

#[test]
fn open_files_outnumber_descriptors() {
    let program = Program::build("tests/programs/io/many_files.c");
    let outcome = program.simulated(2500).same_on_any_partition();
    assert_eq!(std::fs::read_dir(&*outcome.folder).unwrap().count(), 0);
}

#[test]
fn large_transfers_with_gaps_arrive_whole() {
    let program = Program::build("tests/programs/io/pieces.c");
    program.simulated(2).processes(2).run().succeeds();
}
