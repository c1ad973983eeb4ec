//! One process's nodes, and what they do at each event.

mod thief;
mod worker;

use super::Stealing;
use super::ending::Report;
use super::message::{Kind, Message, Record};
use super::node::{Node, Scratch};
use crate::ledger::Ledger;
use crate::{RunError, Scenario};
use std::cmp::Reverse;
use std::ops::Range;
use thief::Thief;
use xsim_pdes::{ClockOverflow, EventQueue, Link, Model, Partition, Time};

pub(super) struct Share<'a> {
    policy: &'a Stealing,
    scenario: &'a Scenario,
    /// For each group of nodes, the first task that is not too wide for them.
    first_fitting: Vec<u64>,
    partition: Partition,
    own: Range<u32>,
    nodes: Vec<Node>,
    thieves: Vec<Thief>,
    /// One for each kind, because the events of one kind mostly come in order.
    queues: [EventQueue<Message>; Kind::ALL.len()],
    lookahead: Time,
    ledger: Ledger,
    /// The tasks in the queues of this process's nodes.
    held: u64,
    unreported: Report,
    reported: Report,
    scratch: Scratch,
    neighbours: Vec<u32>,
    progress: &'a dyn Fn(f64),
}

impl<'a> Share<'a> {
    pub(super) fn new(
        policy: &'a Stealing,
        scenario: &'a Scenario,
        first_fitting: Vec<u64>,
        link: &Link,
        progress: &'a dyn Fn(f64),
    ) -> Share<'a> {
        let partition = Partition::new(scenario.machine.nodes(), link.processes());
        let own = partition.block(link.process());
        let mut share = Share {
            policy,
            scenario,
            first_fitting,
            partition,
            nodes: own.clone().map(|_| Node::default()).collect(),
            thieves: own.clone().map(|node| Thief::new(policy, node)).collect(),
            own,
            queues: Default::default(),
            lookahead: scenario.network.lookahead(),
            ledger: Ledger::new(scenario),
            held: 0,
            unreported: Report::default(),
            reported: Report::default(),
            scratch: Scratch::default(),
            neighbours: Vec::new(),
            progress,
        };
        share.submit();
        share
            .own
            .clone()
            .for_each(|node| share.set_alarm(node, Time::ZERO));
        share
    }

    /// Gives each task to the first node that is large enough for it.
    fn submit(&mut self) {
        let mut end = self.scenario.workload.count();
        for (group, &first) in self
            .scenario
            .machine
            .groups()
            .iter()
            .zip(&self.first_fitting)
        {
            if first < end && self.own.contains(&group.first_node) {
                self.nodes[(group.first_node - self.own.start) as usize].queue = first..end;
                self.held += end - first;
            }
            end = end.min(first);
        }
    }

    pub(super) fn finish(mut self) -> Ledger {
        self.ledger.tasks_by_node = self.nodes.iter().map(|node| node.tasks_run).collect();
        self.ledger
    }

    fn local(&self, node: u32) -> usize {
        (node - self.own.start) as usize
    }

    fn thief(&mut self, node: u32) -> &mut Thief {
        let local = self.local(node);
        &mut self.thieves[local]
    }

    fn schedule(&mut self, kind: Kind, time: Time, from: u32, to: u32) {
        self.queues[kind as usize].push(Message { time, from, to });
    }

    fn set_alarm(&mut self, node: u32, time: Time) {
        if std::mem::replace(&mut self.thief(node).alarm, time) != time {
            self.schedule(Kind::Alarm, time, node, node);
        }
    }

    /// Makes `record` take effect at the process of node `to`.
    #[inline]
    fn send(&mut self, to: u32, time: Time, record: Record, link: &mut Link) {
        match self.own.contains(&to) {
            true => self.apply(time, record),
            false => record.post(self.partition.owner(to), time, link),
        }
    }

    #[inline]
    fn apply(&mut self, time: Time, record: Record) {
        match record {
            Record::Event { kind, from, to } => self.schedule(kind, time, from, to),
            Record::Load { from, to, waiting } => {
                let thief = self.thief(to);
                thief.fullest = thief.fullest.max((waiting, Reverse(from)));
            }
            Record::Tasks { to, first, end } => self.thief(to).coming = first..end,
            Record::Report(report) => self.reported.add(report),
        }
    }

    fn handle(
        &mut self,
        kind: Kind,
        message: Message,
        link: &mut Link,
    ) -> Result<(), ClockOverflow> {
        let Message {
            time: now,
            from,
            to,
        } = message;
        match kind {
            Kind::Delivery => self.take_delivery(to, now, link),
            Kind::Alarm if self.thief(to).alarm == now => self.work(to, now, link),
            Kind::Alarm => Ok(()),
            Kind::Decision => self.decide(to, now, link),
            Kind::Question => self.answer(to, from, now, link),
            Kind::Request => self.give(to, from, now, link),
        }
    }

    /// When a message of `tasks` that leaves `now` has arrived.
    fn arrival(&self, now: Time, from: u32, to: u32, tasks: u64) -> Result<Time, ClockOverflow> {
        let path = self.scenario.network.path(from, to);
        let first_byte = now.checked_add(path.latency)?;
        match tasks {
            0 => Ok(first_byte),
            _ => first_byte
                .checked_add(path.transfer(tasks.saturating_mul(self.scenario.task_bytes))),
        }
    }
}

impl Model for Share<'_> {
    type Error = RunError;

    fn next_time(&self) -> Time {
        self.queues
            .iter()
            .map(EventQueue::next_time)
            .fold(Time::NEVER, Time::min)
    }

    /// Handles the events of one instant.
    fn advance(&mut self, link: &mut Link) -> Result<(), RunError> {
        let end = self.next_time().saturating_add(Time::PICOSECOND);
        for kind in Kind::ALL {
            while let Some(message) = self.queues[kind as usize].pop_before(end) {
                self.handle(kind, message, link)?;
            }
        }
        Ok(())
    }

    fn receive(&mut self, time: Time, record: &[u8]) {
        self.apply(time, Record::read(record));
    }
}
