//! The dragonfly: groups of `a` routers, all linked to each other, with `h` global links a router.
//!
//! A group's global links are numbered router by router. Link j leads j + 1 groups further on, and
//! starts again at the next group after a full round. Links too few for another round stay unused.

use super::{Kind, Survey, Topology, mean_over_pairs};
use crate::keys::Keys;
use crate::{SpecError, limits};
use std::ops::Range;
use strength_reduce::StrengthReducedU32;

pub(super) const KIND: Kind = Kind {
    name: "dragonfly",
    keys: &["p", "a", "h", "groups"],
    build: |keys| Ok(Box::new(Dragonfly::read(keys)?)),
};

const LARGEST_A: u32 = 1024;
const LARGEST_H: u32 = 512;

/// A router's first `a` ports lead to the routers of its group, and the next `h` are global.
#[derive(Clone, Copy, Debug)]
pub struct Dragonfly {
    p: StrengthReducedU32,
    a: StrengthReducedU32,
    h: StrengthReducedU32,
    groups: u32,
    /// The global links in one round: one to each other group.
    round: StrengthReducedU32,
    rounds: u32,
}

impl Dragonfly {
    fn read(keys: &Keys) -> Result<Dragonfly, SpecError> {
        let given = [("p", limits::NODES), ("a", LARGEST_A), ("h", LARGEST_H)]
            .map(|(key, most)| keys.count(key, 1..=most));
        let [p, a, h] = given;
        let (p, a, h) = match (p?, a?, h?) {
            (Some(p), Some(a), Some(h)) => (p, a, h),
            (None, None, None) => {
                let nodes = u64::from(keys.fit("p`, `a` and `h")?);
                let holds = |&h: &u32| {
                    let links = 2 * u64::from(h).pow(2);
                    links * (links + 1) >= nodes
                };
                let h = (1..LARGEST_H).find(holds).unwrap_or(LARGEST_H);
                (h, 2 * h, h)
            }
            _ => {
                let message = "a dragonfly needs all of `p`, `a` and `h`, or none to fit the ranks";
                return Err(keys.error("", message));
            }
        };
        let groups = keys.count("groups", 1..=a * h + 1)?.unwrap_or(a * h + 1);
        keys.product([p, a, groups])?;
        let [p, a, h, round] = [p, a, h, (groups - 1).max(1)].map(StrengthReducedU32::new);
        Ok(Dragonfly {
            p,
            a,
            h,
            groups,
            round,
            rounds: (a.get() * h.get()).checked_div(groups - 1).unwrap_or(0),
        })
    }

    pub fn routers(&self) -> u32 {
        self.groups * self.a.get()
    }

    pub fn nodes_per_router(&self) -> u32 {
        self.p.get()
    }

    pub fn routers_per_group(&self) -> u32 {
        self.a.get()
    }

    /// The ports that lead to routers, used or not.
    pub fn radix(&self) -> u32 {
        self.a.get() + self.h.get()
    }

    /// The numbers of the global links of the router at `position` in its group.
    #[inline]
    fn links_of(&self, position: u32) -> Range<u32> {
        let first = position * self.h.get();
        first..(first + self.h.get()).min(self.rounds * self.round.get())
    }

    /// The router that global link number `link` of `group` leads to.
    #[inline]
    fn far_end(&self, group: u32, link: u32) -> u32 {
        let offset = link % self.round;
        let far_group = group + offset + 1;
        let far_group = far_group.checked_sub(self.groups).unwrap_or(far_group);
        let far_link = link - offset + (self.round.get() - 1 - offset);
        far_group * self.a.get() + far_link / self.h
    }

    /// The number of the first link from `group` to a different group.
    #[inline]
    fn first_link(&self, group: u32, far_group: u32) -> u32 {
        (far_group.checked_sub(group + 1)).unwrap_or_else(|| far_group + self.round.get() - group)
    }

    /// The global links from `router` to a different group.
    #[inline]
    fn links_to(&self, router: u32, far_group: u32) -> impl Iterator<Item = u32> + Clone {
        let (group, position) = StrengthReducedU32::div_rem(router, self.a);
        let (own, first) = (self.links_of(position), self.first_link(group, far_group));
        let rounds_before = (own.start + self.round.get() - 1 - first) / self.round;
        (first + rounds_before * self.round.get()..own.end).step_by(self.round.get() as usize)
    }

    /// The global links from `from` to `to`, a router of a different group.
    #[inline]
    fn links_between(&self, from: u32, to: u32) -> impl Iterator<Item = u32> + Clone {
        let links = self.links_to(from, to / self.a);
        links.filter(move |&link| self.far_end(from / self.a, link) == to)
    }

