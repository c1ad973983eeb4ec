//! The packet model as a [`Fabric`]: transfers are cut into packets, and arrivals become notices.
//!
//! Ranks may inject between any two calls, so their events are handled strictly in time order. The
//! routers, which no rank can reach in less than a window, still run a window at a time.

mod reorder;
mod sender;

use super::outbox::{Outbox, Part, Sizes};
use super::{Fabric, Notice, NoticeKind, PIECE_BYTES, Transfer};
use crate::packet::{Credit, Endpoints, Layout, Meter, Packet, Record, Routers, Usage};
use crate::{Bandwidth, Level, Network, Placement, SpecError};
use reorder::{FIRST, LAST, Reorder};
use sender::{Lane, Pause, Remainder, Sender};
use xsim_pdes::{ClockOverflow, Event, EventQueue, Link, Partition, Time};

const SEED: u64 = 1;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    Credit { rank: u32, lane: u32, bytes: u32 },
    Injection(Transfer),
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
                lane: credit.port,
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
    placement: Placement,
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
                    source: self.placement.rank_near(packet.source),
                    destination: self.placement.rank_near(packet.destination),
                    token,
                    kind,
                };
                match self.partition.owner(notice.destination) {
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
    /// One for each level that a message can cross.
    lanes: Vec<(Lane, Outbox)>,
    senders: Vec<Sender>,
    /// By rank and lane: the room that it has taken in its router.
    taken: Vec<u32>,
    now: Time,
}

/// The lane of messages that cross the first of `levels`. Their packets fit every level on the way.
fn lane(number: usize, levels: &[Level]) -> (Lane, Sizes) {
    let packet = levels
        .iter()
        .map(|level| level.packet)
        .fold(u64::MAX, u64::min);
    let slowest = Bandwidth::least(levels.iter().map(|level| level.bandwidth));
    let lane = Lane {
        number: number as u32,
        packet_bytes: packet as u32,
        pace: slowest.filter(|_| levels.iter().any(|level| level.ports_per_rank() > 1)),
    };
    let (crossed, piece) = (&levels[0], PIECE_BYTES.next_multiple_of(packet));
    (
        lane,
        Sizes::new(crossed.send_buffer(), piece, 0, crossed.ports_per_rank()),
    )
}

impl PacketFabric {
    pub fn new(
        network: &Network,
        partition: Partition,
        process: usize,
    ) -> Result<PacketFabric, SpecError> {
        let (layout, block) = (Layout::new(network, SEED)?, partition.block(process));
        let meter = Meter::new(Time::ZERO..Time::NEVER);
        let levels = network.levels();
        let lanes = (0..levels.len()).map(|depth| lane(depth, &levels[depth..]));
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
                placement: network.placement().clone(),
            },
            routers: Routers::new(layout, partition, process, meter)?,
            first_rank: block.start,
            lanes: Vec::from_iter(
                lanes.map(|(lane, sizes)| (lane, Outbox::new(sizes, block.clone()))),
            ),
            taken: vec![0; block.len() * levels.len()],
            senders: block.map(|_| Sender::default()).collect(),
            now: Time::ZERO,
        })
    }

    fn handle(&mut self, event: SenderEvent, link: &mut Link, notices: &mut Vec<Notice>) {
        let now = event.time.picos();
        self.routers.turn_to(now);
        let (Cause::Credit { rank, .. } | Cause::Injection(Transfer { source: rank, .. })) =
            event.cause;
        let (index, lanes) = ((rank - self.first_rank) as usize, self.lanes.len());
        let (sender, taken) = (
            &mut self.senders[index],
            &mut self.taken[index * lanes..][..lanes],
        );
        let (reorder, placement) = (&mut self.ranks.reorder, &self.ranks.placement);
        let mut enter = |sender: &mut Sender, lane: Lane, part: Part| {
            if part.wanted().has(NoticeKind::Sent) {
                notices.push(part.transfer.notice(NoticeKind::Sent, event.time));
            }
            sender.add(lane, cut(part, lane, placement, reorder.as_mut()), now);
        };
        match event.cause {
            Cause::Credit { lane, bytes, .. } => {
                sender.port.take_credit(&mut taken[lane as usize], bytes)
            }
            Cause::Injection(transfer) => {
                let depth = self.network.level_between(rank, transfer.destination);
                let (lane, outbox) =
                    &mut self.lanes[depth.expect("a message joins two different ranks")];
                outbox.send(transfer, |part| enter(sender, *lane, part));
            }
        }
        loop {
            match sender.run(rank, taken, now, &mut self.routers, link) {
                Pause::Freed { lane, room } => {
                    let (lane, outbox) = &mut self.lanes[lane];
                    outbox.free(rank, room, |part| enter(sender, *lane, part));
                }
                Pause::Until(alarm) => return self.ranks.agenda.add_credit(alarm),
                Pause::Idle => return,
            }
        }
    }
}

