//! A graph's figures, from searches that start at every router with nodes.

use super::wires::Wires;
use crate::topology::figures::scattered;
use crate::topology::flood::{SOURCES, flood};
use crate::topology::{Arrangement, Precision, Sketch, Survey};

/// The links that the searches may follow. That covers any graph of 10,000 switches in common use.
const EFFORT: u64 = 1 << 30;

pub(super) fn survey(wires: &Wires) -> Survey {
    let routers = wires.routers.len() as u32;
    // How many nodes a router has, and the links between it and each.
    let ends = Vec::from_iter(
        (0..)
            .zip(&wires.routers)
            .map(|(at, router)| (u64::from(router.nodes), u64::from(at >= wires.own_routers))),
    );
    let mut sources = Vec::from_iter((0..routers).filter(|&at| ends[at as usize].0 > 0));
    sources.sort_by_key(|&at| ends[at as usize]);
    let alike = sources.chunk_by(|&a, &b| ends[a as usize] == ends[b as usize]);
    let mut floods = Vec::from_iter((0..).zip(alike.flat_map(|alike| alike.chunks(SOURCES))));
    floods.sort_by_key(|&(index, _)| scattered(index, u32::MAX));
    let (mut total, mut pairs, mut diameter, mut spent) = (0u128, 0u128, 0, 0);
    let mut add = |hops: u64, count: u64| {
        (total, pairs) = (
            total + u128::from(hops) * u128::from(count),
            pairs + u128::from(count),
        );
        diameter = diameter.max(if count > 0 { hops } else { 0 });
    };
    let mut precision = Precision::Exact;
    for (_, sources) in floods {
        if spent > EFFORT {
            precision = Precision::Sampled;
            break;
        }
        let (nodes, own_link) = ends[sources[0] as usize];
        add(2, sources.len() as u64 * nodes * (nodes - 1));
        let neighbours = |at: u32| {
            wires.routers[at as usize]
                .neighbours
                .iter()
                .map(|&end| end.into())
        };
        spent += flood(sources, routers, neighbours, |at, distance, count| {
            let (far_nodes, far_link) = ends[at as usize];
            add(own_link + distance + far_link, count * nodes * far_nodes);
        });
    }
    Survey {
        routers: (routers - wires.own_routers).into(),
        links: wires.links,
        diameter,
        mean_hops: total as f64 / pairs.max(1) as f64,
        precision,
    }
}

/// Rows, unless they would put all routers side by side.
pub(super) fn sketch(wires: &Wires) -> Sketch {
    let vertex = |router: usize| match (router as u32).checked_sub(wires.own_routers) {
        Some(switch) => wires.nodes.len() as u32 + switch,
        None => wires.routers[router].home,
    };
    let mut links = Vec::new();
    for (number, node) in (0..).zip(&wires.nodes) {
        let cable = wires.routers[node.router as usize]
            .cables
            .get(node.port as usize);
        links.extend(cable.map(|&cable| ([number, vertex(node.router as usize)], cable)));
    }
    for (at, router) in wires.routers.iter().enumerate() {
        let lower = router.links().filter(|&(end, _)| end < at);
        links.extend(lower.map(|(end, cable)| ([vertex(end), vertex(at)], cable as u32)));
    }
    let is_flat = wires.routers.len() > 2 && wires.routers.iter().all(|router| router.nodes > 0);
    let arrangement = match is_flat {
        true => Arrangement::Circle { group: 1 },
        false => Arrangement::Rows,
    };
    Sketch { arrangement, links }
}
