use crate::keys::Keys;
use crate::processor::PROCESSOR_KEYS;
use crate::text::choose;
use crate::topology::{Cable, DEFAULT_LATENCY, Kind, Topology};
use crate::units::{format_size, format_time, parse_bandwidth, parse_size, parse_time};
use crate::{Bandwidth, Curve, ProcessorCosts, SpecError};
use std::any::Any;
use std::fmt;
use std::sync::Arc;
use strength_reduce::StrengthReducedU32;
use xsim_pdes::Time;

/// The keys that every kind of level takes.
pub(crate) const LEVEL_KEYS: &[&str] = &[
    "latency",
    "bandwidth",
    "curve",
    "overhead",
    "gap",
    "eager",
    "packet",
    "buffer",
    "router-delay",
    "routing",
    "nics",
    "memory-bandwidth",
    "node",
];

const MOST_NICS: u32 = 1024;

const DEFAULT_EAGER: u64 = u64::MAX;
const DEFAULT_PACKET: u64 = 256;
pub(crate) const DEFAULT_BUFFER: u64 = 100_000;
const DEFAULT_ROUTER_DELAY: Time = Time::from_picos(100_000);

/// How the `packet` model chooses a packet's way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Routing {
    DimensionOrder,
    Ecmp,
    Minimal,
    Valiant,
    Ugal,
}

const ROUTINGS: [(&str, Routing); 5] = [
    ("dimension-order", Routing::DimensionOrder),
    ("ecmp", Routing::Ecmp),
    ("minimal", Routing::Minimal),
    ("valiant", Routing::Valiant),
    ("ugal", Routing::Ugal),
];

impl fmt::Display for Routing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(ROUTINGS[*self as usize].0)
    }
}

