//! The crate as its users see it. Every property test has a fixed seed.

mod central;
mod files;
mod plain;
mod slurm;
mod stealing;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use xsim_pdes::Time;
use xsim_tasks::{Machine, Outcome, Scenario, Workload};

const MILLISECOND: u64 = 1_000_000_000;

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

fn ms(milliseconds: u64) -> Time {
    Time::from_picos(milliseconds * MILLISECOND)
}

/// A small scenario. A task takes 1 ms to send at 1KB/s.
#[derive(Clone, Debug)]
struct Case {
    /// Nodes, and the cores of each.
    groups: Vec<(u32, u32)>,
    network: &'static str,
    /// Milliseconds and cores.
    tasks: Vec<(u64, u32)>,
}

impl Case {
    fn scenario(&self) -> Scenario {
        let workload = Workload::listed(self.tasks.iter().map(|task| (ms(task.0), task.1)));
        let machine = Machine::new(&self.groups).unwrap();
        let mut scenario = Scenario::new(machine, self.network, workload.unwrap()).unwrap();
        (scenario.task_bytes, scenario.keep_schedule) = (1, true);
        scenario
    }

    /// Each task ran once, for its length, on cores that were free, and the figures agree with that.
    fn check(&self, outcome: &Outcome) {
        let (scenario, schedule) = (self.scenario(), &outcome.schedule);
        let ran = schedule
            .iter()
            .map(|p| (p.task, (p.end_picos - p.start_picos, p.cores)));
        assert!(ran.eq((0..).zip(self.tasks.iter().map(|task| (task.0 * MILLISECOND, task.1)))));
        for placed in schedule {
            let beside = schedule.iter().filter(|other| {
                other.node == placed.node
                    && (other.start_picos..other.end_picos).contains(&placed.start_picos)
            });
            let busy: u32 = beside.map(|other| other.cores).sum();
            assert!(busy.max(placed.cores) <= scenario.machine().cores_of(placed.node));
        }
        let (cores, mut from) = (f64::from(scenario.machine().cores()), 0.0);
        let work_in = |from: f64, to: f64| -> f64 {
            let overlap = |p: &xsim_tasks::Placement| {
                (p.end_picos as f64 / 1e12).min(to) - (p.start_picos as f64 / 1e12).max(from)
            };
            schedule
                .iter()
                .map(|p| overlap(p).max(0.0) * f64::from(p.cores))
                .sum()
        };
        for sample in &outcome.over_time {
            let (to, used) = (sample.seconds, sample.utilization * cores);
            assert!((used * (to - from) - work_in(from, to)).abs() < 1e-9);
            let finished = schedule.iter().filter(|p| p.end_picos as f64 / 1e12 <= to);
            assert_eq!(sample.tasks_finished, finished.count() as u64);
            from = to;
        }
        assert_eq!(from, outcome.simulated_seconds);
        let used = outcome.efficiency.unwrap_or(0.0) * cores * from;
        assert!((used - work_in(0.0, from)).abs() < 1e-9);
    }
}

/// Whole milliseconds everywhere, so that many events tie.
fn cases() -> impl Strategy<Value = Case> {
    let networks = prop::sample::select(vec![
        "none",
        "star:latency=1ms,bandwidth=1KB/s",
        "ring:direction=uni,latency=1ms,bandwidth=1GB/s",
    ]);
    let groups = vec((1..4u32, prop_oneof![1..5u32, 1..100u32]), 1..3);
    (groups, networks, any::<bool>()).prop_flat_map(|(groups, network, wide)| {
        let most = groups.iter().map(|group| group.1).max().unwrap();
        let cores = prop_oneof![3 => Just(1), 1 => 1..=if wide { most } else { 1 }];
        let tasks = vec((prop_oneof![0..4u64, 0..200u64], cores), 1..300);
        tasks.prop_map(move |tasks| Case {
            groups: groups.clone(),
            network,
            tasks,
        })
    })
}

/// The node and the start, in milliseconds, of each task.
fn starts(outcome: &Outcome) -> Vec<(u32, u64)> {
    let start = |placed: &xsim_tasks::Placement| (placed.node, placed.start_picos / MILLISECOND);
    outcome.schedule.iter().map(start).collect()
}

fn generated(nodes: u32, cores: u32, per_core: u64, lengths: [u64; 2]) -> Scenario {
    let count = u64::from(nodes * cores) * per_core;
    let workload = Workload::uniform(count, ms(lengths[0])..=ms(lengths[1]), 1, 1).unwrap();
    Scenario::new(Machine::new(&[(nodes, cores)]).unwrap(), "star", workload).unwrap()
}
