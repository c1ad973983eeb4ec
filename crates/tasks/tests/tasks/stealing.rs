//! Work stealing.

use crate::{Case, cases, generated, ms, plain, seeded, starts};
use proptest::prelude::*;
use std::cell::RefCell;
use xsim_pdes::{Alone, Threads};
use xsim_tasks::{Choice, Outcome, Scenario, Stealing};

fn policy(neighbours: u32, choice: Choice, cap: u64) -> Stealing {
    Stealing {
        neighbours: neighbours.try_into().unwrap(),
        choice,
        poll: ms(1),
        poll_cap: ms(cap),
        seed: 1,
    }
}

fn run(policy: Stealing, scenario: Scenario) -> Outcome {
    policy.run(scenario, Box::new(Alone), |_| ()).unwrap()
}

#[test]
fn follows_a_schedule_worked_out_on_paper() {
    // A message takes 2 ms, and 1 ms more for each task. Node 1 has node 0's load at 4, its request
    // arrives at 6, and two of the three waiting tasks reach it at 10. Node 0 is idle from 40 and
    // steals the last task back at 46. Node 1 asks in vain at 60, 65, 71, 79 and 87.
    let case = Case {
        groups: vec![(2, 1)],
        network: "star:latency=1ms,bandwidth=1KB/s",
        tasks: vec![(20, 1), (20, 1), (50, 1), (40, 1)],
    };
    let outcome = run(policy(1, Choice::Static, 4), case.scenario());
    assert_eq!(starts(&outcome), [(0, 0), (0, 20), (1, 10), (0, 49)]);
    assert_eq!((outcome.simulated_seconds, outcome.steals), (0.089, 2));
    assert_eq!(
        (outcome.messages, outcome.load_imbalance),
        (2 * 4 + 5 * 2, 0.5)
    );
}

#[test]
fn a_wide_task_is_not_passed_back_and_forth() {
    let case = Case {
        groups: vec![(2, 2)],
        network: "star",
        tasks: vec![(1000, 1), (1, 2), (1000, 1)],
    };
    let outcome = run(policy(1, Choice::Static, 100), case.scenario());
    assert_eq!(
        (starts(&outcome), outcome.steals),
        (vec![(0, 0), (1, 1000), (1, 0)], 2)
    );
}

#[test]
fn keeps_scaling_where_a_dispatcher_cannot() {
    let throughput = |nodes| {
        let outcome = run(
            policy(8, Choice::Random, 10),
            generated(nodes, 50, 10, [1000, 1000]),
        );
        outcome.throughput.unwrap()
    };
    let (small, large) = (throughput(25), throughput(400));
    assert!(
        large > 15.0 * small && large > 17_000.0,
        "{small} and {large}"
    );
}

#[test]
fn progress_follows_the_tasks_that_have_started() {
    let (shares, scenario) = (
        RefCell::new(Vec::new()),
        generated(4, 5000, 10, [1000, 1000]),
    );
    let progress = |share: f64| shares.borrow_mut().push((share * 3.0).round());
    policy(8, Choice::Random, 10)
        .run(scenario, Box::new(Alone), progress)
        .unwrap();
    assert_eq!(shares.into_inner(), [1.0, 2.0, 3.0]);
}

#[test]
fn the_seed_decides_the_random_neighbours() {
    let with_seed = |seed| {
        let policy = Stealing {
            seed,
            ..policy(2, Choice::Random, 100)
        };
        run(policy, generated(20, 2, 5, [1000, 1000]))
    };
    assert_eq!(with_seed(1), with_seed(1));
    assert_ne!(with_seed(1), with_seed(2));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn matches_a_plain_simulation(case in cases(), neighbours in 1..5u32, cap in 1..40u64) {
        let policy = policy(neighbours, Choice::Static, cap);
        let outcome = run(policy, case.scenario());
        let starts = outcome.schedule.iter().map(|p| (p.node, p.start_picos)).collect();
        assert_eq!((starts, outcome.messages), plain::stealing(&policy, &case.scenario()));
    }
}

proptest! {
    #![proptest_config(seeded(25))]

    #[test]
    fn is_the_same_on_any_number_of_processes(case in cases(), neighbours in 1..5u32) {
        let policy = policy(neighbours, Choice::Random, 50);
        let alone = run(policy, case.scenario());
        case.check(&alone);
        for processes in [2, 3] {
            let share = |threads| policy.run(case.scenario(), Box::new(threads), |_| ()).unwrap();
            assert!(Threads::run(processes, share).iter().all(|outcome| *outcome == alone));
        }
    }
}
