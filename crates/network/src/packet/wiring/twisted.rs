//! Shortest-path routing on twisted tori.
//!
//! Without its seams the graph is a mesh, which a packet walks in dimension order. Each seam that it
//! crosses moves it to the next channel, so no channel waits in a circle. Searches from a sample of
//! the elements find how many channels that takes; a packet on the last one stays in the mesh.

use super::{Choice, Gateway, Query, Shape, Step, Wiring, opposite};
use crate::topology::{Topology, TwistedTorus};
use std::any::Any;
use std::sync::Arc;

/// Elements to visit over all the searches. That is every pair in a torus of up to 1,024.
const VISITS: u32 = 1 << 20;
const MOST_CROSSINGS: u32 = 15;
/// An element has a link up and one down in each dimension, and at most one more over its seam.
const PORTS_PER_DIMENSION: u32 = 3;

pub(super) struct Seams {
    torus: Arc<TwistedTorus>,
    crossings: u32,
}

impl Seams {
    pub fn new(topology: Arc<dyn Any + Send + Sync>) -> Option<Seams> {
        let torus: Arc<TwistedTorus> = topology.downcast().ok()?;
        let elements = torus.elements();
        let searches = (VISITS / elements).clamp(1, elements);
        let targets = (0..searches).map(|index| index * (elements / searches));
        let crossings = targets.map(|target| most_crossings(&torus, target)).max();
        Some(Seams {
            crossings: crossings.unwrap_or(0).min(MOST_CROSSINGS),
            torus,
        })
    }

    fn element_port(&self) -> u32 {
        PORTS_PER_DIMENSION * self.torus.axes().len() as u32
    }
}

/// The neighbours that are not over a seam, in dimension order.
fn mesh_neighbours(torus: &TwistedTorus, element: u32) -> impl Iterator<Item = u32> {
    let (mut rest, mut next_stride) = (element, 1);
    torus.axes().iter().flat_map(move |axis| {
        let (coordinate, stride) = (axis.take_coordinate(&mut rest), next_stride);
        next_stride *= axis.size();
        let below = (coordinate > 0).then(|| element - stride);
        let above = (coordinate + 1 < axis.size()).then(|| element + stride);
        below.into_iter().chain(above)
    })
}

fn mesh_distance(torus: &TwistedTorus, mut from: u32, mut to: u32) -> u32 {
    let axes = torus.axes().iter();
    axes.map(|axis| (axis.take_coordinate(&mut from)).abs_diff(axis.take_coordinate(&mut to)))
        .sum()
}

/// The next element on the way, and whether it is over a seam. Steps in the mesh commute, so always
/// taking the first that gets nearer keeps them in dimension order.
fn next_element(torus: &TwistedTorus, from: u32, distance: impl Fn(u32) -> u32) -> (u32, bool) {
    let here = distance(from);
    let nearer = |&next: &u32| distance(next) < here;
    match mesh_neighbours(torus, from).find(nearer) {
        Some(next) => (next, false),
        None => {
            let next = torus.neighbours(from).find(nearer);
            (next.expect("some neighbour is nearer"), true)
        }
    }
}

/// The most seams that any way to `target` crosses.
fn most_crossings(torus: &TwistedTorus, target: u32) -> u32 {
    let elements = torus.elements() as usize;
    let (mut distances, mut crossings) = (vec![u32::MAX; elements], vec![0; elements]);
    let mut found = vec![target];
    distances[target as usize] = 0;
    for index in 0..elements {
        let element = found[index];
        if element != target {
            let (next, over_seam) = next_element(torus, element, |at| distances[at as usize]);
            crossings[element as usize] = crossings[next as usize] + u32::from(over_seam);
        }
        for neighbour in torus.neighbours(element) {
            if distances[neighbour as usize] == u32::MAX {
                distances[neighbour as usize] = distances[element as usize] + 1;
                found.push(neighbour);
            }
        }
    }
    crossings.into_iter().fold(0, u32::max)
}

impl Wiring for Seams {
    fn shape(&self) -> Shape {
        Shape {
            routers: self.torus.elements().into(),
            ports: u64::from(self.element_port()) + 1,
            channels: self.crossings + 1,
            links: 2 * self.torus.links(),
            direct: true,
            gateway: Gateway::FirstRouter,
            choice: Choice::Fixed,
        }
    }

    /// The course is the number of seams crossed.
    fn route(&self, query: Query) -> Step {
        let (torus, from, target) = (&*self.torus, query.router, query.target);
        if from == target {
            let port = self.element_port();
            return Step::Arrived { port };
        }
        let (router, over_seam) = if query.packet.course < self.crossings {
            next_element(torus, from, |at| torus.hops(at, target))
        } else {
            next_element(torus, from, |at| mesh_distance(torus, at, target))
        };
        query.packet.course += u32::from(over_seam);
        let port = torus.neighbours(from).position(|end| end == router);
        Step::Router {
            port: port.expect("the next element is a neighbour") as u32,
            router,
            channel: query.packet.course as u8,
        }
    }

    /// Halfway along the last dimension.
    fn worst_partner(&self, element: u32) -> u32 {
        opposite(element, self.torus.elements())
    }
}