    /// The router at the other end of a port that is in use.
    #[inline]
    pub fn neighbour(&self, router: u32, port: u32) -> u32 {
        let (group, position) = StrengthReducedU32::div_rem(router, self.a);
        match port.checked_sub(self.a.get()) {
            None => router - position + port,
            Some(global) => self.far_end(group, position * self.h.get() + global),
        }
    }

    /// The length and the first port of a shortest way between two different routers. `choice` picks
    /// among several. The way is local-global-local with any part left out, or global-global.
    #[inline]
    pub fn shortest_way(&self, from: u32, to: u32, choice: u32) -> (u32, u32) {
        let (group, position) = StrengthReducedU32::div_rem(from, self.a);
        let (far_group, far_position) = StrengthReducedU32::div_rem(to, self.a);
        if group == far_group {
            return (1, far_position);
        }
        let global_port = |link| self.a.get() + link % self.h;
        if let Some(link) = pick(self.links_between(from, to), choice) {
            return (1, global_port(link));
        }
        if let Some(link) = pick(self.links_to(from, far_group), choice) {
            return (2, global_port(link));
        }
        if let Some(link) = pick(self.links_to(to, group), choice) {
            return (2, self.far_end(far_group, link) % self.a);
        }
        let next_to_target = |&link: &u32| {
            let between = self.far_end(group, link);
            self.links_between(between, to).next().is_some()
        };
        if let Some(link) = self.links_of(position).find(next_to_target) {
            return (2, global_port(link));
        }
        let link = self.first_link(group, far_group) + choice % self.rounds * self.round.get();
        (3, link / self.h)
    }

    #[inline]
    pub fn distance(&self, from: u32, to: u32) -> u32 {
        if from == to {
            return 0;
        }
        self.shortest_way(from, to, 0).0
    }

    /// How many routers are one, two and three links from a router of group 0.
    fn routers_by_distance(&self, position: u32) -> [u32; 3] {
        let a = self.a.get();
        let globals = |router: u32| {
            let links = self.links_of(router % a);
            links.map(move |link| self.far_end(router / a, link))
        };
        let distinct = |mut items: Vec<u32>| {
            items.sort_unstable();
            items.dedup();
            items
        };
        let linked = distinct(globals(position).collect());
        let near_groups = distinct(linked.iter().map(|far| far / a).chain([0]).collect());
        let elsewhere = ((0..a).chain(linked.iter().copied()).flat_map(globals))
            .filter(|router| near_groups.binary_search(&(router / a)).is_err());
        let within_one = a + linked.len() as u32;
        let within_two = a * near_groups.len() as u32 + distinct(elsewhere.collect()).len() as u32;
        let beyond = self.routers() - within_two;
        [within_one - 1, within_two - within_one, beyond]
    }
}

#[inline]
fn pick(mut links: impl Iterator<Item = u32> + Clone, choice: u32) -> Option<u32> {
    let index = choice.checked_rem(links.clone().count() as u32)?;
    links.nth(index as usize)
}

impl Topology for Dragonfly {
    fn elements(&self) -> u32 {
        self.routers() * self.p.get()
    }

    fn hops(&self, from: u32, to: u32) -> u32 {
        2 * u32::from(from != to) + self.distance(from / self.p, to / self.p)
    }

    fn keys(&self) -> Vec<(&'static str, String)> {
        let values = [self.p.get(), self.a.get(), self.h.get(), self.groups];
        let pairs = KIND.keys.iter().zip(values);
        pairs.map(|(&key, n)| (key, n.to_string())).collect()
    }

    /// Every group sees the same network, so the distances from one group are all of them.
    fn survey(&self) -> Survey {
        let [nodes, groups, a, p] =
            [self.elements(), self.groups, self.a.get(), self.p.get()].map(u64::from);
        let (mut router_hops, mut farthest) = (0, 0);
        for position in 0..self.a.get() {
            for (distance, routers) in (1..).zip(self.routers_by_distance(position)) {
                router_hops += distance * u64::from(routers);
                farthest = farthest.max(if routers > 0 { distance } else { 0 });
            }
        }
        let node_hops = 2 * u128::from(nodes * (nodes - 1));
        let total_hops = node_hops + u128::from(router_hops) * u128::from(groups * p * p);
        let ends_in_group = a * (a - 1) + u64::from(self.rounds) * (groups - 1);
        Survey {
            routers: self.routers().into(),
            links: nodes + groups * ends_in_group / 2,
            diameter: if nodes > 1 { 2 + farthest } else { 0 },
            mean_hops: mean_over_pairs(total_hops, self.elements()),
            exact: true,
        }
    }
}
