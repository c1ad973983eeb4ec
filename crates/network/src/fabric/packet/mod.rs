//! The packet model as a [`Fabric`]: transfers are cut into packets, and arrivals become notices.
//!
//! Ranks may inject between any two calls, so their events are handled strictly in time order. The
//! routers, which no rank can reach in less than a window, still run a window at a time.

mod reorder;

use super::{EndpointCosts, Fabric, Notice, NoticeKind, Transfer};
use crate::packet::{
    Credit, Endpoints, Injector, Layout, Meter, Offer, Packet, Record, Routers, Turn, Usage,
};
use crate::{Network, SpecError};
use reorder::{FIRST, LAST, NEXT_NUMBER, Reorder};
use std::collections::VecDeque;
use xsim_pdes::{ClockOverflow, Event, EventQueue, Link, Partition, Time};

const SEED: u64 = 1;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    Credit { rank: u32, bytes: u32 },
    Injection { order: u64, transfer: Transfer },
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct SenderEvent {
    time: Time,
    cause: Cause,
}

impl Event for SenderEvent {
    fn time(&self) -> Time {
        self.time
    }
}

/// All the notices of one destination come from one router, so `sequence` orders them alike on any
/// number of processes.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Due {
    time: Time,
    destination: u32,
    sequence: u64,
    notice: Notice,
}

impl Event for Due {
    fn time(&self) -> Time {
        self.time
    }
}

/// What is left of a transfer.
struct Remainder {
    bytes: u64,
    token: u64,
    destination: u32,
    packet_bytes: u32,
    next_tag: u32,
}

#[derive(Default)]
struct Sender {
    port: Injector,
    transfers: VecDeque<Remainder>,
}

/// What waits to happen at the ranks of this process.
struct Agenda {
    sender_events: EventQueue<SenderEvent>,
    notices: EventQueue<Due>,
    notices_made: u64,
}

impl Agenda {
    fn add_credit(&mut self, credit: Credit) {
        self.sender_events.push(SenderEvent {
            time: Time::from_picos(credit.time),
            cause: Cause::Credit {
                rank: credit.place,
                bytes: credit.bytes,
            },
        });
    }

    fn add_notice(&mut self, notice: Notice) {
        self.notices_made += 1;
        self.notices.push(Due {
            time: notice.time,
            destination: notice.destination,
            sequence: self.notices_made,
            notice,
        });
    }
}

struct Ranks {
    agenda: Agenda,
    reorder: Option<Reorder>,
    partition: Partition,
}

impl Endpoints for Ranks {
    const COUNTS_HOPS: bool = false;

    fn credit(&mut self, credit: Credit) {
        self.agenda.add_credit(credit);
    }

    fn deliver(&mut self, packet: &Packet, link: &mut Link) {
        let mut release = |tag: u32, token| {
            for (flag, kind) in [(FIRST, NoticeKind::Head), (LAST, NoticeKind::Tail)] {
                if tag & flag == 0 {
                    continue;
                }
                let notice = Notice {
                    time: Time::from_picos(packet.time),
                    source: packet.source,
                    destination: packet.destination,
                    token,
                    kind,
                };
                match self.partition.owner(packet.destination) {
                    owner if owner == link.process() => self.agenda.add_notice(notice),
                    owner => Record::Notice(notice).post(owner, link),
                }
            }
        };
        let pair = (packet.source, packet.destination);
        match &mut self.reorder {
            Some(reorder) => reorder.arrive(pair, packet.tag, packet.stamp, release),
            None => release(packet.tag, packet.stamp),
        }
    }
}

pub(super) struct PacketFabric {
    network: Network,
    routers: Routers,
    ranks: Ranks,
    first_rank: u32,
    senders: Vec<Sender>,
    now: Time,
}

impl PacketFabric {
    pub fn new(
        network: &Network,
        partition: Partition,
        process: usize,
    ) -> Result<PacketFabric, SpecError> {
        let (layout, block) = (Layout::new(network, SEED)?, partition.block(process));
        let meter = Meter::new(Time::ZERO..Time::NEVER);
        Ok(PacketFabric {
            network: network.clone(),
            ranks: Ranks {
                agenda: Agenda {
                    sender_events: EventQueue::default(),
                    notices: EventQueue::default(),
                    notices_made: 0,
                },
                reorder: (!layout.keeps_order()).then(Reorder::default),
                partition,
            },
            routers: Routers::new(layout, partition, process, meter)?,
            first_rank: block.start,
            senders: block.map(|_| Sender::default()).collect(),
            now: Time::ZERO,
        })
    }

