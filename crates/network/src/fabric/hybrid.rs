//! Packets, with the node model of `loggp` beside them for what is no packet: memory and file data.
//!
//! Where either matters, a message goes through both models and takes the later of their times. So it
//! is held to the links and buffers of the one, and shares the memories and cards of the other.

use super::loggp::{self, LogGp};
use super::packet::PacketFabric;
use super::{Cargo, Fabric, Notice, NoticeKind, Transfer};
use crate::packet::Usage;
use crate::{Network, SpecError};
use rustc_hash::FxHashSet;
use xsim_pdes::{ClockOverflow, Link, Partition, Time};

pub(super) struct Hybrid {
    packets: PacketFabric,
    nodes: LogGp,
    messages_take_both: bool,
    /// The notices that only one of the two has given so far.
    halves: FxHashSet<(u64, NoticeKind)>,
    given: Vec<Notice>,
}

impl Hybrid {
    pub fn new(
        network: &Network,
        partition: Partition,
        process: usize,
    ) -> Result<Hybrid, SpecError> {
        Ok(Hybrid {
            packets: PacketFabric::new(network, partition, process)?,
            nodes: LogGp::new(&network.without_curves_or_gaps(), partition, process),
            messages_take_both: network.memory_bandwidth().is_some(),
            halves: FxHashSet::default(),
            given: Vec::new(),
        })
    }

    /// Whether the notice is the later of the two, or the only one.
    fn is_final(&mut self, notice: &Notice) -> bool {
        let key = (notice.token, notice.kind);
        let is_doubled = self.messages_take_both && notice.source != notice.destination;
        !is_doubled || self.halves.remove(&key) || !self.halves.insert(key)
    }
}

impl Fabric for Hybrid {
    fn lookahead(&self) -> Time {
        self.packets.lookahead().min(self.nodes.lookahead())
    }

    fn expect_files(&mut self) {
        self.messages_take_both = true;
    }

    fn inject(&mut self, at: Time, transfer: Transfer) {
        let is_message = transfer.cargo == Cargo::Message;
        if is_message {
            self.packets.inject(at, transfer);
        }
        if !is_message || self.messages_take_both {
            self.nodes.inject(at, transfer);
        }
    }

    fn next_time(&self) -> Time {
        self.packets.next_time().min(self.nodes.next_time())
    }

    /// In one instant the nodes go first.
    fn advance(
        &mut self,
        before: Time,
        link: &mut Link,
        notices: &mut Vec<Notice>,
    ) -> Result<(), ClockOverflow> {
        let (mut given, earlier_notices) = (std::mem::take(&mut self.given), notices.len());
        while notices.len() == earlier_notices {
            let (at_nodes, in_packets) = (self.nodes.next_time(), self.packets.next_time());
            if at_nodes.min(in_packets) >= before.min(link.horizon()) {
                break;
            } else if at_nodes <= in_packets {
                let until = before.min(in_packets.saturating_add(Time::PICOSECOND));
                self.nodes.advance(until, link, &mut given)?;
            } else {
                self.packets
                    .advance(before.min(at_nodes), link, &mut given)?;
            }
            notices.extend(given.drain(..).filter(|notice| self.is_final(notice)));
        }
        self.given = given;
        Ok(())
    }

    fn receive(&mut self, time: Time, record: &[u8]) {
        match record[1] {
            loggp::RECORD_KIND => self.nodes.receive(time, record),
            _ => self.packets.receive(time, record),
        }
    }

    fn usage(&self, link: &mut Link) -> Option<Usage> {
        self.packets.usage(link)
    }

    fn idle_times(&self, from: u32, to: u32, bytes: u64) -> Option<(Time, Time)> {
        self.packets.idle_times(from, to, bytes)
    }

    fn warnings(&self) -> Vec<String> {
        self.packets.warnings()
    }
}
