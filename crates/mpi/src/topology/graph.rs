//! The `MPI_Graph_` functions, where every rank passes the whole graph.

use std::rc::Rc;

use xsim_base::CommRank;
use xsim_binding::{Array, Call, CommHandle, Out, consts};

use super::{fill, missing, place};
use crate::comm::topology::{Graph, Topology};
use crate::comm::{self, Comm, Creation};
use crate::group::{length_of, sharing};
use crate::{Error, Result};

fn graph_of(comm: &Comm) -> Result<&Graph> {
    match comm.topology().map(AsRef::as_ref) {
        Some(Topology::Graph(graph)) => Ok(graph),
        _ => Err(missing("graph")),
    }
}

pub fn create(
    comm: CommHandle,
    nodes: i32,
    ends: Array<i32>,
    edges: Array<i32>,
    _reorder: bool,
    created: Out<CommHandle>,
) -> Result<()> {
    created.set(CommHandle::NULL);
    let parent = comm::resolve_intra(comm)?;
    let nodes = length_of(ends, nodes, "index")?;
    let rank = place(&parent, nodes as u64)?;
    let edge_count = nodes.checked_sub(1).map(|last| ends.get(last));
    let creation = Creation::begin(&parent, Call::GraphCreate, (nodes, edge_count));
    // The first rank in each native process reads it all. The others check only their own rows,
    // or the work would grow with the square of the size.
    let key = sharing::digest((creation.origin(), nodes, edge_count));
    let topology = match sharing::find(key) {
        Some(topology) => topology,
        None => Rc::new(Topology::Graph(Graph::read(nodes, ends, edges)?)),
    };
    sharing::publish(key, &topology);
    let differs = matches!((&*topology, rank), (Topology::Graph(graph), Some(rank)) if !graph.has_same_row(rank, ends, edges));
    creation.synchronise()?;
    if differs {
        return Err(Error::new(
            consts::ERR_ARG,
            "the ranks passed different graphs",
        ));
    }
    let members = || parent.group().prefix(nodes as u32);
    created.set(rank.map_or(CommHandle::NULL, |rank| {
        creation.intracomm(members(), rank, Some(topology))
    }));
    Ok(())
}

pub fn map(
    comm: CommHandle,
    nodes: i32,
    ends: Array<i32>,
    _edges: Array<i32>,
    rank: Out<i32>,
) -> Result<()> {
    let place = place(
        &comm::resolve_intra(comm)?,
        length_of(ends, nodes, "index")? as u64,
    )?;
    rank.set(place.map_or(consts::UNDEFINED, CommRank::signed));
    Ok(())
}

pub fn dims_get(comm: CommHandle, nodes: Out<i32>, edges: Out<i32>) -> Result<()> {
    let comm = comm::resolve(comm)?;
    let graph = graph_of(&comm)?;
    nodes.set(graph.ends.len() as i32);
    edges.set(graph.edges.len() as i32);
    Ok(())
}

pub fn get(
    comm: CommHandle,
    node_room: i32,
    edge_room: i32,
    ends: Array<i32>,
    edges: Array<i32>,
) -> Result<()> {
    let comm = comm::resolve(comm)?;
    let graph = graph_of(&comm)?;
    fill(ends, node_room, "index", graph.ends.iter().copied())?;
    fill(edges, edge_room, "edges", graph.edges.iter().copied())
}

pub fn neighbors_count(comm: CommHandle, rank: i32, count: Out<i32>) -> Result<()> {
    let comm = comm::resolve(comm)?;
    count.set(
        graph_of(&comm)?
            .neighbours(comm.group().check_rank(rank)?)
            .len() as i32,
    );
    Ok(())
}

pub fn neighbors(comm: CommHandle, rank: i32, room: i32, neighbours: Array<i32>) -> Result<()> {
    let comm = comm::resolve(comm)?;
    let row = graph_of(&comm)?.neighbours(comm.group().check_rank(rank)?);
    fill(neighbours, room, "neighbors", row.iter().copied())
}
