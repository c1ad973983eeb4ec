//! A node's cores and its queue.
//!
//! The end of a task is not an event. A node starts its tasks from the front of its queue and
//! thieves take from the back, so it can plan the next starts in one pass that stays in the cache.
//! A question about its load is answered from the plan, and a steal only cuts the plan short.

use crate::Workload;
use crate::ledger::Ledger;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use xsim_pdes::{ClockOverflow, Time};

/// A plan has a start for this part of the cores, which costs two bytes a core, and a few more.
const PLAN_DIVISOR: usize = 4;
const SHORTEST_PLAN: usize = 8;

/// Working space that all the nodes of a process share.
#[derive(Default)]
pub(super) struct Scratch {
    /// The ends and the cores of the tasks that are being planned.
    planned_ends: BinaryHeap<Reverse<(Time, u32)>>,
    ends: Vec<Time>,
}

#[derive(Default)]
pub(super) struct Node {
    /// The tasks that are not in the ledger yet. A node steals only when it has none, so they are
    /// always one range.
    pub queue: Range<u64>,
    /// The first task of a steal stays with its thief. Otherwise two nodes that each have too few
    /// free cores for it would pass it back and forth as fast as the network allows.
    first_to_give: u64,
    /// When the first tasks of the queue start. Some of those times may have passed.
    starts: Vec<Time>,
    /// When each core that runs a task from before the plan becomes free, in rising order.
    busy_until: Vec<Time>,
    pub tasks_run: u64,
}

impl Node {
    pub(super) fn take(&mut self, stolen: Range<u64>) {
        self.first_to_give = stolen.start + 1;
        self.queue = stolen;
    }

    /// The tasks from `first_fitting` on that have not started by `now` and may be stolen.
    #[inline]
    pub(super) fn waiting(&self, now: Time, first_fitting: u64) -> u64 {
        let started = match self.starts.first() {
            Some(&first) if first <= now => self.starts.partition_point(|&start| start <= now),
            _ => 0,
        };
        let first = first_fitting.max(self.queue.start + started as u64);
        self.queue.end.saturating_sub(first.max(self.first_to_give))
    }

    /// Removes the last `count` tasks, which must be waiting.
    pub(super) fn give(&mut self, count: u64) -> Range<u64> {
        self.queue.end -= count;
        self.starts
            .truncate((self.queue.end - self.queue.start) as usize);
        self.queue.end..self.queue.end + count
    }

    pub(super) fn plan_ends(&self) -> Option<Time> {
        self.starts.last().copied()
    }

    /// When the node next has a free core, if it starts nothing more.
    pub(super) fn core_free(&self, cores: u32, now: Time) -> Time {
        match self.busy_until.len() < cores as usize {
            true => now,
            false => self.busy_until[0].max(now),
        }
    }

    /// Plans the next tasks, each for the first moment from `now` on at which it has its cores and
    /// the one before it has started.
    pub(super) fn plan(
        &mut self,
        cores: u32,
        mut now: Time,
        workload: &Workload,
        scratch: &mut Scratch,
    ) -> Result<(), ClockOverflow> {
        let count = (self.queue.end - self.queue.start)
            .min((cores as usize / PLAN_DIVISOR + SHORTEST_PLAN) as u64);
        let (planned, mut earlier) = (&mut scratch.planned_ends, &self.busy_until[..]);
        let mut free = cores - earlier.len() as u32;
        planned.clear();
        self.starts.reserve_exact(count as usize);
        for index in self.queue.start..self.queue.start + count {
            let task = workload.task(index);
            while free < task.cores {
                let (end, cores) = match (earlier.split_first(), planned.peek()) {
                    (Some((&end, rest)), first) if first.is_none_or(|first| end <= first.0.0) => {
                        earlier = rest;
                        (end, 1)
                    }
                    _ => {
                        planned
                            .pop()
                            .expect("a node holds only tasks that fit it")
                            .0
                    }
                };
                (now, free) = (now.max(end), free + cores);
            }
            free -= task.cores;
            planned.push(Reverse((now.checked_add(task.length)?, task.cores)));
            self.starts.push(now);
        }
        Ok(())
    }

    /// Enters the planned tasks, which have all started by `now`, in the ledger as those of `node`.
    pub(super) fn commit(
        &mut self,
        node: u32,
        now: Time,
        workload: &Workload,
        ledger: &mut Ledger,
        scratch: &mut Scratch,
    ) {
        let ends = &mut scratch.ends;
        ends.clear();
        self.tasks_run += self.starts.len() as u64;
        for (start, index) in self.starts.drain(..).zip(&mut self.queue) {
            let task = workload.task(index);
            let end = ledger.run(task, node, start);
            if end > now {
                ends.extend(std::iter::repeat_n(end, task.cores as usize));
            }
        }
        ends.sort_unstable();
        let freed = self.busy_until.partition_point(|&end| end <= now);
        self.busy_until.drain(..freed);
        merge(&mut self.busy_until, ends);
    }
}

/// Adds `more` to `sorted`; both are in rising order.
fn merge(sorted: &mut Vec<Time>, more: &[Time]) {
    let (mut own, mut added) = (sorted.len(), more.len());
    sorted.reserve_exact(added);
    sorted.extend_from_slice(more);
    while own > 0 && added > 0 {
        let (last_own, last_added) = (sorted[own - 1], more[added - 1]);
        sorted[own + added - 1] = last_own.max(last_added);
        own -= usize::from(last_own > last_added);
        added -= usize::from(last_own <= last_added);
    }
    sorted[..added].copy_from_slice(&more[..added]);
}
