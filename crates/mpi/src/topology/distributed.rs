//! The `MPI_Dist_graph_` functions, where a rank keeps only its own edges.

use std::ops::Range;
use std::rc::Rc;

use xsim_binding::{Array, Call, CommHandle, InfoHandle, Out, consts};
use xsim_engine::Contributions;

use super::{fill, missing};
use crate::comm::topology::{Adjacency, Link, Topology};
use crate::comm::{self, Comm, Creation};
use crate::group::length_of;
use crate::{Error, Result, info};

impl Adjacency {
    fn attach(self, parent: &Comm, creation: &Creation) -> CommHandle {
        let topology = Rc::new(Topology::Distributed(self));
        creation.intracomm(parent.group().clone(), parent.rank(), Some(topology))
    }
}

/// Every edge of a graph, under each of its ends, in the order they were given.
struct Edges {
    incoming: Vec<(i32, Link)>,
    outgoing: Vec<(i32, Link)>,
}

impl Edges {
    fn new(given: &Contributions) -> Self {
        let (mut incoming, mut outgoing) = (Vec::new(), Vec::new());
        for words in given
            .iter()
            .flat_map(|edges| edges.as_chunks().0.as_chunks::<3>().0)
        {
            let [from, to, weight] = words.map(i32::from_le_bytes);
            incoming.push((to, Link { rank: from, weight }));
            outgoing.push((from, Link { rank: to, weight }));
        }
        incoming.sort_by_key(|&(end, _)| end);
        outgoing.sort_by_key(|&(end, _)| end);
        Self { incoming, outgoing }
    }
}

fn links_of(edges: &[(i32, Link)], rank: i32) -> Box<[Link]> {
    let from_rank = &edges[edges.partition_point(|&(end, _)| end < rank)..];
    from_rank
        .iter()
        .map_while(|&(end, link)| (end == rank).then_some(link))
        .collect()
}

fn read_links(
    comm: &Comm,
    ranks: Array<i32>,
    weights: Array<i32>,
    positions: Range<usize>,
) -> Result<Box<[Link]>> {
    let read = |position| {
        if ranks.is_null() || weights.is_null() {
            return Err(Error::new(
                consts::ERR_ARG,
                "an array of ranks or weights is a null pointer",
            ));
        }
        let rank = ranks.get(position);
        if rank != consts::PROC_NULL {
            comm.group().check_rank(rank)?;
        }
        match if weights.is_unweighted() {
            1
        } else {
            weights.get(position)
        } {
            weight @ 0.. => Ok(Link { rank, weight }),
            weight => Err(Error::new(
                consts::ERR_ARG,
                format!("the weight {weight} is negative"),
            )),
        }
    };
    positions.map(read).collect()
}

pub fn create_adjacent(
    comm: CommHandle,
    indegree: i32,
    sources: Array<i32>,
    source_weights: Array<i32>,
    outdegree: i32,
    destinations: Array<i32>,
    destination_weights: Array<i32>,
    hints: InfoHandle,
    _reorder: bool,
    created: Out<CommHandle>,
) -> Result<()> {
    let parent = comm::resolve_intra(comm)?;
    info::read(hints)?;
    let incoming = 0..length_of(sources, indegree, "sources")?;
    let outgoing = 0..length_of(destinations, outdegree, "destinations")?;
    let adjacency = Adjacency {
        sources: read_links(&parent, sources, source_weights, incoming)?,
        destinations: read_links(&parent, destinations, destination_weights, outgoing)?,
        weighted: !source_weights.is_unweighted(),
    };
    let creation = Creation::begin(&parent, Call::DistGraphCreateAdjacent, ());
    creation.synchronise()?;
    created.set(adjacency.attach(&parent, &creation));
    Ok(())
}

pub fn create(
    comm: CommHandle,
    count: i32,
    sources: Array<i32>,
    degrees: Array<i32>,
    destinations: Array<i32>,
    weights: Array<i32>,
    hints: InfoHandle,
    _reorder: bool,
    created: Out<CommHandle>,
) -> Result<()> {
    let parent = comm::resolve_intra(comm)?;
    info::read(hints)?;
    length_of(degrees, count, "degrees")?;
    let (mut given, mut start) = (Vec::new(), 0);
    for position in 0..length_of(sources, count, "sources")? {
        let source = parent.group().check_rank(sources.get(position))?.signed();
        let end = start + length_of(destinations, degrees.get(position), "destinations")?;
        for Link { rank, weight } in read_links(&parent, destinations, weights, start..end)? {
            given.extend([source, rank, weight].map(i32::to_le_bytes).as_flattened());
        }
        start = end;
    }
    let creation = Creation::begin(&parent, Call::DistGraphCreate, ());
    let edges = creation.allgather(given, Edges::new)?;
    let adjacency = Adjacency {
        sources: links_of(&edges.incoming, parent.rank().signed()),
        destinations: links_of(&edges.outgoing, parent.rank().signed()),
        weighted: !weights.is_unweighted(),
    };
    created.set(adjacency.attach(&parent, &creation));
    Ok(())
}

fn adjacency_of(comm: &Comm) -> Result<&Adjacency> {
    match comm.topology().map(AsRef::as_ref) {
        Some(Topology::Distributed(adjacency)) => Ok(adjacency),
        _ => Err(missing("distributed graph")),
    }
}

pub fn neighbors_count(
    comm: CommHandle,
    indegree: Out<i32>,
    outdegree: Out<i32>,
    weighted: Out<bool>,
) -> Result<()> {
    let comm = comm::resolve(comm)?;
    let adjacency = adjacency_of(&comm)?;
    indegree.set(adjacency.sources.len() as i32);
    outdegree.set(adjacency.destinations.len() as i32);
    weighted.set(adjacency.weighted);
    Ok(())
}

pub fn neighbors(
    comm: CommHandle,
    source_room: i32,
    sources: Array<i32>,
    source_weights: Array<i32>,
    destination_room: i32,
    destinations: Array<i32>,
    destination_weights: Array<i32>,
) -> Result<()> {
    let comm = comm::resolve(comm)?;
    let adjacency = adjacency_of(&comm)?;
    let report = |links: &[Link], room, ranks, weights: Array<i32>| {
        if adjacency.weighted && !weights.is_unweighted() {
            fill(
                weights,
                room,
                "an array of weights",
                links.iter().map(|link| link.weight),
            )?;
        }
        fill(
            ranks,
            room,
            "an array of neighbours",
            links.iter().map(|link| link.rank),
        )
    };
    report(&adjacency.sources, source_room, sources, source_weights)?;
    report(
        &adjacency.destinations,
        destination_room,
        destinations,
        destination_weights,
    )
}
