//! ECMP on fat-trees: a hash of the two ranks picks each link up, and there is one way down.
//!
//! With k = ports / 2, a subtree of row r (from 0) has k^r switches in that row. Up port u of the
//! switch at position t of its subtree leads to position tk + u of the subtree that contains it.

use super::{Choice, Gateway, Query, Shape, Step, Wiring, opposite};
use crate::topology::{FatTree, Topology};
use strength_reduce::StrengthReducedU32;

/// Switches are numbered row by row from the lowest. Their ports down come before those up.
pub(super) struct Clos {
    half: StrengthReducedU32,
    row_length: StrengthReducedU32,
    /// k^r for each row r.
    widths: Vec<StrengthReducedU32>,
    nodes: u32,
    shape: Shape,
}

impl Clos {
    pub fn new(tree: &FatTree) -> Clos {
        let (half, survey) = (tree.ports() / 2, tree.survey());
        let widths = (0..tree.levels()).map(|row| StrengthReducedU32::new(half.pow(row)));
        Clos {
            half: StrengthReducedU32::new(half),
            row_length: StrengthReducedU32::new(tree.switches_in_row()),
            widths: widths.collect(),
            nodes: tree.elements(),
            shape: Shape {
                routers: survey.routers,
                ports: tree.ports().into(),
                channels: 1,
                links: 2 * survey.links,
                direct: false,
                gateway: Gateway::FirstLeaf,
                choice: Choice::Fixed,
            },
        }
    }

    fn top(&self) -> u32 {
        self.widths.len() as u32 - 1
    }
}

impl Wiring for Clos {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn router_of(&self, element: u32) -> u32 {
        if self.top() == 0 {
            0
        } else {
            element / self.half
        }
    }

    fn home(&self, router: u32) -> u32 {
        let (row, index) = StrengthReducedU32::div_rem(router, self.row_length);
        index * self.half.get() * if row == self.top() { 2 } else { 1 }
    }

    fn route(&self, query: Query) -> Step {
        let (row, index) = StrengthReducedU32::div_rem(query.router, self.row_length);
        let (half, width) = (self.half.get(), self.widths[row as usize]);
        let (subtree, position) = StrengthReducedU32::div_rem(index, width);
        let child = query.target / width;
        let down = child.wrapping_sub(subtree * half);
        let step = |port, row: u32, subtree: u32, position| Step::Router {
            port,
            router: row * self.row_length.get()
                + subtree * self.widths[row as usize].get()
                + position,
            channel: 0,
        };
        if row < self.top() && down >= half {
            let up = query.flow(row) % self.half;
            let parent = if row + 1 == self.top() {
                0
            } else {
                subtree / self.half
            };
            step(half + up, row + 1, parent, position * half + up)
        } else if row > 0 {
            step(down, row - 1, child, position / self.half)
        } else {
            Step::Arrived { port: down }
        }
    }

    fn worst_partner(&self, element: u32) -> u32 {
        opposite(element, self.nodes)
    }
}
