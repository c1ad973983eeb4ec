//! ECMP on a graph: at each router, a hash of the two ranks picks among the links that lead nearer.

use super::{Choice, Gateway, Query, Shape, Step, Wiring, opposite};
use crate::SpecError;
use crate::topology::{Course, Graph, Topology};
use std::sync::Arc;

pub(super) struct Tables {
    graph: Arc<Graph>,
    channels: u32,
}

impl Tables {
    pub fn new(graph: Arc<Graph>) -> Result<Tables, SpecError> {
        let channels = graph.routes()?.channels();
        Ok(Tables { graph, channels })
    }
}

impl Wiring for Tables {
    fn shape(&self) -> Shape {
        let wires = self.graph.wires();
        let ports = wires
            .routers
            .iter()
            .map(|router| router.neighbours.len() as u64 + u64::from(router.nodes));
        Shape {
            routers: wires.routers.len() as u64,
            ports: ports.fold(0, u64::max),
            channels: self.channels,
            links: 2 * wires.links,
            direct: false,
            gateway: match wires.cable_of(0) {
                Some(_) => Gateway::FirstLeaf,
                None => Gateway::FirstRouter,
            },
            choice: Choice::Fixed,
        }
    }

    fn own_routers(&self) -> u32 {
        self.graph.wires().own_routers
    }

    fn router_of(&self, element: u32) -> u32 {
        self.graph.wires().nodes[element as usize].router
    }

    fn home(&self, router: u32) -> u32 {
        self.graph.wires().routers[router as usize].home
    }

    fn cable(&self, router: u32, port: u32) -> u32 {
        self.graph.wires().routers[router as usize].cables[port as usize]
    }

    fn route(&self, query: Query) -> Step {
        let wires = self.graph.wires();
        let node = &wires.nodes[query.target as usize];
        if node.router == query.router {
            return Step::Arrived { port: node.port };
        }
        let course = Course {
            channel: (query.packet.course / 2) as u8,
            is_falling: query.packet.course % 2 == 1,
        };
        let routes = self.graph.routes().expect("they were found at the start");
        let ends = [query.router, node.router];
        let (port, course) = routes.step(wires, ends, course, query.flow(query.router));
        query.packet.course = 2 * u32::from(course.channel) + u32::from(course.is_falling);
        Step::Router {
            port,
            router: wires.routers[query.router as usize].neighbours[port as usize].into(),
            channel: course.channel,
        }
    }

    fn worst_partner(&self, element: u32) -> u32 {
        opposite(element, self.graph.elements())
    }
}
