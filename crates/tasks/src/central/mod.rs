//! One dispatcher, at node 0, that hands out tasks in the order of submission.

mod calendar;
mod free_cores;

use crate::ledger::Ledger;
use crate::{Outcome, RunError, Scenario, TASKS_BETWEEN_PROGRESS};
use calendar::{Calendar, Completion};
use free_cores::FreeCores;
use std::num::NonZeroU64;
use xsim_pdes::Time;

const DISPATCHER: u32 = 0;
/// The task, and the notice that it has ended.
const MESSAGES_A_TASK: u64 = 2;

#[derive(Clone, Copy, Debug)]
pub struct Central {
    /// How long the dispatcher is busy with each task.
    pub dispatch_cost: Time,
    /// Tasks are submitted this many at a time, when the dispatcher turns to the previous batch.
    pub batch: NonZeroU64,
    /// How long a batch takes to reach the dispatcher.
    pub submit_delay: Time,
}

impl Central {
    /// `progress` is told now and then what share of the tasks has started.
    pub fn run(&self, scenario: &Scenario, progress: impl Fn(f64)) -> Result<Outcome, RunError> {
        let Scenario {
            machine,
            network,
            workload,
            ..
        } = scenario;
        let (mut ledger, mut free) = (Ledger::new(scenario), FreeCores::new(machine));
        let mut running = Calendar::new(workload.longest(), self.most_running(scenario));
        let (mut now, mut next_batch_arrives, mut next_batch) = (Time::ZERO, self.submit_delay, 0);
        for index in 0..workload.count() {
            if index == next_batch {
                now = now.max(next_batch_arrives);
                next_batch_arrives = now.saturating_add(self.submit_delay);
                next_batch = index.saturating_add(self.batch.get());
            }
            if index.is_multiple_of(TASKS_BETWEEN_PROGRESS) {
                progress(index as f64 / workload.count() as f64);
            }
            let task = workload.task(index);
            let node = loop {
                while let Some(completion) = running.pop_until(now) {
                    let (node, cores) = machine.unpack(completion.cores);
                    free.release(node, cores);
                }
                match free.take(task.cores) {
                    Some(node) => break node,
                    None => now = running.next_time(),
                }
            };
            now = now.checked_add(self.dispatch_cost)?;
            let there = network.path(DISPATCHER, node);
            let start = (now.checked_add(there.latency)?)
                .checked_add(there.transfer(scenario.task_bytes))?;
            let end = ledger.run(task, node, start);
            running.push(Completion {
                known: end.checked_add(network.path(node, DISPATCHER).latency)?,
                cores: machine.pack(node, task.cores),
            });
        }
        ledger.messages = MESSAGES_A_TASK * workload.count();
        ledger.tasks_by_node = free.tasks_by_node();
        Ok(ledger.close(scenario))
    }

    /// About how many tasks can run at once.
    fn most_running(&self, scenario: &Scenario) -> u64 {
        let while_one_runs =
            scenario.workload.longest().picos() / self.dispatch_cost.picos().max(1);
        (while_one_runs.min(scenario.workload.count())).min(scenario.machine.cores().into())
    }
}