/// One level of a network: a topology and the properties of its links.
#[derive(Clone, Debug)]
pub struct Level {
    pub kind: &'static str,
    pub topology: Arc<dyn Topology>,
    /// Of a link that has none of its own.
    pub latency: Time,
    /// Of one link; where they differ, of the fastest that an element has.
    pub bandwidth: Bandwidth,
    /// Whether the topology has a cabling.
    pub(crate) is_uneven: bool,
    /// Measured transfer times, which replace the bandwidth up to their last size.
    pub curve: Option<Curve>,
    /// `loggp`: processor time at each end of a message.
    pub overhead: Time,
    /// `loggp`: how long a port rests after each message.
    pub gap: Time,
    /// `loggp`: larger messages wait for the receiver.
    pub eager: u64,
    /// `packet`: the bytes of a packet.
    pub packet: u64,
    /// The bytes that a rank's send buffer holds, and each port of a router. `None` for the default.
    pub buffer: Option<u64>,
    pub router_delay: Time,
    /// `None` leaves the choice to the topology.
    pub routing: Option<Routing>,
    /// Each element's ports to this level.
    pub nics: u32,
    /// The most that the rates of all messages within one copy of this level add up to.
    pub memory_bandwidth: Option<Bandwidth>,
    /// Whether each copy of this level is one shared-memory node.
    pub is_node: bool,
    /// The keys that were given, with their values as they were written.
    pub given: Arc<[(&'static str, String)]>,
    pub(crate) processor: ProcessorCosts,
    pub(crate) stride: StrengthReducedU32,
}

impl Level {
    pub(crate) fn build(
        kind: &Kind,
        keys: &Keys,
        ranks_per_element: u32,
    ) -> Result<Level, SpecError> {
        let time = |key, default| Ok(keys.get(key, parse_time)?.unwrap_or(default));
        let size = |key, default| Ok(keys.get(key, parse_size)?.unwrap_or(default));
        let positive_size = |key, default| match size(key, default)? {
            0 => Err(keys.error(key, format!("{key}: must be at least 1B"))),
            bytes => Ok(bytes),
        };
        let topology = (kind.build)(keys)?;
        Ok(Level {
            kind: kind.name,
            latency: time("latency", DEFAULT_LATENCY)?,
            bandwidth: match topology.cabling() {
                Some(cabling) => cabling.element_bandwidth(),
                None => Cable::read(keys)?.bandwidth,
            },
            is_uneven: topology.cabling().is_some(),
            curve: keys.get("curve", str::parse)?,
            overhead: time("overhead", Time::ZERO)?,
            gap: time("gap", Time::ZERO)?,
            eager: size("eager", DEFAULT_EAGER)?,
            packet: positive_size("packet", DEFAULT_PACKET)?,
            buffer: Some(positive_size("buffer", DEFAULT_BUFFER)?).filter(|_| keys.has("buffer")),
            router_delay: time("router-delay", DEFAULT_ROUTER_DELAY)?,
            routing: keys.get("routing", |text| choose("routing", text, &ROUTINGS))?,
            nics: keys.count("nics", 1..=MOST_NICS)?.unwrap_or(1),
            memory_bandwidth: keys.get("memory-bandwidth", parse_bandwidth)?,
            is_node: keys.is_on("node")?,
            given: keys.given().collect(),
            processor: ProcessorCosts::read(keys)?,
            topology: topology.into(),
            stride: StrengthReducedU32::new(ranks_per_element),
        })
    }

    pub fn elements(&self) -> u32 {
        self.topology.elements()
    }

    /// How many ranks each element holds: the product of the sizes of the levels inside it.
    pub fn ranks_per_element(&self) -> u32 {
        self.stride.get()
    }

    /// How many ranks one copy of this level holds.
    pub fn ranks_per_copy(&self) -> u32 {
        self.elements() * self.ranks_per_element()
    }

    /// The ports among which an element's ranks are dealt out. Where there are more than ranks, all
    /// of one rank's count as one faster card.
    pub fn cards(&self) -> u32 {
        self.nics.min(self.ranks_per_element())
    }

    pub fn card_bandwidth(&self) -> Bandwidth {
        self.on_a_card(self.bandwidth)
    }

    /// The same, where the elements may differ.
    pub(crate) fn card_bandwidth_of(&self, element: u32) -> Bandwidth {
        let own = self.element_cable(element);
        self.on_a_card(own.map_or(self.bandwidth, |cable| cable.bandwidth))
    }

    pub(crate) fn on_a_card(&self, link: Bandwidth) -> Bandwidth {
        match self.cards() {
            cards if cards == self.nics => link,
            cards => link.scaled(self.nics, cards),
        }
    }

    /// An element's link, if the elements may differ.
    pub(crate) fn element_cable(&self, element: u32) -> Option<Cable> {
        self.topology.cabling()?.element_cable(element)
    }

    /// Every kind of link that the level has.
    pub fn cables(&self) -> Vec<Cable> {
        let (latency, bandwidth) = (self.latency, self.bandwidth);
        (self.topology.cabling()).map_or(vec![Cable { latency, bandwidth }], |all| {
            all.cables().to_vec()
        })
    }

    /// The lowest rank that shares a card with `rank`.
    pub(crate) fn first_on_card(&self, rank: u32) -> u32 {
        let within = rank % self.stride;
        rank - within
            + if self.nics > 1 {
                within % self.cards()
            } else {
                0
            }
    }

    /// How many transfers to different ranks it takes to fill one of the [`Level::cards`].
    pub(crate) fn ports_per_rank(&self) -> u32 {
        self.nics.div_ceil(self.cards())
    }

    pub(crate) fn send_buffer(&self) -> u64 {
        self.buffer.unwrap_or(DEFAULT_BUFFER)
    }

    /// The element that holds `rank`, within its own instance of this level.
    pub fn element_of(&self, rank: u32) -> u32 {
        rank / self.stride % self.elements()
    }

    /// The topology as its own type, if it is a `T`.
    pub fn topology_as<T: Topology>(&self) -> Option<&T> {
        (&*self.topology as &dyn Any).downcast_ref()
    }

    /// From a message's first byte to its last.
    #[inline]
    pub fn transfer(&self, bytes: u64) -> Time {
        match &self.curve {
            None => self.bandwidth.transfer(bytes),
            Some(curve) => curve.transfer(bytes, self.bandwidth),
        }
    }

    /// The time to cross `hops` links.
    #[inline]
    pub fn delay(&self, hops: u64) -> Time {
        Time::from_picos(self.latency.picos().saturating_mul(hops))
    }
}

impl fmt::Display for Level {
    /// The shape, the links, and each other key that differs from its default.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = |value, default| (value != default).then(|| format_time(value));
        let size = |value, default| (value != default).then(|| format_size(value));
        let values = [
            Some(format_time(self.latency)),
            Some(self.bandwidth.to_string()),
            self.curve.as_ref().map(Curve::to_string),
            time(self.overhead, Time::ZERO),
            time(self.gap, Time::ZERO),
            size(self.eager, DEFAULT_EAGER),
            size(self.packet, DEFAULT_PACKET),
            self.buffer.map(format_size),
            time(self.router_delay, DEFAULT_ROUTER_DELAY),
            self.routing.map(|routing| routing.to_string()),
            (self.nics > 1).then(|| self.nics.to_string()),
            self.memory_bandwidth.map(|rate| rate.to_string()),
            self.is_node.then(|| "yes".to_owned()),
        ];
        let given = (LEVEL_KEYS.iter().zip(values))
            .chain(PROCESSOR_KEYS.iter().zip(self.processor.values()));
        let mut shape = self.topology.keys();
        let mut own = shape.pop_if(|(key, _)| *key == "bandwidth");
        let given = given.filter_map(|(&key, value)| {
            own.take_if(|own| own.0 == key)
                .or_else(|| Some((key, value?)))
        });
        let pairs: Vec<_> = (shape.into_iter().chain(given))
            .map(|(key, value)| format!("{key}={value}"))
            .collect();
        write!(f, "{}:{}", self.kind, pairs.join(","))
    }
}
