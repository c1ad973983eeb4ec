//! What communicators cost in large runs, and how their misuse is reported.

use xsim_testkit::Program;

const MANY_RANKS: &str = "tests/programs/comm/many_ranks.c";

#[test]
fn creation_costs_n_log_n_messages() {
    let program = Program::build(MANY_RANKS);
    let rounds = 16;
    let ranks = 1 << rounds;
    let messages = |case| {
        let outcome = program.simulated(ranks).arg(case).run().succeeds();
        outcome.summary()["messages"].as_u64().unwrap()
    };
    let (plain, creation) = (messages("ring"), u64::from(ranks) * rounds);
    assert_eq!(messages("dup"), plain + creation);
    assert_eq!(messages("split"), plain + creation);
    assert_eq!(messages("cart"), plain + 2 * creation);
}

#[test]
fn large_creations_do_not_depend_on_the_partition() {
    let program = Program::build(MANY_RANKS);
    for case in ["dup", "split", "cart"] {
        program.simulated(2048).arg(case).same_on_any_partition();
    }
}

#[test]
fn misuse_names_the_rank_and_the_cause() {
    let program = Program::build("tests/programs/comm/misuse.c");
    for (mistake, cause) in [
        ("freed", "MPI_Comm_size: invalid communicator"),
        ("colour", "the colour -7 is negative (MPI_ERR_ARG)"),
        ("twice", "rank 2 is named twice"),
        ("grids", "mismatched collectives"),
        ("raise", "the mesh is tangled"),
        ("spawn", "MPI_Comm_spawn"),
    ] {
        for processes in [1, 2] {
            let run = program.simulated(4).processes(processes).arg(mistake);
            run.run().fails().says("rank 1").says(cause);
        }
    }
}
