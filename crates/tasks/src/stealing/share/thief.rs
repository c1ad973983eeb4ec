//! What an idle node does: ask, decide, and take a delivery or back off.

use super::Share;
use crate::Stealing;
use crate::stealing::message::{Kind, Record};
use std::cmp::Reverse;
use std::ops::Range;
use xsim_pdes::{ClockOverflow, Link, RandomStream, Time, random_stream};

/// A question and its answer, or a request and its delivery.
const ROUND_TRIP: u64 = 2;

/// A node's search for work.
pub(super) struct Thief {
    stream: RandomStream,
    /// The wait after the next failure.
    interval: Time,
    /// The largest load that this round has found. Ties go to the lower node.
    pub fullest: (u64, Reverse<u32>),
    /// Stolen tasks that are on their way.
    pub coming: Range<u64>,
    /// An alarm for any other time has been cancelled.
    pub alarm: Time,
}

impl Thief {
    pub(super) fn new(policy: &Stealing, node: u32) -> Thief {
        Thief {
            stream: random_stream(policy.seed, node.into()),
            interval: policy.poll,
            fullest: Default::default(),
            coming: 0..0,
            alarm: Time::NEVER,
        }
    }
}

impl Share<'_> {
    /// Starts a round of questions. Once no task waits anywhere, the node's remaining rounds can
    /// only fail, so they are counted here and now without any events.
    pub(super) fn ask(
        &mut self,
        node: u32,
        mut now: Time,
        link: &mut Link,
    ) -> Result<(), ClockOverflow> {
        if self.scenario.machine.nodes() == 1 {
            return Ok(());
        }
        let tasks = self.scenario.workload.count();
        if let Some(end) = self.reported.polling_ends(tasks, now, self.lookahead) {
            while now < end {
                now = self
                    .choose_neighbours(node, now)?
                    .saturating_add(self.next_interval(node));
            }
            return Ok(());
        }
        let answered = self.choose_neighbours(node, now)?;
        self.neighbours.sort_unstable();
        for index in 0..self.neighbours.len() {
            let to = self.neighbours[index];
            let question = Record::Event {
                kind: Kind::Question,
                from: node,
                to,
            };
            self.send(to, self.arrival(now, node, to, 0)?, question, link);
        }
        self.schedule(Kind::Decision, answered, node, node);
        Ok(())
    }

    /// Picks whom `node` asks `now`, and returns when it has the last answer.
    fn choose_neighbours(&mut self, node: u32, now: Time) -> Result<Time, ClockOverflow> {
        let (nodes, network) = (self.scenario.machine.nodes(), &self.scenario.network);
        let (count, local) = (
            self.policy.neighbours.get().min(nodes - 1),
            self.local(node),
        );
        let stream = &mut self.thieves[local].stream;
        (self.policy.choice).choose(node, nodes, count, stream, &mut self.neighbours);
        self.ledger.messages += ROUND_TRIP * u64::from(count);
        let round_trip = |&other: &u32| {
            (network.path(node, other).latency).saturating_add(network.path(other, node).latency)
        };
        now.checked_add(
            self.neighbours
                .iter()
                .map(round_trip)
                .fold(Time::ZERO, Time::max),
        )
    }

    /// Asks the fullest neighbour for tasks, if any had some.
    pub(super) fn decide(
        &mut self,
        node: u32,
        now: Time,
        link: &mut Link,
    ) -> Result<(), ClockOverflow> {
        let (load, Reverse(victim)) = std::mem::take(&mut self.thief(node).fullest);
        if load == 0 {
            return self.back_off(node, now);
        }
        self.ledger.messages += ROUND_TRIP;
        let request = Record::Event {
            kind: Kind::Request,
            from: node,
            to: victim,
        };
        self.send(victim, self.arrival(now, node, victim, 0)?, request, link);
        Ok(())
    }

    pub(super) fn take_delivery(
        &mut self,
        node: u32,
        now: Time,
        link: &mut Link,
    ) -> Result<(), ClockOverflow> {
        let (tasks, local) = (
            std::mem::take(&mut self.thief(node).coming),
            self.local(node),
        );
        if tasks.is_empty() {
            return self.back_off(node, now);
        }
        self.ledger.steals += 1;
        self.held += tasks.end - tasks.start;
        self.thieves[local].interval = self.policy.poll;
        self.nodes[local].take(tasks);
        self.work(node, now, link)
    }

    fn next_interval(&mut self, node: u32) -> Time {
        let cap = self.policy.poll_cap;
        let interval = self.thief(node).interval.min(cap);
        self.thief(node).interval = interval.saturating_add(interval);
        interval
    }

    fn back_off(&mut self, node: u32, now: Time) -> Result<(), ClockOverflow> {
        let again = now.checked_add(self.next_interval(node))?;
        self.set_alarm(node, again);
        Ok(())
    }
}
