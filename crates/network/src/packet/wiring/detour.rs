//! Minimal, Valiant and UGAL routing on the two networks of low diameter.
//!
//! A leg is a shortest way between two routers, and needs two channels: a packet moves to the next
//! channel after each hop of a Slim Fly, and after each global hop of a dragonfly. The second leg of
//! a detour has two channels of its own. Channels only rise along a route, so none waits in a circle.
//! A dragonfly's bypass is no detour: its second global hop is its last, so two channels are enough.

use super::{Choice, Gateway, Query, Shape, Step, Wiring};
use crate::Routing;
use crate::topology::{Dragonfly, SlimFly};
use rand_xoshiro::rand_core::RngCore;
use strength_reduce::StrengthReducedU32;
use xsim_pdes::random_stream;

const CHANNELS_OF_A_LEG: u32 = 2;
/// The detours that UGAL weighs against the shortest way.
const CANDIDATES: usize = 3;

pub(super) trait Graph {
    fn routers(&self) -> u32;
    fn nodes_per_router(&self) -> u32;
    fn radix(&self) -> u32;
    fn neighbour(&self, router: u32, port: u32) -> u32;
    fn distance(&self, from: u32, to: u32) -> u32;
    fn port_towards(&self, from: u32, to: u32, choice: u32) -> u32;
    fn raises_channel(&self, port: u32) -> bool;
    fn worst_partner(&self, router: u32) -> u32;

    /// The router to go by, where the first choice among the shortest ways would be overloaded.
    fn bypass(&self, _from: u32, _to: u32, _choice: impl FnOnce() -> u32) -> Option<u32> {
        None
    }
}

/// What a packet remembers, once its first router has decided.
#[derive(Clone, Copy)]
struct Course {
    via: Option<u32>,
    channel: u32,
}

impl Course {
    const CHANNEL_BITS: u32 = 3;

    #[inline]
    fn unpack(bits: u32) -> Option<Course> {
        Some(Course {
            via: (bits >> Course::CHANNEL_BITS).checked_sub(1),
            channel: (bits % (1 << Course::CHANNEL_BITS)).checked_sub(1)?,
        })
    }

    #[inline]
    fn pack(self) -> u32 {
        self.via.map_or(0, |via| via + 1) << Course::CHANNEL_BITS | (self.channel + 1)
    }
}

/// A router's ports to its nodes follow those to other routers.
pub(super) struct Detours<G> {
    graph: G,
    routing: Routing,
    nodes_per_router: StrengthReducedU32,
    links: u64,
}

impl<G: Graph> Detours<G> {
    pub fn new(graph: G, routing: Routing, links: u64) -> Detours<G> {
        Detours {
            nodes_per_router: StrengthReducedU32::new(graph.nodes_per_router()),
            graph,
            routing,
            links,
        }
    }

    /// The router to go by, if any, for a packet that enters here and leaves at `last`.
    #[inline]
    fn choose(&self, query: &Query, last: u32) -> Option<u32> {
        let (graph, first) = (&self.graph, query.router);
        if self.routing == Routing::Minimal {
            return graph.bypass(first, last, || query.flow(1));
        }
        let outputs = query
            .outputs
            .filter(|_| first != last && graph.routers() > 2)?;
        // No two packets of one source reach a router at the same time.
        let mut random = random_stream(query.seed ^ query.packet.time, query.packet.source.into());
        let mut any_other = || {
            let via = (random.next_u64() % u64::from(graph.routers() - 2)) as u32;
            let via = via + u32::from(via >= first.min(last));
            via + u32::from(via >= first.max(last))
        };
        if self.routing == Routing::Valiant {
            return Some(any_other());
        }
        let flow = query.flow(0);
        let backlog = |to| outputs.backlog(graph.port_towards(first, to, flow));
        let mut best = (backlog(last) * u64::from(graph.distance(first, last)), None);
        for _ in 0..CANDIDATES {
            let via = any_other();
            let hops = graph.distance(first, via) + graph.distance(via, last);
            let cost = backlog(via) * u64::from(hops);
            if cost < best.0 {
                best = (cost, Some(via));
            }
        }
        best.1
    }
}

