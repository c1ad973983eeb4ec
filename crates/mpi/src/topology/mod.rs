//! The calls that make and describe process topologies. Ranks are never reordered.

mod balance;
pub mod cartesian;
pub mod distributed;
pub mod graph;

use xsim_base::CommRank;
use xsim_binding::{Array, CommHandle, Out, consts};

use crate::comm::topology::{Link, Topology};
use crate::comm::{self, Comm};
use crate::group::length_of;
use crate::{Error, Result};

/// A rank's neighbours, in the order of the neighbourhood collectives' buffers.
pub struct Neighbours {
    pub sources: Vec<i32>,
    pub destinations: Vec<i32>,
    pub cartesian: bool,
}

impl Comm {
    pub fn neighbours(&self) -> Result<Neighbours> {
        let both_ways = |ranks: Vec<i32>, cartesian| Neighbours {
            sources: ranks.clone(),
            destinations: ranks,
            cartesian,
        };
        match self.topology().map(AsRef::as_ref) {
            Some(Topology::Cartesian(grid)) => Ok(both_ways(grid.neighbours(self.rank()), true)),
            Some(Topology::Graph(graph)) => {
                Ok(both_ways(graph.neighbours(self.rank()).to_vec(), false))
            }
            Some(Topology::Distributed(adjacency)) => {
                let ranks = |links: &[Link]| links.iter().map(|link| link.rank).collect();
                Ok(Neighbours {
                    sources: ranks(&adjacency.sources),
                    destinations: ranks(&adjacency.destinations),
                    cartesian: false,
                })
            }
            None => Err(missing("process")),
        }
    }
}

pub fn test(comm: CommHandle, kind: Out<i32>) -> Result<()> {
    kind.set(match comm::resolve(comm)?.topology().map(AsRef::as_ref) {
        Some(Topology::Cartesian(_)) => consts::CART,
        Some(Topology::Graph(_)) => consts::GRAPH,
        Some(Topology::Distributed(_)) => consts::DIST_GRAPH,
        None => consts::UNDEFINED,
    });
    Ok(())
}

fn missing(kind: &str) -> Error {
    Error::new(
        consts::ERR_TOPOLOGY,
        format!("the communicator has no {kind} topology"),
    )
}

/// Stores as many of `values` as the array has room for.
fn fill<T: xsim_binding::Element>(
    array: Array<T>,
    room: i32,
    name: &str,
    values: impl ExactSizeIterator<Item = T>,
) -> Result<()> {
    let count = length_of(array, room.min(values.len() as i32), name)?;
    for (position, value) in values.take(count).enumerate() {
        array.set(position, value);
    }
    Ok(())
}

/// The caller's rank in a topology of `size` ranks, which must fit in `comm`.
fn place(comm: &Comm, size: u64) -> Result<Option<CommRank>> {
    if size > comm.size().into() {
        let detail = format!(
            "the topology has {size} ranks, but the communicator only {}",
            comm.size()
        );
        return Err(Error::new(consts::ERR_ARG, detail));
    }
    Ok(Some(comm.rank()).filter(|&rank| u64::from(rank.get()) < size))
}
