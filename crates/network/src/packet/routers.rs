//! One process's routers: what they do with packets and credits, a window at a time.

use super::busiest::Output;
use super::calendar::{Calendar, Entry, each_lane};
use super::event::{Credit, Packet, Record};
use super::layout::Layout;
use super::links::Hop;
use super::ports::{Outputs, Ports};
use super::usage::{Meter, Usage};
use crate::SpecError;
use std::ops::Range;
use xsim_pdes::{ClockOverflow, Link, Partition};

/// The last two times mean something else to [`Link`].
const TOO_LATE: u64 = u64::MAX - 1;

/// The ranks, as the routers see them. Both calls come at least a window before their time.
pub(crate) trait Endpoints {
    /// Whether a packet's tag counts its hops.
    const COUNTS_HOPS: bool;

    /// A credit for a rank of this process.
    fn credit(&mut self, credit: Credit);

    /// The packet's last byte reaches its destination at its `time`. The packets of one destination
    /// come in that order, on the process of its router.
    fn deliver(&mut self, packet: &Packet, link: &mut Link);
}

/// Everything that an event can change outside its own router.
pub(super) struct Surroundings {
    packets: Calendar<Packet>,
    credits: Calendar<Credit>,
    /// The process of each router; empty if there is only one process.
    owners: Vec<u16>,
    process: usize,
    partition: Partition,
    ranks: Range<u32>,
    overflowed: bool,
    pub meter: Meter,
}

impl Surroundings {
    #[inline]
    fn other_owner(&self, router: u32) -> Option<usize> {
        let owner = usize::from(*self.owners.get(router as usize)?);
        (owner != self.process).then_some(owner)
    }

    /// Notes an overflow of the clock, after which events are dropped.
    #[inline]
    fn in_time(&mut self, time: u64) -> bool {
        self.overflowed |= time >= TOO_LATE;
        time < TOO_LATE
    }

    #[inline]
    pub fn send(&mut self, packet: Packet, link: &mut Link) {
        if self.in_time(packet.time) {
            match self.other_owner(packet.router) {
                Some(owner) => Record::Packet(packet).post(owner, link),
                None => self.packets.push(packet),
            }
        }
    }
}

pub(crate) struct Routers {
    pub(super) layout: Layout,
    ports: Ports,
    pub(super) around: Surroundings,
    due_packets: Vec<Packet>,
    due_credits: Vec<Credit>,
    hops: Vec<Hop>,
}

impl Routers {
    /// A router belongs to the process of a rank near it.
    pub fn new(
        layout: Layout,
        partition: Partition,
        process: usize,
        meter: Meter,
    ) -> Result<Routers, SpecError> {
        if u16::try_from(partition.processes()).is_err() {
            let message = format!("the packet model runs on at most {} processes", u16::MAX);
            return Err(SpecError::new(message));
        }
        let (routers, placement) = (layout.routers(), layout.placement());
        let owner = |router| partition.owner(placement.rank_near(layout.home(router))) as u16;
        let shared = if partition.processes() > 1 {
            routers
        } else {
            0
        };
        Ok(Routers {
            ports: Ports::new(layout.words())?,
            around: Surroundings {
                packets: Calendar::new(layout.window(), routers),
                credits: Calendar::new(layout.window(), routers),
                owners: (0..shared).map(owner).collect(),
                process,
                partition,
                ranks: partition.block(process),
                overflowed: false,
                meter,
            },
            layout,
            due_packets: Vec::new(),
            due_credits: Vec::new(),
            hops: Vec::new(),
        })
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The time of the first event, or `u64::MAX`.
    #[inline]
    pub fn earliest(&self) -> u64 {
        (self.around.packets.earliest()).min(self.around.credits.earliest())
    }

    /// A census of the packets that are in this process's routers or on their way to them.
    pub fn packets_held(&self) -> u64 {
        self.around.packets.count() + self.ports.waiting_packets()
    }

    /// All processes call it together, after the simulation.
    pub fn usage(&self, link: &mut Link) -> Usage {
        let (links, buffers) = self.layout.totals();
        let describe = |output: &Output, share| self.layout.describe(output, share);
        self.around.meter.usage(links, buffers, describe, link)
    }

    /// Keeps a record that is for a router, and hands back any other.
    #[inline]
    pub fn receive(&mut self, record: Record) -> Option<Record> {
        match record {
            Record::Packet(packet) => self.around.packets.push(packet),
            Record::RouterCredit(credit) => self.around.credits.push(credit),
            other => return Some(other),
        }
        None
    }

    /// Says that nothing is left before `now`, so that the calendars stay near the present.
    #[inline]
    pub fn turn_to(&mut self, now: u64) {
        self.around.packets.turn_to(now);
        self.around.credits.turn_to(now);
    }

    pub fn check_clock(&self) -> Result<(), ClockOverflow> {
        if self.around.overflowed {
            Err(ClockOverflow)
        } else {
            Ok(())
        }
    }

    /// The lanes that have events in the window of `now`. Run each, then close the window. Ranks have
    /// nothing left to do before `now`; what they do later in the window reaches no router within it.
    #[inline]
    pub fn open_window(&mut self, now: u64) -> impl Iterator<Item = usize> + use<> {
        each_lane(self.around.packets.open_day(now) | self.around.credits.open_day(now))
    }

    /// Handles a lane's events that are earlier than `limit`.
    pub fn run_lane(
        &mut self,
        lane: usize,
        limit: u64,
        link: &mut Link,
        ranks: &mut impl Endpoints,
    ) {
        let around = &mut self.around;
        let mut packets = around.packets.take(lane, limit, &mut self.due_packets);
        let mut credits = around.credits.take(lane, limit, &mut self.due_credits);
        loop {
            let router = match (packets.first(), credits.first()) {
                (Some(packet), Some(credit)) => packet.router.min(credit.place),
                (Some(packet), None) => packet.router,
                (None, Some(credit)) => credit.place,
                (None, None) => return,
            };
            let (level, tier) = self.layout.tier_of(router);
            let mut visit = Visit {
                layout: &self.layout,
                level,
                send_delay: tier.send_delay,
                outputs: self.ports.outputs(tier.words_of(router), tier.channels),
                around,
                link,
                ranks,
            };
            let (packets, credits) = (take_at(router, &mut packets), take_at(router, &mut credits));
            self.hops.clear();
            if !tier.is_adaptive() {
                visit.route_ahead(packets, &mut self.hops);
            }
            visit.run(packets, credits, &self.hops);
        }
    }

    #[inline]
    pub fn close_window(&mut self) {
        self.around.packets.close_day();
        self.around.credits.close_day();
    }
}

#[inline]
fn take_at<'a, E: Entry>(place: u32, events: &mut &'a mut [E]) -> &'a mut [E] {
    let count = events.iter().take_while(|e| e.place() == place).count();
    events.split_off_mut(..count).unwrap_or_default()
}

