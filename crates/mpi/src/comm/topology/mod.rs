//! What a communicator keeps of its process topology.

mod graph;
pub mod grid;

pub use graph::Graph;

pub enum Topology {
    /// Stored once in each native process.
    Cartesian(grid::Grid),
    /// Stored once in each native process.
    Graph(Graph),
    /// One rank's own edges.
    Distributed(Adjacency),
}

/// The far end of an edge.
#[derive(Clone, Copy)]
pub struct Link {
    pub rank: i32,
    pub weight: i32,
}

pub struct Adjacency {
    pub sources: Box<[Link]>,
    pub destinations: Box<[Link]>,
    pub weighted: bool,
}
