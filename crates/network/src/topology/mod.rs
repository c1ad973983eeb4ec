//! The shapes that a level can have. Each computes its distances; none stores a table of pairs.

mod dims;
mod dragonfly;
mod fattree;
mod galois;
mod grid;
mod slimfly;
mod star;
mod tree;
mod twisted;

pub use dragonfly::Dragonfly;
pub use fattree::FatTree;
pub use grid::{Axis, Grid, Wrap};
pub use slimfly::SlimFly;
pub use star::Star;
pub use tree::Tree;
pub use twisted::TwistedTorus;

use crate::SpecError;
use crate::keys::Keys;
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

    /// The keys that rebuild this shape.
    fn keys(&self) -> Vec<(&'static str, String)>;

    fn survey(&self) -> Survey;
}

/// The size and the distances of a topology, or of a whole network.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Survey {
    /// Vertices that hold no element. Rings, meshes and tori have none.
    pub routers: u64,
    /// A link that works both ways counts once.
    pub links: u64,
    pub diameter: u64,
    /// Over ordered pairs of different elements; zero if there is only one.
    pub mean_hops: f64,
    /// If not, the distances come from a sample, and the diameter is a lower bound.
    pub exact: bool,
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
];

/// The mean over ordered pairs of different elements, from the sum over them.
pub(crate) fn mean_over_pairs(total_hops: u128, elements: u32) -> f64 {
    let pairs = u64::from(elements) * u64::from(elements - 1);
    total_hops as f64 / pairs.max(1) as f64
}