impl<G: Graph> Wiring for Detours<G> {
    fn shape(&self) -> Shape {
        let minimal = self.routing == Routing::Minimal;
        Shape {
            routers: self.graph.routers().into(),
            ports: u64::from(self.graph.radix()) + u64::from(self.nodes_per_router.get()),
            channels: CHANNELS_OF_A_LEG * if minimal { 1 } else { 2 },
            links: self.links,
            direct: false,
            gateway: Gateway::FirstLeaf,
            choice: match self.routing {
                Routing::Ugal => Choice::Adaptive,
                Routing::Valiant => Choice::Random,
                _ => Choice::Fixed,
            },
        }
    }

    fn router_of(&self, element: u32) -> u32 {
        element / self.nodes_per_router
    }

    fn home(&self, router: u32) -> u32 {
        router * self.nodes_per_router.get()
    }

    /// Only a dragonfly has two cables. The second is that of its global links.
    fn cable(&self, _router: u32, port: u32) -> u32 {
        u32::from(port < self.graph.radix() && self.graph.raises_channel(port))
    }

    fn route(&self, query: Query) -> Step {
        let (last, node) = StrengthReducedU32::div_rem(query.target, self.nodes_per_router);
        let mut course = Course::unpack(query.packet.course).unwrap_or_else(|| Course {
            via: self.choose(&query, last),
            channel: 0,
        });
        if course.via.take_if(|via| *via == query.router).is_some()
            && self.routing != Routing::Minimal
        {
            course.channel = CHANNELS_OF_A_LEG;
        }
        let goal = course.via.unwrap_or(last);
        if goal == query.router {
            let port = self.graph.radix() + node;
            return Step::Arrived { port };
        }
        let port = self.graph.port_towards(query.router, goal, query.flow(0));
        let channel = course.channel as u8;
        course.channel += u32::from(self.graph.raises_channel(port));
        query.packet.course = course.pack();
        Step::Router {
            port,
            router: self.graph.neighbour(query.router, port),
            channel,
        }
    }

    fn worst_partner(&self, element: u32) -> u32 {
        let (router, node) = StrengthReducedU32::div_rem(element, self.nodes_per_router);
        match self.graph.routers() {
            1 => (node + 1) % self.nodes_per_router,
            _ => self.home(self.graph.worst_partner(router)) + node,
        }
    }
}

/// The methods that both topologies have under the same names.
macro_rules! delegate_to {
    ($topology:ty) => {
        fn routers(&self) -> u32 {
            <$topology>::routers(self)
        }

        fn nodes_per_router(&self) -> u32 {
            <$topology>::nodes_per_router(self)
        }

        fn radix(&self) -> u32 {
            <$topology>::radix(self)
        }

        fn neighbour(&self, router: u32, port: u32) -> u32 {
            <$topology>::neighbour(self, router, port)
        }

        fn distance(&self, from: u32, to: u32) -> u32 {
            <$topology>::distance(self, from, to)
        }
    };
}

impl Graph for SlimFly {
    delegate_to!(SlimFly);

    fn port_towards(&self, from: u32, to: u32, choice: u32) -> u32 {
        SlimFly::port_towards(self, from, to, choice)
    }

    fn raises_channel(&self, _port: u32) -> bool {
        true
    }

    fn worst_partner(&self, router: u32) -> u32 {
        SlimFly::worst_partner(self, router)
    }
}

impl Graph for Dragonfly {
    delegate_to!(Dragonfly);

    fn port_towards(&self, from: u32, to: u32, choice: u32) -> u32 {
        self.shortest_way(from, to, choice).port
    }

    fn bypass(&self, from: u32, to: u32, choice: impl FnOnce() -> u32) -> Option<u32> {
        Dragonfly::bypass(self, from, to, choice)
    }

    fn raises_channel(&self, port: u32) -> bool {
        port >= self.routers_per_group()
    }

    /// Each group sends to the one halfway round, since nearer ones have global-global shortcuts.
    /// In a lone group, each router sends to the next.
    fn worst_partner(&self, router: u32) -> u32 {
        let (group, routers) = (self.routers_per_group(), self.routers());
        (router + (routers / group / 2 * group).max(1)) % routers
    }
}
