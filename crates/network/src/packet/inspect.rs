//! What the packet model tells people about its links and routes.

use super::busiest::Output;
use super::event::Packet;
use super::layout::Layout;
use super::links::Way;
use super::usage::BusyLink;
use crate::Level;
use xsim_pdes::Time;

impl Layout {
    /// Of `bytes` in packets of `packet_bytes`, on a shortest route of an idle network: the time in
    /// links' latencies and routers' delays, and the time that the links take for the bytes.
    pub fn idle_times(&self, places: (u32, u32), bytes: u64, packet_bytes: u32) -> (Time, Time) {
        let first_bytes = bytes.clamp(1, packet_bytes.into());
        let mut packet = Packet {
            source: places.0,
            destination: places.1,
            ..Packet::default()
        };
        let (mut hop, [mut latency, mut first, mut rest]) =
            (self.first_hop(places.0), [Time::ZERO; 3]);
        loop {
            let class = self.link_under(hop.link, packet.router, hop.port, &packet);
            latency = latency.saturating_add(Time::from_picos(class.carry(0, 0).1));
            if class.is_hop {
                first = first.saturating_add(class.bandwidth.transfer(first_bytes));
            }
            rest = rest.max(class.bandwidth.transfer(bytes.saturating_sub(first_bytes)));
            if class.receiver.room.is_none() {
                return (latency, first.saturating_add(rest));
            }
            packet.router = hop.next;
            let (level, tier) = self.tier_of(hop.next);
            latency = latency.saturating_add(Time::from_picos(tier.send_delay));
            hop = self.route(level, &mut packet, None);
        }
    }

    pub(super) fn describe(&self, output: &Output, link_use: f64) -> BusyLink {
        let (depth, way) = Way::of(output.link);
        let [source, destination] = output.places.map(|place| self.element_name(depth, place));
        let router = |router| self.router_name(depth, router);
        let (from, to) = match way {
            Way::Across => (router(output.sender), router(output.next)),
            Way::Up | Way::UpInPlace => (source, router(output.next)),
            Way::Down | Way::DownInPlace => (router(output.sender), destination),
        };
        BusyLink {
            from,
            to,
            level: depth as u32 + 1,
            link_use,
        }
    }

    fn level(&self, depth: usize) -> &Level {
        &self.network().levels()[depth]
    }

    /// The element of the level at `depth` that holds `place`.
    fn element_name(&self, depth: usize, place: u32) -> String {
        let (level, network) = (self.level(depth), self.network());
        let size = level.ranks_per_element();
        match level.topology.name(level.element_of(place)) {
            Some(name) => self.within(depth, place, name),
            None if size == 1 => format!("rank {}", network.placement().rank_near(place)),
            None if size == network.ranks_per_node() => format!("node {}", place / size),
            None => self.within(
                depth,
                place,
                &format!("element {}", level.element_of(place)),
            ),
        }
    }

    fn router_name(&self, depth: usize, router: u32) -> String {
        let (level, tier, place) = (self.level(depth), self.tier_of(router).1, self.home(router));
        let index = (router - tier.first_router) % tier.routers;
        match index.checked_sub(tier.own_routers) {
            Some(switch) if tier.relay != Some(index) => {
                let name = level.topology.name(level.elements() + switch);
                self.within(depth, place, name.unwrap_or(&format!("router {switch}")))
            }
            _ => self.element_name(depth, place),
        }
    }

    /// A part of an inner level is named with the element that it is in.
    fn within(&self, depth: usize, place: u32, name: &str) -> String {
        match depth.checked_sub(1) {
            None => name.to_owned(),
            Some(outer) => format!("{name} of {}", self.element_name(outer, place)),
        }
    }
}
