//! Processor time for copying, packing and combining.

use xsim_testkit::{Program, Run};

const LINKS: &str = "star:latency=500ns,bandwidth=8Gbps";
const COSTS: &str = "copy-bandwidth=2GB/s,combine-bandwidth=1GB/s,block-overhead=10ns";

/// In nanoseconds, like the next.
fn copy(bytes: u64, blocks: u64) -> u64 {
    bytes / 2 + 10 * blocks
}

fn combine(bytes: u64) -> u64 {
    bytes + 10
}

/// How much longer a run takes for the costs, by what `nanoseconds` makes of it.
fn added(run: Run, nanoseconds: fn(Run) -> u64) -> u64 {
    let with_costs = nanoseconds(run.clone().flag("mn", format!("{LINKS},{COSTS}")));
    with_costs - nanoseconds(run.flag("mn", LINKS))
}

fn call(arguments: &str, ranks: u32, model: &str) -> Run {
    let run = Program::build("tests/programs/collectives/processor.c").simulated(ranks);
    run.args(arguments.split(' ')).flag("model", model)
}

fn printed(run: Run) -> u64 {
    let outcome = run.run().succeeds();
    outcome.sorted_lines()[0].parse().expect("nanoseconds")
}

fn whole_run(run: Run) -> u64 {
    (run.run().succeeds().simulated_seconds() * 1e9).round() as u64
}

#[test]
fn single_calls_pay_by_the_byte_and_by_the_block() {
    for (arguments, ranks, cost) in [
        ("pack", 1, copy(8000, 1)),
        ("pack gaps", 1, copy(8000, 250)),
        ("unpack", 1, copy(8000, 1)),
        ("unpack gaps", 1, copy(8000, 250)),
        ("reduce_local", 1, combine(8000)),
        ("sendrecv", 1, copy(8000, 1)),
        ("sendrecv", 2, 0),
        ("replace", 2, copy(8000, 1)),
        ("bsend", 2, copy(8000, 1)),
        ("sendrecv gaps", 2, 2 * copy(8000, 250)),
    ] {
        for (model, cost) in [("loggp", cost), ("packet", cost), ("latency", 0)] {
            let taken = added(call(arguments, ranks, model), printed);
            assert_eq!(taken, cost, "{arguments} at {ranks} ranks under {model}");
        }
    }
}

#[test]
fn a_loopback_takes_own_blocks_at_the_speed_of_the_links() {
    // The links carry a byte in a nanosecond.
    let (transfer, copy) = (8000, copy(8000, 1));
    for (arguments, algorithm, cost) in [
        ("sendrecv", "scattered", transfer),
        ("alltoall", "scattered", transfer),
        ("alltoall", "pairwise", copy),
    ] {
        let run = call(arguments, 1, "loggp").flag("coll", format!("alltoall={algorithm}"));
        let taken = printed(run.flag("mn", format!("{LINKS},{COSTS},loopback=yes")));
        assert_eq!(taken, cost, "{arguments} as {algorithm}");
    }
}

#[test]
fn collectives_pay_for_what_the_real_algorithm_does() {
    let (n, program) = (4000, Program::build("tests/programs/collectives/once.c"));
    let bruck = 2 * copy(4 * n, 1) + 4 * copy(2 * n, 2) + copy(4 * n, 4);
    for (operation, choice, ranks, cost) in [
        ("bcast", "mpich", 2, 0),
        ("alltoall", "mpich", 1, copy(n, 1)),
        ("alltoall", "alltoall=pairwise", 2, copy(n, 1)),
        ("alltoall", "alltoall=bruck", 4, bruck),
        ("allgather", "allgather=ring", 2, copy(n, 1)),
        (
            "allgather",
            "allgather=bruck",
            2,
            copy(n, 1) + copy(2 * n, 1),
        ),
        ("reduce", "reduce=binomial", 4, copy(n, 1) + 2 * combine(n)),
        (
            "allreduce",
            "allreduce=recursive-doubling",
            4,
            copy(n, 1) + 2 * combine(n),
        ),
        (
            "allreduce",
            "mpich",
            4,
            copy(n, 1) + combine(n / 2) + combine(n / 4),
        ),
        ("allreduce", "cray", 4, combine(n / 2) + combine(n / 4)),
        (
            "reduce_scatter_block",
            "mpich",
            2,
            copy(2 * n, 1) + combine(n) + copy(n, 1),
        ),
        ("scan", "mpich", 2, 2 * copy(n, 1) + 2 * combine(n)),
    ] {
        let run = program.simulated(ranks).args([operation, &n.to_string()]);
        let run = run.flag("coll", choice).flag("model", "loggp");
        assert_eq!(added(run, whole_run), cost, "{operation} with {choice}");
    }
}

#[test]
fn a_users_operation_takes_its_own_time_and_no_other() {
    let run = call("user_allreduce", 2, "loggp").flag("mn", format!("{LINKS},{COSTS}"));
    assert_eq!(printed(run), 1000 + 8000 + 1_000_000);
}
