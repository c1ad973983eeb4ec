//! The dragonfly: groups of `a` routers, all linked to each other, with `h` global links a router.
//! A group's global links are numbered router by router.

mod global;
mod survey;
mod ways;

use super::sketch::element_links;
use super::{Arrangement, Bisection, Cable, Cabling, Kind, Sketch, Stretch};
use super::{Survey, Topology, Trunks};
use crate::keys::Keys;
use crate::units::{format_time, parse_bandwidth, parse_time};
use crate::{Bandwidth, SpecError, limits};
use global::GlobalLinks;
use std::ops::Range;
use strength_reduce::StrengthReducedU32;
use xsim_pdes::Time;

pub(super) const KIND: Kind = Kind {
    name: "dragonfly",
    keys: &[
        "p",
        "a",
        "h",
        "groups",
        "global-latency",
        "global-bandwidth",
    ],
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
    global: GlobalLinks,
    /// That of the links within a group, and that of those between groups.
    cables: [Cable; 2],
    has_global_bandwidth: bool,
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
        let local = Cable::read(keys)?;
        let global = Cable {
            latency: (keys.get("global-latency", parse_time)?).unwrap_or(local.latency),
            bandwidth: (keys.get("global-bandwidth", parse_bandwidth)?).unwrap_or(local.bandwidth),
        };
        Ok(Dragonfly {
            p: StrengthReducedU32::new(p),
            a: StrengthReducedU32::new(a),
            h: StrengthReducedU32::new(h),
            groups,
            global: GlobalLinks::new(a * h, groups),
            cables: [local, global],
            has_global_bandwidth: keys.has("global-bandwidth"),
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
        first..(first + self.h.get()).min(self.global.count())
    }

    /// The router that global link number `link` of `group` leads to.
    #[inline]
    fn far_end(&self, group: u32, link: u32) -> u32 {
        let (offset, far_link) = self.global.far_end(link);
        let far_group = group + offset + 1;
        let far_group = far_group.checked_sub(self.groups).unwrap_or(far_group);
        far_group * self.a.get() + far_link / self.h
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

    /// Whether a way may be two global links: not if that is slower than local, global, local.
    #[inline]
    fn takes_shortcuts(&self) -> bool {
        let [local, global] = self.cables.map(|cable| cable.latency);
        global <= local.saturating_add(local)
    }
}

impl Topology for Dragonfly {
    fn elements(&self) -> u32 {
        self.routers() * self.p.get()
    }

    fn hops(&self, from: u32, to: u32) -> u32 {
        2 * u32::from(from != to) + self.distance(from / self.p, to / self.p)
    }

    fn keys(&self) -> Vec<(&'static str, String)> {
        let [local, global] = self.cables;
        let sizes = [self.p.get(), self.a.get(), self.h.get(), self.groups];
        let values = sizes.map(|n| Some(n.to_string())).into_iter().chain([
            (global.latency != local.latency).then(|| format_time(global.latency)),
            (self.has_global_bandwidth).then(|| global.bandwidth.to_string()),
        ]);
        let pairs = KIND.keys.iter().zip(values);
        Vec::from_iter(pairs.filter_map(|(&key, value)| Some((key, value?))))
    }

    fn cabling(&self) -> Option<&dyn Cabling> {
        (self.cables[0] != self.cables[1]).then_some(self)
    }

    fn trunks(&self, bandwidth: Bandwidth, nics: u32) -> Option<Trunks> {
        let elements = self.p.get() * self.a.get();
        let offered = bandwidth.scaled(elements, 1).scaled(nics, 1);
        let bandwidth = self.cables[1].bandwidth.scaled(self.global.count(), 1);
        let trunks = Trunks::Even {
            elements,
            bandwidth,
        };
        (self.has_global_bandwidth && self.groups > 1 && bandwidth < offered).then_some(trunks)
    }

    fn survey(&self) -> Survey {
        survey::survey(self)
    }

    fn bisection(&self, bandwidth: Bandwidth, nics: u32) -> Option<Bisection> {
        Some(survey::bisection(self, bandwidth, nics))
    }

    fn sketch(&self) -> Sketch {
        let (first, group) = (self.elements(), self.a.get());
        let to_nodes = element_links(first, self.p.get());
        let mut sketch = Sketch::new(Arrangement::Circle { group }, to_nodes);
        let global_cable = u32::from(self.cabling().is_some());
        for router in 0..self.routers() {
            let local = (router - router % group..router).map(|end| (end, 0));
            let global = (self.links_of(router % group))
                .map(|link| (self.far_end(router / group, link), global_cable));
            let lower = local.chain(global).filter(|&(end, _)| end < router);
            (sketch.links).extend(lower.map(|(end, cable)| ([first + end, first + router], cable)));
        }
        sketch
    }
}

impl Cabling for Dragonfly {
    fn cables(&self) -> &[Cable] {
        &self.cables
    }

    fn stretch(&self, from: u32, to: u32) -> Stretch<'_> {
        let (local, global) = match (from / self.p, to / self.p) {
            (first, last) if first == last => (0, 0),
            (first, last) => {
                let way = self.shortest_way(first, last, 0);
                (way.local, way.global)
            }
        };
        Stretch::over(2 * u32::from(from != to) + local, &self.cables[0])
            .then(Stretch::over(global, &self.cables[1]))
    }

    fn least_latency(&self) -> Time {
        let [local, global] = self.cables.map(|cable| cable.latency);
        let steps = [
            (self.p.get() > 1).then_some(Time::ZERO),
            (self.a.get() > 1).then_some(local),
            (self.groups > 1).then_some(global),
        ];
        let between_routers = steps.into_iter().flatten().min().unwrap_or(Time::ZERO);
        (local.saturating_add(local)).saturating_add(between_routers)
    }

    fn element_bandwidth(&self) -> Bandwidth {
        self.cables[0].bandwidth
    }
}
