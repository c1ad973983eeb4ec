//! The central dispatcher.

use crate::{Case, cases, generated, ms, plain, seeded, starts};
use proptest::prelude::*;
use xsim_pdes::ClockOverflow;
use xsim_tasks::{Central, Outcome, RunError, Scenario};

fn policy(cost: u64, batch: u64, delay: u64) -> Central {
    Central {
        dispatch_cost: ms(cost),
        batch: batch.try_into().unwrap(),
        submit_delay: ms(delay),
    }
}

fn run(policy: Central, scenario: &Scenario) -> Outcome {
    policy.run(scenario, |_| ()).unwrap()
}

#[test]
fn follows_a_schedule_worked_out_on_paper() {
    // Node 1 is 2 ms away, and a task takes 1 ms more to send. The third task waits for two cores:
    // node 0 has them at 11. The fourth may not overtake it; node 1's end at 10 is known at 12.
    let case = Case {
        groups: vec![(2, 2)],
        network: "star:latency=1ms,bandwidth=1KB/s",
        tasks: vec![(10, 1), (5, 1), (8, 2), (4, 1)],
    };
    let outcome = run(policy(1, 100, 0), &case.scenario());
    assert_eq!(starts(&outcome), [(0, 1), (1, 5), (0, 12), (1, 16)]);
    assert_eq!(
        (outcome.simulated_seconds, outcome.throughput),
        (0.02, Some(200.0))
    );
    assert_eq!(outcome.efficiency, Some(35.0 / 80.0));
    assert_eq!(
        (outcome.load_imbalance, outcome.messages_per_task),
        (0.0, 2.0)
    );
}

#[test]
fn waits_for_each_batch() {
    let case = Case {
        groups: vec![(1, 8)],
        network: "none",
        tasks: vec![(100, 1); 5],
    };
    let outcome = run(policy(1, 2, 10), &case.scenario());
    assert_eq!(
        starts(&outcome),
        [11, 12, 21, 22, 31].map(|start| (0, start))
    );
}

#[test]
fn saturates_at_a_thousand_tasks_a_second() {
    let throughput =
        |nodes| run(policy(1, 1000, 0), &generated(nodes, 100, 10, [1000, 1000])).throughput;
    assert!((98.0..100.0).contains(&throughput(1).unwrap()));
    assert!((990.0..1000.0).contains(&throughput(200).unwrap()));
}

#[test]
fn a_plain_queue_loses_an_eighth_to_its_tail() {
    // The queue empties after 10 × 1/2 - 1/3 of the longest length, and the last task takes one more.
    let outcome = run(
        policy(0, 1000, 0),
        &generated(20, 1000, 10, [0, 10_000_000]),
    );
    assert!(
        (outcome.efficiency.unwrap() - 15.0 / 17.0).abs() < 0.003,
        "{outcome:?}"
    );
}

#[test]
fn a_run_past_the_clock_is_an_error() {
    let long = generated(1, 1, 3, [10_000_000_000; 2]);
    assert_eq!(
        policy(1, 1, 0).run(&long, |_| ()),
        Err(RunError::Clock(ClockOverflow))
    );
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn matches_a_plain_simulation(case in cases(), cost in 0..2u64, batch in 1..50u64, delay in 0..30u64) {
        let (policy, scenario) = (policy(cost, batch, delay), case.scenario());
        let outcome = run(policy, &scenario);
        case.check(&outcome);
        let starts: Vec<_> = outcome.schedule.iter().map(|p| (p.node, p.start_picos)).collect();
        assert_eq!(starts, plain::central(&policy, &scenario));
    }
}

#[test]
fn matches_a_plain_simulation_with_thousands_running() {
    let (policy, mut scenario) = (policy(1, 1000, 0), generated(7, 500, 4, [0, 9_000]));
    scenario.keep_schedule = true;
    let starts = run(policy, &scenario)
        .schedule
        .into_iter()
        .map(|p| (p.node, p.start_picos));
    assert!(starts.eq(plain::central(&policy, &scenario)));
}
