//! The ways that the `latency` model prices: the fewest links, then the least latency, then the widest.

use super::wires::Wires;
use crate::topology::Stretch;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;
use xsim_pdes::Time;

const UNREACHED: u16 = u16::MAX;

#[derive(Debug)]
pub(super) struct Ways {
    /// The cable of every link between routers, if they are alike.
    only_cable: Option<usize>,
    /// A row for each router that has been a destination. With one cable it holds every router's
    /// distance, and otherwise the port by which its way starts.
    rows: Vec<OnceLock<Box<[u16]>>>,
}

impl Ways {
    pub fn new(wires: &Wires) -> Ways {
        let mut cables =
            (wires.routers.iter().flat_map(|router| router.links())).map(|link| link.1);
        let first = cables.next().unwrap_or(0);
        Ways {
            only_cable: cables.all(|cable| cable == first).then_some(first),
            rows: wires.routers.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    pub fn between<'a>(&self, wires: &'a Wires, from: u32, to: u32) -> Stretch<'a> {
        let (mut at, to, mut stretch) = (from as usize, to as usize, Stretch::default());
        if let Some(cable) = self.only_cable.filter(|_| at != to) {
            let row = self.rows[to].get_or_init(|| distances(wires, to).0);
            return Stretch::over(row[at].into(), &wires.cables[cable]);
        }
        while at != to {
            let port = usize::from(self.rows[to].get_or_init(|| first_ports(wires, to))[at]);
            let router = &wires.routers[at];
            stretch = stretch.then(Stretch::over(
                1,
                &wires.cables[router.cables[port] as usize],
            ));
            at = router.neighbours[port].into();
        }
        stretch
    }
}

/// Each router's links to `target`, and the routers from the nearest to the farthest.
pub(super) fn distances(wires: &Wires, target: usize) -> (Box<[u16]>, Vec<u16>) {
    let mut distances = vec![UNREACHED; wires.routers.len()];
    let (mut found, mut next) = (vec![target as u16], 0);
    distances[target] = 0;
    while found.len() < distances.len() {
        let at = usize::from(found[next]);
        for &end in &wires.routers[at].neighbours {
            if distances[usize::from(end)] == UNREACHED {
                distances[usize::from(end)] = distances[at] + 1;
                found.push(end);
            }
        }
        next += 1;
    }
    (distances.into(), found)
}

fn first_ports(wires: &Wires, target: usize) -> Box<[u16]> {
    let (distances, found) = distances(wires, target);
    let (mut ports, mut best) = (vec![0; found.len()], vec![Stretch::default(); found.len()]);
    for at in found.into_iter().skip(1).map(usize::from) {
        let nearer = (wires.routers[at].links().enumerate())
            .filter(|(_, (end, _))| distances[*end] < distances[at])
            .map(|(port, (end, cable))| {
                (port, Stretch::over(1, &wires.cables[cable]).then(best[end]))
            });
        let choice = nearer.min_by_key(|(_, way)| (way.latency, Reverse(way.narrowest)));
        let (port, way) = choice.expect("some neighbour is nearer");
        (ports[at], best[at]) = (port as u16, way);
    }
    ports.into()
}

/// The least latency of any walk between two nodes: each router keeps the first node to reach it,
/// and the walk ends when another one does.
pub(super) fn least_latency(wires: &Wires) -> Time {
    let start = |node: u32| {
        let latency = wires.cable_of(node).map_or(Time::ZERO, |link| link.latency);
        Reverse((latency, wires.nodes[node as usize].router as usize, node))
    };
    let mut open = BinaryHeap::from_iter((0..wires.nodes.len() as u32).map(start));
    let (mut first, mut least) = (vec![None::<(Time, u32)>; wires.routers.len()], Time::NEVER);
    while let Some(Reverse((latency, at, node))) = open.pop()
        && latency < least
    {
        match first[at] {
            Some((_, same)) if same == node => {}
            Some((earlier, _)) => least = least.min(earlier.saturating_add(latency)),
            None => {
                first[at] = Some((latency, node));
                for (end, cable) in wires.routers[at].links() {
                    open.push(Reverse((
                        latency.saturating_add(wires.cables[cable].latency),
                        end,
                        node,
                    )));
                }
            }
        }
    }
    least
}