/// One router at work.
struct Visit<'a, E> {
    layout: &'a Layout,
    level: usize,
    send_delay: u64,
    outputs: Outputs<'a>,
    around: &'a mut Surroundings,
    link: &'a mut Link,
    ranks: &'a mut E,
}

impl<E: Endpoints> Visit<'_, E> {
    /// Where the queues have no say in the routes, all of them can be known before any port is read.
    #[inline]
    fn route_ahead(&mut self, packets: &mut [Packet], hops: &mut Vec<Hop>) {
        let route = |packet| self.layout.route(self.level, packet, Some(&self.outputs));
        hops.extend(packets.iter_mut().map(route));
    }

    /// `hops` are those of the packets, if they are known. At one time, credits come first.
    #[inline]
    fn run(&mut self, packets: &mut [Packet], credits: &[Credit], hops: &[Hop]) {
        let credited = credits.iter().map(|credit| credit.port);
        self.outputs
            .warm(hops.iter().map(|hop| hop.port).chain(credited));
        let (mut credits, mut hops) = (credits.iter().peekable(), hops.iter().copied());
        for packet in packets {
            while let Some(credit) = credits.next_if(|credit| credit.time <= packet.time) {
                self.take_credit(credit);
            }
            let route = || self.layout.route(self.level, packet, Some(&self.outputs));
            let hop = hops.next().unwrap_or_else(route);
            self.take_packet(packet, hop);
        }
        credits.for_each(|credit| self.take_credit(credit));
    }

    #[inline]
    fn take_packet(&mut self, packet: &mut Packet, hop: Hop) {
        let came_by = self.layout.link(packet.link);
        packet.tag += u32::from(E::COUNTS_HOPS && came_by.is_hop);
        let arrival = packet.time - came_by.receiver.delay;
        self.around.meter.buffer_fills(arrival, packet.bytes());
        let room = self.layout.link(hop.link).receiver.room;
        if room.is_none_or(|room| self.outputs.request(packet, hop, room)) {
            self.grant(packet.time, packet, hop);
        }
    }

    #[inline]
    fn take_credit(&mut self, credit: &Credit) {
        (self.outputs).give_back(credit.port, credit.channel, credit.bytes);
        while let Some((packet, hop)) = self.outputs.release(credit.port, credit.channel) {
            self.grant(credit.time, &packet, hop);
        }
    }

    /// Gives the packet the next turn on its link.
    #[inline]
    fn grant(&mut self, now: u64, packet: &Packet, hop: Hop) {
        let class = (self.layout).link_under(hop.link, packet.router, hop.port, packet);
        let bytes = packet.bytes();
        let (free_at, busy) = self.outputs.link(hop.port);
        let start = now.saturating_add(self.send_delay).max(*free_at);
        let (end, time) = class.carry(start, bytes);
        *free_at = end;
        if class.is_hop {
            let output = || Output::new(packet.router, hop, packet);
            self.around.meter.link_works(start..end, busy, output);
        }
        self.around.meter.buffer_empties(end, bytes);
        self.return_credit(packet, end);

        let mut onwards = Packet {
            time,
            router: hop.next,
            sender: packet.router,
            sender_port: hop.port,
            channel: hop.channel,
            link: hop.link,
            ..*packet
        };
        if class.receiver.room.is_some() {
            self.around.send(onwards, self.link);
        } else if self.around.in_time(time) {
            onwards.tag += u32::from(E::COUNTS_HOPS && class.is_hop);
            self.around.meter.delivered(time, bytes);
            self.ranks.deliver(&onwards, self.link);
        }
    }

    #[inline]
    fn return_credit(&mut self, packet: &Packet, freed: u64) {
        let class =
            (self.layout).link_under(packet.link, packet.sender, packet.sender_port, packet);
        let around = &mut *self.around;
        let credit = Credit {
            time: class.credit_time(freed),
            place: packet.sender,
            port: packet.sender_port,
            channel: packet.channel.into(),
            bytes: packet.bytes(),
        };
        if !around.in_time(credit.time) {
            return;
        }
        if class.sender.room.is_some() {
            match around.other_owner(credit.place) {
                Some(owner) => Record::RouterCredit(credit).post(owner, self.link),
                None => around.credits.push(credit),
            }
        } else if around.ranks.contains(&credit.place) {
            self.ranks.credit(credit);
        } else {
            Record::RankCredit(credit).post(around.partition.owner(credit.place), self.link);
        }
    }
}
