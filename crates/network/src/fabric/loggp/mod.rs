//! The `loggp` model: each node injects and ejects one message at a time.
//!
//! A message uses the ports of the two elements that it crosses between, on the outermost level
//! that it crosses. So the ranks of a node share its ports to other nodes, and have their own for
//! each other. A port serves messages in the order in which their first bytes reach it, and is busy
//! for the transfer time and then the gap. The links between ports never contend.

mod message;
mod ports;

use super::{EndpointCosts, Fabric, Notice, NoticeKind, Transfer};
use crate::Network;
use message::{Message, Stage};
use ports::Ports;
use xsim_pdes::{ClockOverflow, EventQueue, Link, Partition, Time};

pub(super) struct LogGp {
    network: Network,
    partition: Partition,
    process: usize,
    /// One for each level.
    ports: Vec<Ports>,
    /// One for each stage, because the events of one stage mostly come in order.
    queues: [EventQueue<Message>; Stage::ALL.len()],
}

impl LogGp {
    pub(super) fn new(network: &Network, partition: Partition, process: usize) -> LogGp {
        let ports = |level| Ports::new(level, partition, process);
        LogGp {
            network: network.clone(),
            partition,
            process,
            ports: network.levels().iter().map(ports).collect(),
            queues: Default::default(),
        }
    }

    /// The latency between `rank` and the gateway of its element on `level`.
    fn inner_delay(&self, level: u8, rank: u32, outwards: bool) -> Time {
        let inner = &self.network.levels()[usize::from(level) + 1..];
        inner.iter().fold(Time::ZERO, |delay, level| {
            let element = level.element_of(rank);
            let hops = match outwards {
                true => level.topology.hops_to_gateway(element),
                false => level.topology.hops_from_gateway(element),
            };
            delay.saturating_add(level.delay(hops.into()))
        })
    }

    /// Moves a new message to its source's port, and returns the process that holds that.
    fn leave(&self, message: &mut Message) -> Result<usize, ClockOverflow> {
        let (ports, source) = (&self.ports[usize::from(message.level)], message.source);
        let outwards = self.inner_delay(message.level, source, true);
        message.time = (message.time.checked_add(outwards)?).checked_add(ports.injection_lag)?;
        Ok(self.partition.owner(ports.first_rank_beside(source)))
    }

    /// Handles one event, and passes the message on to its next stage.
    fn handle(
        &mut self,
        stage: Stage,
        mut message: Message,
        link: &mut Link,
        notices: &mut Vec<Notice>,
    ) -> Result<(), ClockOverflow> {
        let (level, destination) = (usize::from(message.level), message.destination);
        let (next, process) = match stage {
            Stage::Leave => (Stage::Inject, self.leave(&mut message)?),
            Stage::Inject => {
                let ports = &mut self.ports[level];
                message.time = ports.inject(&message)?;
                let port = ports.first_rank_beside(destination);
                (Stage::Eject, self.partition.owner(port))
            }
            Stage::Eject => {
                let inwards = self.inner_delay(message.level, destination, false);
                message.time = self.ports[level].eject(&message)?.checked_add(inwards)?;
                (Stage::Head, self.partition.owner(destination))
            }
            Stage::Head => {
                notices.push(message.notice(NoticeKind::Head));
                message.time = message.time.checked_add(message.duration)?;
                (Stage::Tail, self.process)
            }
            Stage::Tail => {
                notices.push(message.notice(NoticeKind::Tail));
                return Ok(());
            }
        };
        if process == self.process {
            self.queues[next as usize].push(message);
        } else {
            message.post(next, process, link);
        }
        Ok(())
    }
}

impl Fabric for LogGp {
    fn lookahead(&self) -> Time {
        let used = self.ports.iter().filter_map(|ports| ports.lookahead);
        used.fold(self.network.lookahead(), Time::min)
    }

    fn inject(&mut self, at: Time, transfer: Transfer) {
        let (source, destination) = (transfer.source, transfer.destination);
        let level = self.network.level_between(source, destination);
        let level = level.expect("a transfer joins two different ranks") as u8;
        let path = self.network.path(source, destination);
        let inside = (self.inner_delay(level, source, true)).saturating_add(self.inner_delay(
            level,
            destination,
            false,
        ));
        let message = Message {
            time: at,
            source,
            sent: at,
            order: transfer.order,
            destination,
            token: transfer.token,
            duration: path.transfer(transfer.bytes),
            across: path.latency.since(inside),
            level,
        };
        // Only an event can post a record or report an overflow; other messages skip that stage.
        let mut at_port = message;
        match self.leave(&mut at_port) == Ok(self.process) {
            true => self.queues[Stage::Inject as usize].push(at_port),
            false => self.queues[Stage::Leave as usize].push(message),
        }
    }

    fn next_time(&self) -> Time {
        let times = self.queues.iter().map(EventQueue::next_time);
        times.fold(Time::NEVER, Time::min)
    }

    fn advance(
        &mut self,
        before: Time,
        link: &mut Link,
        notices: &mut Vec<Notice>,
    ) -> Result<(), ClockOverflow> {
        let earlier_notices = notices.len();
        while notices.len() == earlier_notices {
            let now = self.next_time();
            if now >= before.min(link.horizon()) {
                break;
            }
            // An event causes others only in later stages, so one pass finishes the instant.
            let end = now.saturating_add(Time::PICOSECOND);
            for stage in Stage::ALL {
                while let Some(message) = self.queues[stage as usize].pop_before(end) {
                    self.handle(stage, message, link, notices)?;
                }
            }
        }
        Ok(())
    }

    fn receive(&mut self, time: Time, record: &[u8]) {
        let (stage, message) = Message::read(time, record);
        self.queues[stage as usize].push(message);
    }

    fn endpoint(&self, from: u32, to: u32) -> EndpointCosts {
        self.network.endpoint(from, to)
    }
}