/// Readies a part to be cut into packets. An empty one travels as one byte.
fn cut(part: Part, lane: Lane, placement: &Placement, reorder: Option<&mut Reorder>) -> Remainder {
    let (transfer, bytes) = (part.transfer, part.bytes.max(1));
    let (pair, packets) = (
        placement.places_of(transfer.source, transfer.destination),
        bytes.div_ceil(lane.packet_bytes.into()),
    );
    let flag = |kind, flag| if part.wanted().has(kind) { flag } else { 0 };
    let number = reorder.map_or(0, |reorder| reorder.number(pair, packets));
    Remainder {
        bytes: bytes as u32,
        whole_bytes: part.bytes as u32,
        token: transfer.token,
        destination: pair.1,
        next_tag: number | flag(NoticeKind::Head, FIRST) | flag(NoticeKind::Tail, LAST),
    }
}

impl Fabric for PacketFabric {
    fn lookahead(&self) -> Time {
        Time::from_picos(self.routers.layout().lookahead())
    }

    fn inject(&mut self, at: Time, transfer: Transfer) {
        let now = self.now;
        assert!(at >= now, "a transfer for {at:?} was injected at {now:?}");
        let cause = Cause::Injection(transfer);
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
        let earlier_notices = notices.len();
        while notices.len() == earlier_notices {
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
            if agenda.sender_events.next_time() == now {
                while let Some(event) = self.ranks.agenda.sender_events.pop_before(after) {
                    self.handle(event, link, notices);
                    self.routers.check_clock()?;
                }
            } else {
                let limit = link.horizon().picos();
                for lane in self.routers.open_window(now.picos()) {
                    self.routers.run_lane(lane, limit, link, &mut self.ranks);
                }
                self.routers.close_window();
                self.routers.check_clock()?;
            }
        }
        Ok(())
    }

    fn receive(&mut self, time: Time, record: &[u8]) {
        match self.routers.receive(Record::read(time, record)) {
            Some(Record::RankCredit(credit)) => self.ranks.agenda.add_credit(credit),
            Some(Record::Notice(notice)) => self.ranks.agenda.add_notice(notice),
            _ => {}
        }
    }

    fn idle_times(&self, from: u32, to: u32, bytes: u64) -> Option<(Time, Time)> {
        let (lane, _) = self.lanes[self.network.level_between(from, to)?];
        let places = self.ranks.placement.places_of(from, to);
        let (latency, transfer) =
            (self.routers.layout()).idle_times(places, bytes, lane.packet_bytes);
        let paced = lane.pace.map_or(Time::ZERO, |pace| pace.transfer(bytes));
        Some((latency, transfer.max(paced)))
    }

    fn warnings(&self) -> Vec<String> {
        self.routers.layout().warnings()
    }

    fn usage(&self, link: &mut Link) -> Option<Usage> {
        Some(self.routers.usage(link))
    }
}
