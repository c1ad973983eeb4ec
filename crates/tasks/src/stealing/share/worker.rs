//! What a node with tasks does: run them, and give some away.

use super::Share;
use crate::TASKS_BETWEEN_PROGRESS;
use crate::stealing::ending::Report;
use crate::stealing::message::{Kind, Record};
use std::ops::Range;
use xsim_pdes::{ClockOverflow, Link, Time};

impl Share<'_> {
    /// Brings a node that is not waiting for an answer up to `now`, and has it ask for work if idle.
    pub(super) fn work(
        &mut self,
        id: u32,
        now: Time,
        link: &mut Link,
    ) -> Result<(), ClockOverflow> {
        let (workload, cores) = (&self.scenario.workload, self.scenario.machine.cores_of(id));
        let (local, entered_before) = (self.local(id), self.ledger.tasks);
        let node = &mut self.nodes[local];
        let next = loop {
            match node.plan_ends() {
                Some(end) if end > now => break end,
                Some(_) => node.commit(id, now, workload, &mut self.ledger, &mut self.scratch),
                None if node.queue.is_empty() => break node.core_free(cores, now),
                None => node.plan(cores, now, workload, &mut self.scratch)?,
            }
        };
        self.account(self.ledger.tasks - entered_before, now, link)?;
        if next > now {
            self.set_alarm(id, next);
            return Ok(());
        }
        self.thief(id).alarm = Time::NEVER;
        self.ask(id, now, link)
    }

    /// Counts `tasks` that were just entered in the ledger, and reports if none is left here.
    fn account(&mut self, tasks: u64, now: Time, link: &mut Link) -> Result<(), ClockOverflow> {
        if tasks > 0 {
            self.held -= tasks;
            if self.ledger.tasks % TASKS_BETWEEN_PROGRESS < tasks {
                let share = self.scenario.workload.count() as f64 / link.processes() as f64;
                (self.progress)((self.ledger.tasks as f64 / share).min(1.0));
            }
            let (entered, latest_end) = (now.picos(), self.ledger.latest_end().picos());
            self.unreported.add(Report {
                tasks,
                entered,
                latest_end,
            });
        }
        if self.held == 0 && self.unreported.tasks > 0 {
            let (report, time) = (
                std::mem::take(&mut self.unreported),
                now.checked_add(self.lookahead)?,
            );
            self.reported.add(report);
            let me = link.process();
            for process in (0..link.processes()).filter(|&process| process != me) {
                Record::Report(report).post(process, time, link);
            }
        }
        Ok(())
    }

    /// The tasks that wait at `victim` and fit on `thief`.
    fn load(&self, victim: u32, thief: u32, now: Time) -> u64 {
        let first_fitting = self.first_fitting[self.scenario.machine.group_of(thief)];
        self.nodes[self.local(victim)].waiting(now, first_fitting)
    }

    /// Tells `thief` the load. Silence stands for none, since its decision waits just as long.
    pub(super) fn answer(
        &mut self,
        node: u32,
        thief: u32,
        now: Time,
        link: &mut Link,
    ) -> Result<(), ClockOverflow> {
        let waiting = self.load(node, thief, now);
        if waiting > 0 {
            let answer = Record::Load {
                from: node,
                to: thief,
                waiting,
            };
            self.send(thief, self.arrival(now, node, thief, 0)?, answer, link);
        }
        Ok(())
    }

    /// Hands `thief` half of the waiting tasks that fit it, rounded up.
    pub(super) fn give(
        &mut self,
        victim: u32,
        thief: u32,
        now: Time,
        link: &mut Link,
    ) -> Result<(), ClockOverflow> {
        let count = self.load(victim, thief, now).div_ceil(2);
        let arrival = self.arrival(now, victim, thief, count)?;
        if count > 0 {
            let local = self.local(victim);
            let Range { start: first, end } = self.nodes[local].give(count);
            self.held -= count;
            self.send(
                thief,
                arrival,
                Record::Tasks {
                    to: thief,
                    first,
                    end,
                },
                link,
            );
            self.work(victim, now, link)?;
        }
        let delivery = Record::Event {
            kind: Kind::Delivery,
            from: victim,
            to: thief,
        };
        self.send(thief, arrival, delivery, link);
        Ok(())
    }
}
