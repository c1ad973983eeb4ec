//! ECMP on fat-trees: a hash of the two ranks picks each link up, and there is one way down.

use super::{Choice, Gateway, Query, Shape, Step, Wiring, opposite};
use crate::topology::{FatTree, Topology};
use strength_reduce::StrengthReducedU32;

struct Row {
    first: u32,
    switches: u32,
    /// The switches of one subtree, and the nodes below one of their ports.
    width: StrengthReducedU32,
    child_span: StrengthReducedU32,
    links_down: u32,
    /// 1 in the top row, which has none.
    links_up: StrengthReducedU32,
}

/// Switches are numbered row by row from the lowest. Their ports down come before those up.
pub(super) struct Clos {
    half: StrengthReducedU32,
    rows: Vec<Row>,
    leaf_span: StrengthReducedU32,
    /// That of every row above the leaves but the top one, which is shorter.
    row_length: StrengthReducedU32,
    nodes: u32,
    rails: u32,
    shape: Shape,
}

impl Clos {
    /// Each link between switches is there once for each of the `rails`.
    pub fn new(tree: &FatTree, rails: u32) -> Clos {
        let (survey, mut rows) = (tree.survey(), Vec::<Row>::new());
        for row in 0..tree.levels() {
            let child_span = row.checked_sub(1).map_or(1, |below| tree.span(below));
            rows.push(Row {
                first: (rows.last()).map_or(0, |below| below.first.saturating_add(below.switches)),
                switches: tree.switches_in_row(row),
                width: StrengthReducedU32::new(tree.width(row)),
                child_span: StrengthReducedU32::new(child_span),
                links_down: tree.span(row) / child_span,
                links_up: StrengthReducedU32::new(tree.links_up(row).max(1)),
            });
        }
        Clos {
            half: StrengthReducedU32::new(tree.ports() / 2),
            leaf_span: StrengthReducedU32::new(tree.span(0)),
            row_length: StrengthReducedU32::new(rows.get(1).map_or(1, |row| row.switches)),
            rows,
            nodes: tree.elements(),
            rails,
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

    /// A switch's row, and its index in it.
    #[inline]
    fn place(&self, router: u32) -> (usize, u32) {
        (router.checked_sub(self.rows[0].switches)).map_or((0, router), |above| {
            let (row, index) = StrengthReducedU32::div_rem(above, self.row_length);
            (1 + row as usize, index)
        })
    }
}

impl Wiring for Clos {
    fn shape(&self) -> Shape {
        self.shape
    }

    fn rails(&self) -> u32 {
        self.rails
    }

    fn router_of(&self, element: u32) -> u32 {
        element / self.leaf_span
    }

    fn home(&self, router: u32) -> u32 {
        let (row, index) = self.place(router);
        (u64::from(index) * u64::from(self.nodes) / u64::from(self.rows[row].switches)) as u32
    }

    fn route(&self, query: Query) -> Step {
        let (number, index) = self.place(query.router);
        let row = &self.rows[number];
        let (subtree, position) = StrengthReducedU32::div_rem(index, row.width);
        let child = query.target / row.child_span;
        let down = child.wrapping_sub(subtree * row.links_down);
        let step = |port, row: &Row, subtree: u32, position| Step::Router {
            port,
            router: row.first + subtree * row.width.get() + position,
            channel: 0,
        };
        if down >= row.links_down {
            let up = query.flow(number as u32) % row.links_up;
            let parent = match number + 2 == self.rows.len() {
                true => 0,
                false => subtree / self.half,
            };
            let (above, position) = (&self.rows[number + 1], position * self.half.get() + up);
            step(row.links_down + up, above, parent, position)
        } else if number > 0 {
            step(down, &self.rows[number - 1], child, position / self.half)
        } else {
            Step::Arrived { port: down }
        }
    }

    fn worst_partner(&self, element: u32) -> u32 {
        opposite(element, self.nodes)
    }
}
