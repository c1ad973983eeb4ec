//! Dimension-order routing on rings, meshes and tori.
//!
//! Around a circle, a packet uses channel 1 while the link that closes the circle is still ahead of
//! it or under it, and channel 0 otherwise. Neither channel then goes all the way round.

use super::{Choice, Gateway, Query, Shape, Step, Wiring};
use crate::topology::{Grid, Topology, Wrap};

impl Wiring for Grid {
    fn shape(&self) -> Shape {
        let one_way = self.axes()[0].wrap == Wrap::Upwards;
        let wraps = self.axes().iter().any(|axis| axis.wrap != Wrap::No);
        Shape {
            routers: self.elements().into(),
            ports: 2 * self.axes().len() as u64 + 1,
            channels: 1 + u32::from(wraps),
            links: self.survey().links * if one_way { 1 } else { 2 },
            direct: true,
            gateway: Gateway::FirstRouter,
            choice: Choice::Fixed,
        }
    }

    fn cable(&self, _router: u32, port: u32) -> u32 {
        port / 2
    }

    fn route(&self, query: Query) -> Step {
        let (mut here, mut there, mut stride, mut port) = (query.router, query.target, 1, 0);
        for axis in self.axes() {
            let from = axis.take_coordinate(&mut here);
            let to = axis.take_coordinate(&mut there);
            if from != to {
                let up = axis.goes_up(from, to);
                let next = match up {
                    true if from + 1 == axis.size() => 0,
                    true => from + 1,
                    false => from.checked_sub(1).unwrap_or(axis.size() - 1),
                };
                return Step::Router {
                    port: port + u32::from(up),
                    router: query.router - from * stride + next * stride,
                    channel: u8::from(up == (to < from)),
                };
            }
            (stride, port) = (stride * axis.size(), port + 2);
        }
        Step::Arrived { port }
    }

    /// Tornado: just under halfway round each circle, and halfway along each line.
    fn worst_partner(&self, mut element: u32) -> u32 {
        let (mut partner, mut stride) = (0, 1);
        for axis in self.axes() {
            let size = axis.size();
            let shift = match axis.wrap {
                Wrap::No => size / 2,
                Wrap::BothWays => ((size - 1) / 2).max(1),
                Wrap::Upwards => size - 1,
            };
            partner += (axis.take_coordinate(&mut element) + shift) % size * stride;
            stride *= size;
        }
        partner
    }
}