    /// A transfer's packets fit every level on its way. An empty one travels as one byte.
    fn cut(&mut self, transfer: Transfer) -> Remainder {
        let pair = (transfer.source, transfer.destination);
        let outermost = self.network.level_between(pair.0, pair.1).unwrap_or(0);
        let levels = self.network.levels()[outermost..].iter();
        let packet_bytes = levels.map(|level| level.packet).fold(u64::MAX, u64::min);
        let bytes = transfer.bytes.max(1);
        let number = |reorder: &mut Reorder| reorder.number(pair, bytes.div_ceil(packet_bytes));
        Remainder {
            bytes,
            token: transfer.token,
            destination: transfer.destination,
            packet_bytes: packet_bytes as u32,
            next_tag: self.ranks.reorder.as_mut().map_or(0, number) | FIRST,
        }
    }

    fn handle(&mut self, event: SenderEvent, link: &mut Link) {
        let now = event.time.picos();
        self.routers.turn_to(now);
        let (rank, remainder, credit) = match event.cause {
            Cause::Credit { rank, bytes } => (rank, None, Some(bytes)),
            Cause::Injection { transfer, .. } => (transfer.source, Some(self.cut(transfer)), None),
        };
        let sender = &mut self.senders[(rank - self.first_rank) as usize];
        sender.transfers.extend(remainder);
        if let Some(bytes) = credit {
            sender.port.take_credit(bytes);
        }
        while let Some(rest) = sender.transfers.front_mut() {
            let bytes = rest.bytes.min(rest.packet_bytes.into()) as u32;
            let offer = Offer {
                rank,
                ready: now,
                bytes,
            };
            let start = match sender.port.offer(now, offer, &self.routers) {
                Turn::At(start) => start,
                Turn::Later(alarm) => return self.ranks.agenda.add_credit(alarm),
                Turn::Blocked => return,
            };
            rest.bytes -= u64::from(bytes);
            let packet = Packet {
                source: rank,
                destination: rest.destination,
                last_byte: (bytes - 1) as u16,
                stamp: rest.token,
                tag: rest.next_tag | if rest.bytes == 0 { LAST } else { 0 },
                ..Packet::default()
            };
            sender.port.send(start, packet, &mut self.routers, link);
            rest.next_tag = (rest.next_tag & !FIRST).wrapping_add(NEXT_NUMBER);
            if rest.bytes == 0 {
                sender.transfers.pop_front();
            }
        }
    }
}

impl Fabric for PacketFabric {
    fn lookahead(&self) -> Time {
        Time::from_picos(self.routers.layout().lookahead())
    }

    fn inject(&mut self, at: Time, transfer: Transfer) {
        let now = self.now;
        assert!(at >= now, "a transfer for {at:?} was injected at {now:?}");
        let order = transfer.order;
        let cause = Cause::Injection { order, transfer };
        let event = SenderEvent { time: at, cause };
        self.ranks.agenda.sender_events.push(event);
    }

    fn next_time(&self) -> Time {
        let agenda = &self.ranks.agenda;
        let at_ranks = (agenda.notices.next_time()).min(agenda.sender_events.next_time());
        at_ranks.min(Time::from_picos(self.routers.earliest()))
    }

    /// An instant's notices come before its injections, so that the answers to them can take their
    /// places among those.
    fn advance(
        &mut self,
        before: Time,
        link: &mut Link,
        notices: &mut Vec<Notice>,
    ) -> Result<(), ClockOverflow> {
        loop {
            let now = self.next_time();
            if now >= before.min(link.horizon()) {
                return Ok(());
            }
            self.now = now;
            let (agenda, after) = (&mut self.ranks.agenda, now.saturating_add(Time::PICOSECOND));
            if agenda.notices.next_time() == now {
                let due = std::iter::from_fn(|| agenda.notices.pop_before(after));
                notices.extend(due.map(|due| due.notice));
                return Ok(());
            }
            match agenda.sender_events.pop_before(after) {
                Some(event) => self.handle(event, link),
                None => {
                    let limit = link.horizon().picos();
                    for lane in self.routers.open_window(now.picos()) {
                        self.routers.run_lane(lane, limit, link, &mut self.ranks);
                    }
                    self.routers.close_window();
                }
            }
            self.routers.check_clock()?;
        }
    }

    fn receive(&mut self, time: Time, record: &[u8]) {
        match self.routers.receive(Record::read(time, record)) {
            Some(Record::RankCredit(credit)) => self.ranks.agenda.add_credit(credit),
            Some(Record::Notice(notice)) => self.ranks.agenda.add_notice(notice),
            _ => {}
        }
    }

    fn endpoint(&self, from: u32, to: u32) -> EndpointCosts {
        self.network.endpoint(from, to)
    }

    fn usage(&self, link: &mut Link) -> Option<Usage> {
        Some(self.routers.usage(link))
    }
}
