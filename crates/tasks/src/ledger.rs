use crate::timeline::Timeline;
use crate::{Outcome, Placement, Scenario, Task};
use serde::{Deserialize, Serialize};
use xsim_pdes::Time;

/// What one process has seen of a run.
#[derive(Serialize, Deserialize)]
pub(crate) struct Ledger {
    pub tasks: u64,
    pub messages: u64,
    pub steals: u64,
    /// How many tasks each of the process's nodes ran. The scheduler fills it in at the end.
    pub tasks_by_node: Vec<u64>,
    /// Checks that no task ran twice in the place of another.
    sum_of_numbers: u128,
    latest_end_picos: u64,
    timeline: Timeline,
    schedule: Option<Vec<Placement>>,
}

impl Ledger {
    pub(crate) fn new(scenario: &Scenario) -> Ledger {
        Ledger {
            tasks: 0,
            messages: 0,
            steals: 0,
            tasks_by_node: Vec::new(),
            sum_of_numbers: 0,
            latest_end_picos: 0,
            timeline: Timeline::new(),
            schedule: scenario.keep_schedule.then(Vec::new),
        }
    }

    pub(crate) fn latest_end(&self) -> Time {
        Time::from_picos(self.latest_end_picos)
    }

    /// Notes that `task` runs, and returns its end. The scheduler has checked that for overflow.
    #[inline]
    pub(crate) fn run(&mut self, task: Task, node: u32, start: Time) -> Time {
        let end = start.saturating_add(task.length);
        self.tasks += 1;
        self.sum_of_numbers += u128::from(task.number);
        self.latest_end_picos = self.latest_end_picos.max(end.picos());
        self.timeline.add(start, end, task.cores);
        if let Some(schedule) = &mut self.schedule {
            schedule.push(Placement {
                task: task.number,
                node,
                cores: task.cores,
                start_picos: start.picos(),
                end_picos: end.picos(),
            });
        }
        end
    }

    /// Adds the ledger of the process that has the next nodes.
    pub(crate) fn merge(mut self, next: Ledger) -> Ledger {
        self.tasks += next.tasks;
        self.messages += next.messages;
        self.steals += next.steals;
        self.tasks_by_node.extend(next.tasks_by_node);
        self.sum_of_numbers += next.sum_of_numbers;
        self.latest_end_picos = self.latest_end_picos.max(next.latest_end_picos);
        self.timeline.merge(next.timeline);
        if let Some((schedule, more)) = self.schedule.as_mut().zip(next.schedule) {
            schedule.extend(more);
        }
        self
    }

    /// The results, from the ledger of the whole run.
    pub(crate) fn close(self, scenario: &Scenario) -> Outcome {
        let (machine, tasks) = (&scenario.machine, scenario.workload.count());
        assert_eq!(
            (self.tasks, self.sum_of_numbers),
            (tasks, u128::from(tasks) * u128::from(tasks - 1) / 2),
            "every task runs exactly once"
        );
        let end = self.latest_end();
        let took_time = end > Time::ZERO;
        let capacity = end.picos() as f64 * f64::from(machine.cores());
        let tasks_a_core = |(node, &tasks)| tasks as f64 / f64::from(machine.cores_of(node));
        let loads: Vec<f64> = (0..).zip(&self.tasks_by_node).map(tasks_a_core).collect();
        let mut schedule = self.schedule.unwrap_or_default();
        schedule.sort_unstable_by_key(|placement| placement.task);
        Outcome {
            tasks,
            simulated_seconds: end.seconds(),
            throughput: took_time.then(|| tasks as f64 / end.seconds()),
            efficiency: took_time.then(|| self.timeline.work() / capacity),
            load_imbalance: coefficient_of_variation(&loads),
            messages: self.messages,
            messages_per_task: self.messages as f64 / tasks as f64,
            steals: self.steals,
            over_time: self.timeline.samples(end, machine.cores()),
            schedule,
        }
    }
}

fn coefficient_of_variation(values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (squares / values.len() as f64).sqrt() / mean
}
