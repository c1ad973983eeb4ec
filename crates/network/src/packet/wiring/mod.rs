//! The routers of one level, and how a packet finds its way through them without deadlock.

mod detour;
mod fattree;
mod graph;
mod grid;
mod tree;
mod twisted;

use super::event::Packet;
use super::ports::Outputs;
use crate::topology::{Dragonfly, FatTree, Grid, SlimFly, Star, Tree};
use crate::{Level, Routing, SpecError};
use rand_xoshiro::rand_core::{RngCore, SeedableRng};
use std::any::Any;
use std::sync::Arc;
use xsim_pdes::RandomStream;

/// The target of a packet that leaves a level through [`Gateway::Root`].
pub(super) const ROOT: u32 = u32::MAX;

/// Where an inner level meets the one outside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Gateway {
    /// Router 0, which packets reach by aiming at [`ROOT`].
    Root,
    /// Element 0, which is router 0 as well.
    FirstRouter,
    /// Element 0, which is a leaf. It gets a router of its own, the relay.
    FirstLeaf,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub routers: u64,
    /// Outputs of each router, those to elements included.
    pub ports: u64,
    pub channels: u32,
    /// Each direction counts.
    pub links: u64,
    /// Whether each element is its own router, with no link between the two.
    pub direct: bool,
    pub gateway: Gateway,
    pub choice: Choice,
}

/// What a packet's way depends on, besides its two ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Choice {
    Fixed,
    Random,
    /// The queues that it finds.
    Adaptive,
}

/// A packet at a router, numbered within its level, on its way to the element `target`.
pub(super) struct Query<'a> {
    pub router: u32,
    pub target: u32,
    pub packet: &'a mut Packet,
    /// `None` asks for a shortest way.
    pub outputs: Option<&'a Outputs<'a>>,
    pub seed: u64,
}

impl Query<'_> {
    #[inline]
    fn flow(&self, salt: u32) -> u32 {
        flow(self.packet, salt)
    }
}

/// A hash that all the packets of one pair of ranks share.
#[inline]
pub(super) fn flow(packet: &Packet, salt: u32) -> u32 {
    let pair = u64::from(packet.source) << u32::BITS | u64::from(packet.destination);
    let salt = u64::from(salt).wrapping_mul(0xD1B5_4A32_D192_ED03);
    (RandomStream::seed_from_u64(pair ^ salt).next_u64() >> u32::BITS) as u32
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    Router { port: u32, router: u32, channel: u8 },
    Arrived { port: u32 },
}

pub(super) trait Wiring {
    fn shape(&self) -> Shape;

    /// The router that an element sends to: itself, in a direct network.
    fn router_of(&self, element: u32) -> u32 {
        element
    }

    /// An element near the router, which decides the process that holds it. That of a gateway is 0.
    fn home(&self, router: u32) -> u32 {
        router
    }

    /// In a network that is not direct, so many of the first routers still stand at an element.
    fn own_routers(&self) -> u32 {
        0
    }

    /// How many times each link between routers is there.
    fn rails(&self) -> u32 {
        1
    }

    /// The place of a port's link among the level's cables. Asked only if it has a cabling.
    fn cable(&self, _router: u32, _port: u32) -> u32 {
        0
    }

    fn route(&self, query: Query) -> Step;

    /// A permutation of the elements that is hard on minimal routing.
    fn worst_partner(&self, element: u32) -> u32;
}

/// The element half the level away.
fn opposite(element: u32, elements: u32) -> u32 {
    ((u64::from(element) + u64::from(elements / 2)) % u64::from(elements)) as u32
}

/// Refuses a routing that is not known to be free of deadlock on the level's topology.
pub(super) fn of_level(level: &Level) -> Result<Box<dyn Wiring>, SpecError> {
    use Routing::{DimensionOrder, Ecmp, Minimal, Ugal, Valiant};
    let among = |offered: &[Routing]| match level.routing.unwrap_or(offered[0]) {
        routing if offered.contains(&routing) => Ok(routing),
        routing => {
            let names: Vec<_> = offered.iter().map(Routing::to_string).collect();
            Err(SpecError::new(format!(
                "the packet model has no deadlock-free {routing} routing on a {}; choose from: {}",
                level.kind,
                names.join(", ")
            )))
        }
    };
    let links = || 2 * level.topology.survey().links;
    if let Some(grid) = level.topology_as::<Grid>() {
        among(&[DimensionOrder, Minimal])?;
        Ok(Box::new(grid.clone()))
    } else if level.topology_as::<Star>().is_some() {
        among(&[Minimal, Ecmp])?;
        Ok(Box::new(tree::Rows::new(level.elements(), u32::MAX, 1)))
    } else if let Some(tree) = level.topology_as::<Tree>() {
        among(&[Minimal, Ecmp])?;
        let rows = tree::Rows::new(level.elements(), tree.degree(), tree.height());
        Ok(Box::new(rows))
    } else if let Some(tree) = level.topology_as::<FatTree>() {
        among(&[Ecmp, Minimal])?;
        Ok(Box::new(fattree::Clos::new(tree, level.nics)))
    } else if let Some(&graph) = level.topology_as::<Dragonfly>() {
        let routing = among(&[Minimal, Valiant, Ugal])?;
        Ok(Box::new(detour::Detours::new(graph, routing, links())))
    } else if let Some(graph) = level.topology_as::<SlimFly>() {
        let (graph, routing) = (graph.clone(), among(&[Minimal, Valiant, Ugal])?);
        Ok(Box::new(detour::Detours::new(graph, routing, links())))
    } else if let Ok(graph) = (level.topology.clone() as Arc<dyn Any + Send + Sync>).downcast() {
        among(&[Ecmp, Minimal])?;
        Ok(Box::new(graph::Tables::new(graph)?))
    } else if let Some(seams) = twisted::Seams::new(level.topology.clone()) {
        among(&[DimensionOrder, Minimal])?;
        Ok(Box::new(seams))
    } else {
        let kind = level.kind;
        Err(SpecError::new(format!(
            "the packet model has no deadlock-free routing on a {kind}"
        )))
    }
}
