//! A graph topology, as every rank passes it.

use xsim_base::CommRank;
use xsim_binding::{Array, consts};

use crate::group::length_of;
use crate::{Error, Result};

pub struct Graph {
    /// Where each node's edges end.
    pub ends: Vec<i32>,
    pub edges: Vec<i32>,
}

impl Graph {
    pub fn read(nodes: usize, ends: Array<i32>, edges: Array<i32>) -> Result<Self> {
        let ends = ends.to_vec(nodes);
        if !ends.is_sorted() || ends.first().is_some_and(|&end| end < 0) {
            return Err(Error::new(
                consts::ERR_ARG,
                "the graph's index array is negative or falls",
            ));
        }
        let edges = edges.to_vec(length_of(
            edges,
            ends.last().copied().unwrap_or(0),
            "edges",
        )?);
        match edges.iter().find(|&&node| node as usize >= nodes) {
            Some(node) => Err(Error::new(
                consts::ERR_ARG,
                format!("an edge leads to node {node} in a graph of {nodes}"),
            )),
            None => Ok(Self { ends, edges }),
        }
    }

    fn start(&self, node: u32) -> usize {
        node.checked_sub(1)
            .map_or(0, |previous| self.ends[previous as usize] as usize)
    }

    pub fn neighbours(&self, node: CommRank) -> &[i32] {
        &self.edges[self.start(node.get())..self.start(node.get() + 1)]
    }

    pub fn has_same_row(&self, node: CommRank, ends: Array<i32>, edges: Array<i32>) -> bool {
        let mut row = self.neighbours(node).iter().zip(self.start(node.get())..);
        ends.get(node.index()) == self.ends[node.index()]
            && row.all(|(&to, edge)| edges.get(edge) == to)
    }
}
