//! Trees, and stars as trees of one router. A packet goes up and then down, so one channel is enough.

use super::{Choice, Gateway, Query, ROOT, Shape, Step, Wiring, opposite};

/// The routers at one depth.
struct Row {
    first: u32,
    /// The leaves below one router, and below one of its children.
    span: u64,
    child_span: u32,
}

/// Routers are numbered from the root, row by row. Port 0 leads up.
pub(super) struct Rows {
    rows: Vec<Row>,
    leaves: u32,
    degree: u32,
    height: u32,
    routers: u64,
}

impl Rows {
    pub fn new(leaves: u32, degree: u32, height: u32) -> Rows {
        let degree = degree.min(leaves);
        let (mut rows, mut routers) = (Vec::new(), 0);
        for below in (0..height.max(1)).rev() {
            let child_span = degree.pow(below);
            let span = u64::from(child_span) * u64::from(degree);
            rows.push(Row {
                first: routers as u32,
                span,
                child_span,
            });
            routers += u64::from(leaves).div_ceil(span);
        }
        Rows {
            rows,
            leaves,
            degree,
            height,
            routers,
        }
    }

    /// The depth of a router, and its index in its row.
    #[inline]
    fn place(&self, router: u32) -> (usize, u32) {
        let depth = self.rows.partition_point(|row| row.first <= router) - 1;
        (depth, router - self.rows[depth].first)
    }
}

impl Wiring for Rows {
    fn shape(&self) -> Shape {
        let direct = self.height == 0;
        let links = self.routers - 1 + u64::from(self.leaves) - u64::from(direct);
        Shape {
            routers: self.routers,
            ports: u64::from(self.degree) + 1,
            channels: 1,
            links: 2 * links,
            direct,
            gateway: Gateway::Root,
            choice: Choice::Fixed,
        }
    }

    fn router_of(&self, element: u32) -> u32 {
        self.rows[self.rows.len() - 1].first + element / self.degree
    }

    fn home(&self, router: u32) -> u32 {
        let (depth, index) = self.place(router);
        (u64::from(index) * self.rows[depth].span) as u32
    }

    fn route(&self, query: Query) -> Step {
        let (depth, index) = self.place(query.router);
        let child = query.target / self.rows[depth].child_span;
        let nth_child = child.wrapping_sub(index * self.degree);
        let (port, row, index) = if query.target != ROOT && nth_child < self.degree {
            (1 + nth_child, self.rows.get(depth + 1), child)
        } else {
            (0, self.rows[..depth].last(), index / self.degree)
        };
        row.map_or(Step::Arrived { port }, |row| Step::Router {
            port,
            router: row.first + index,
            channel: 0,
        })
    }

    fn worst_partner(&self, element: u32) -> u32 {
        opposite(element, self.leaves)
    }
}
