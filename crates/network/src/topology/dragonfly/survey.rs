//! A dragonfly's figures. Every group sees the same network, so the distances from one are all of them.

use super::Dragonfly;
use crate::Bandwidth;
use crate::topology::figures::mean_over_pairs;
use crate::topology::{Bisection, Precision, Survey, Topology};
use std::ops::Range;

/// The routers at one position in consecutive groups.
type Run = (u32, Range<u32>);

/// Adds the far ends of a router's global links. They come in few runs, however many they are.
fn add_far_ends(fly: &Dragonfly, router: u32, runs: &mut Vec<Run>) {
    let (group, h) = (router / fly.a, fly.h.get());
    let mut links = fly.links_of(router % fly.a);
    while !links.is_empty() {
        let (offset, far_link) = fly.global.far_end(links.start);
        let far_group = (group + offset + 1) % fly.groups;
        let length = (links.end.min(fly.global.end_of_run(links.start)) - links.start)
            .min(far_link % h + 1)
            .min(fly.groups - far_group);
        runs.push((far_link / h, far_group..far_group + length));
        links.start += length;
    }
}

fn distinct(mut items: Vec<u32>) -> Vec<u32> {
    items.sort_unstable();
    items.dedup();
    items
}

/// How many routers are one, two and three links from a router of group 0.
fn routers_by_distance(fly: &Dragonfly, position: u32) -> [u32; 3] {
    let a = fly.a.get();
    let far_ends = fly.links_of(position).map(|link| fly.far_end(0, link));
    let linked = distinct(far_ends.collect());
    let near_groups = distinct(linked.iter().map(|far| far / a).chain([0]).collect());
    let mut runs = Vec::new();
    if (near_groups.len() as u32) < fly.groups {
        let shortcuts = linked.iter().copied().filter(|_| fly.takes_shortcuts());
        (0..a)
            .chain(shortcuts)
            .for_each(|router| add_far_ends(fly, router, &mut runs));
    }
    runs.sort_unstable_by_key(|(position, groups)| (*position, groups.start));
    let far_before = |group| group - near_groups.partition_point(|&near| near < group) as u32;
    let (mut elsewhere, mut counted) = (0, (0, 0));
    for (position, groups) in runs {
        let (start, end) = ((position, groups.start), (position, groups.end));
        if end > counted {
            elsewhere += far_before(groups.end) - far_before(start.max(counted).1);
            counted = end;
        }
    }
    let within_one = a + linked.len() as u32;
    let within_two = a * near_groups.len() as u32 + elsewhere;
    let beyond = fly.routers() - within_two;
    [within_one - 1, within_two - within_one, beyond]
}

pub(super) fn survey(fly: &Dragonfly) -> Survey {
    let [nodes, groups, a, p] =
        [fly.elements(), fly.groups, fly.a.get(), fly.p.get()].map(u64::from);
    let (mut router_hops, mut farthest) = (0, 0);
    for position in 0..fly.a.get() {
        for (distance, routers) in (1..).zip(routers_by_distance(fly, position)) {
            router_hops += distance * u64::from(routers);
            farthest = farthest.max(if routers > 0 { distance } else { 0 });
        }
    }
    let node_hops = 2 * u128::from(nodes * (nodes - 1));
    let total_hops = node_hops + u128::from(router_hops) * u128::from(groups * p * p);
    let ends_in_group = a * (a - 1) + u64::from(fly.global.count());
    Survey {
        routers: fly.routers().into(),
        links: nodes + groups * ends_in_group / 2,
        diameter: if nodes > 1 { 2 + farthest } else { 0 },
        mean_hops: mean_over_pairs(total_hops, fly.elements()),
        precision: Precision::Exact,
    }
}

/// The cut between the first half of the routers and the rest, or that of half the nodes' own links.
pub(super) fn bisection(fly: &Dragonfly, bandwidth: Bandwidth, nics: u32) -> Bisection {
    let (half, a) = (fly.routers() / 2, fly.a.get());
    // In so many groups, the router that has this link is in the first half.
    let inside = |link| half / a + u32::from(link / fly.h < half % a);
    let cut_copies = |link| {
        let (offset, far_link) = fly.global.far_end(link);
        let far_groups = offset + 1..offset + 1 + inside(link);
        let within = |first: u32| {
            let end = far_groups.end.min(first + inside(far_link));
            end.saturating_sub(far_groups.start.max(first))
        };
        u64::from(inside(link) - within(0) - within(fly.groups))
    };
    let global: u64 = (0..fly.global.count()).map(cut_copies).sum();
    let of_nodes = |nodes: u32| f64::from(nodes) * f64::from(nics);
    let local =
        f64::from(half % a * (a - half % a)) + of_nodes(fly.routers() % 2 * (fly.p.get() / 2));
    let between_routers = local * bandwidth.bytes_per_second()
        + global as f64 * fly.cables[1].bandwidth.bytes_per_second();
    let at_nodes = of_nodes(fly.elements() / 2) * bandwidth.bytes_per_second();
    Bisection {
        bytes_per_second: between_routers.min(at_nodes),
        exact: false,
    }
}
