//! The shapes that a level can have. All but a graph compute their distances, and store no table.

mod cables;
mod dims;
mod dragonfly;
mod fattree;
mod figures;
mod flood;
mod galois;
mod graph;
mod grid;
mod sketch;
mod slimfly;
mod star;
mod tree;
mod twisted;

pub(crate) use cables::DEFAULT_LATENCY;
pub use cables::{Cable, Cabling, Stretch, Trunks};
pub use dragonfly::Dragonfly;
pub use fattree::FatTree;
pub use figures::{Bisection, GatewayHops, Precision, Survey};
pub(crate) use graph::Course;
pub use graph::Graph;
pub use grid::{Axis, Grid, Wrap};
pub use sketch::{Arrangement, Sketch};
pub use slimfly::SlimFly;
pub use star::Star;
pub use tree::Tree;
pub use twisted::TwistedTorus;

use crate::keys::Keys;
use crate::{Bandwidth, SpecError};
use std::any::Any;
use std::fmt::Debug;

/// A graph that joins elements, which are numbered from zero.
pub trait Topology: Any + Debug + Send + Sync {
    fn elements(&self) -> u32;

    /// The links on a shortest way; zero from an element to itself.
    fn hops(&self, from: u32, to: u32) -> u32;

    /// No element may be nearer to the gateway than element 0.
    fn hops_to_gateway(&self, element: u32) -> u32 {
        self.hops(element, 0)
    }

    fn hops_from_gateway(&self, element: u32) -> u32 {
        self.hops_to_gateway(element)
    }

    /// The fewest hops between two different elements. Asked only when there are two.
    fn least_hops(&self) -> u32 {
        self.hops(0, 1)
    }

    /// The keys that rebuild this shape. A `bandwidth` at their end stands for the level's.
    fn keys(&self) -> Vec<(&'static str, String)>;

    /// Given unless every link has the level's latency and bandwidth.
    fn cabling(&self) -> Option<&dyn Cabling> {
        None
    }

    /// What `loggp` shares besides the elements' ports. The arguments are the level's.
    fn trunks(&self, _bandwidth: Bandwidth, _nics: u32) -> Option<Trunks> {
        None
    }

    /// What the user should know of how it was read.
    fn warnings(&self) -> &[String] {
        &[]
    }

    /// What its file calls a vertex. The elements come first, and then the routers that hold none.
    fn name(&self, _vertex: u32) -> Option<&str> {
        None
    }

    fn survey(&self) -> Survey;

    fn gateway_hops(&self) -> GatewayHops {
        let both_ways = |element| {
            [
                self.hops_to_gateway(element),
                self.hops_from_gateway(element),
            ]
        };
        GatewayHops::measure(self.elements(), both_ways)
    }

    /// Given where it is known. Asked only when there are two elements.
    fn bisection(&self, _bandwidth: Bandwidth, _nics: u32) -> Option<Bisection> {
        None
    }

    /// Asked only of a small topology.
    fn sketch(&self) -> Sketch;
}

/// A row of the table that the parser reads.
pub(crate) struct Kind {
    pub name: &'static str,
    /// Besides those that every level takes.
    pub keys: &'static [&'static str],
    pub build: fn(&Keys) -> Result<Box<dyn Topology>, SpecError>,
}

pub(crate) const KINDS: &[Kind] = &[
    star::KIND,
    grid::RING,
    grid::MESH,
    grid::TORUS,
    twisted::KIND,
    tree::KIND,
    fattree::KIND,
    dragonfly::KIND,
    slimfly::KIND,
    graph::KIND,
];
