//! Shortest ways between the routers of a dragonfly.

use super::Dragonfly;
use strength_reduce::StrengthReducedU32;

/// The first port of a way, and its links of each kind.
#[derive(Clone, Copy)]
pub struct Way {
    pub port: u32,
    pub local: u32,
    pub global: u32,
}

#[inline]
fn pick(mut items: impl Iterator<Item = u32> + Clone, choice: u32) -> Option<u32> {
    let index = choice.checked_rem(items.clone().count() as u32)?;
    items.nth(index as usize)
}

impl Dragonfly {
    /// That of the links from `group` to a different group.
    #[inline]
    fn offset(&self, group: u32, far_group: u32) -> u32 {
        (far_group.checked_sub(group + 1)).unwrap_or_else(|| far_group + self.groups - 1 - group)
    }

    /// The global links from `router` to a different group.
    #[inline]
    fn links_to(&self, router: u32, far_group: u32) -> impl Iterator<Item = u32> + Clone {
        let (group, position) = StrengthReducedU32::div_rem(router, self.a);
        (self.global).with(self.offset(group, far_group), self.links_of(position))
    }

    /// The global links from `from` to `to`, a router of a different group.
    #[inline]
    fn links_between(&self, from: u32, to: u32) -> impl Iterator<Item = u32> + Clone {
        let links = self.links_to(from, to / self.a);
        links.filter(move |&link| self.far_end(from / self.a, link) == to)
    }

    /// A shortest way between two different routers. `choice` picks among several. The way is
    /// local-global-local with any part left out, or global-global.
    #[inline]
    pub fn shortest_way(&self, from: u32, to: u32, choice: u32) -> Way {
        let (group, position) = StrengthReducedU32::div_rem(from, self.a);
        let (far_group, far_position) = StrengthReducedU32::div_rem(to, self.a);
        let way = |port, local, global| Way {
            port,
            local,
            global,
        };
        if group == far_group {
            return way(far_position, 1, 0);
        }
        let global_port = |link| self.a.get() + link % self.h;
        if let Some(link) = pick(self.links_between(from, to), choice) {
            return way(global_port(link), 0, 1);
        }
        if let Some(link) = pick(self.links_to(from, far_group), choice) {
            return way(global_port(link), 1, 1);
        }
        if let Some(link) = pick(self.links_to(to, group), choice) {
            return way(self.far_end(far_group, link) % self.a, 1, 1);
        }
        let next_to_target = |&link: &u32| {
            let between = self.far_end(group, link);
            self.links_between(between, to).next().is_some()
        };
        if self.takes_shortcuts()
            && let Some(link) = self.links_of(position).find(next_to_target)
        {
            return way(global_port(link), 0, 2);
        }
        let link = self.global.choose(self.offset(group, far_group), choice);
        way(link / self.h, 2, 1)
    }

    #[inline]
    pub fn distance(&self, from: u32, to: u32) -> u32 {
        if from == to {
            return 0;
        }
        let way = self.shortest_way(from, to, 0);
        way.local + way.global
    }

    /// Two groups that got no spare link would hold up all the others. So half of the choices between
    /// them take an equally short way through a third group that has a spare link to both. This is
    /// that way's last router before `to`, which is one local and one global link from `from`.
    #[inline]
    pub fn bypass(&self, from: u32, to: u32, choice: impl FnOnce() -> u32) -> Option<u32> {
        let (group, far_group) = (from / self.a, to / self.a);
        let is_thin = |from, to| self.global.is_thin(self.offset(from, to));
        let is_wanted = group != far_group
            && is_thin(group, far_group)
            && self.cables[1].latency <= self.cables[0].latency;
        let choice = is_wanted.then(choice)?;
        if choice % 2 == 0 || self.distance(from, to) < 3 {
            return None;
        }
        let serves = |&last: &u32| {
            let between = last / self.a;
            let has_link = |router, group| self.links_to(router, group).next().is_some();
            !is_thin(group, between)
                && !is_thin(between, far_group)
                && (has_link(from, between) || has_link(last, group))
        };
        let linked = (self.links_of(to % self.a)).map(|link| self.far_end(far_group, link));
        pick(linked.filter(serves), choice / 2)
    }
}
