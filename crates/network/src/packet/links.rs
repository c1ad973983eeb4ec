//! The kinds of link that a hierarchy has, and their timing.
//!
//! A router acts on a packet or a credit halfway through its delay, and sends after the other half.
//! That leaves time on both sides of every router, even where a link has no latency.

use crate::topology::Cable;
use crate::{Bandwidth, Level};

/// The links whose properties one level decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Way {
    /// Between two of its routers.
    Across,
    /// From a router to an element, which is a rank or the gateway of an inner level.
    Down,
    Up,
    /// The same, where the router stands at the element. Such a port paces packets at the level's
    /// bandwidth, but is no hop and adds no time.
    DownInPlace,
    UpInPlace,
}

impl Way {
    pub const ALL: [Way; 5] = [
        Way::Across,
        Way::Down,
        Way::Up,
        Way::DownInPlace,
        Way::UpInPlace,
    ];

    /// The index of its class among those of all levels.
    #[inline]
    pub fn at(self, level: usize) -> u8 {
        (level * Way::ALL.len()) as u8 + self as u8
    }

    /// The level and the way of a class.
    #[inline]
    pub fn of(class: u8) -> (usize, Way) {
        let class = usize::from(class);
        (class / Way::ALL.len(), Way::ALL[class % Way::ALL.len()])
    }
}

/// One end of a link: a router of some level, or a rank.
#[derive(Clone, Copy, Debug)]
pub(super) struct End {
    /// From an arrival until it is acted on.
    pub delay: u64,
    /// The bytes that one virtual channel holds. A rank has none: it takes whatever arrives.
    pub room: Option<u32>,
}

impl End {
    pub const RANK: End = End {
        delay: 0,
        room: None,
    };
}

#[derive(Clone, Copy, Debug)]
pub(super) struct LinkClass {
    pub bandwidth: Bandwidth,
    pub is_hop: bool,
    /// If so, its links have cables of their own, and it has the least of their latencies.
    pub is_varied: bool,
    pub sender: End,
    pub receiver: End,
    latency: u64,
}

impl LinkClass {
    /// `router` is one of `level`'s, and `element` is what its elements are.
    pub fn new(level: &Level, way: Way, router: End, element: End) -> LinkClass {
        let (sender, receiver) = match way {
            Way::Across => (router, router),
            Way::Down | Way::DownInPlace => (router, element),
            Way::Up | Way::UpInPlace => (element, router),
        };
        let is_varied = match way {
            Way::Across => level.is_uneven,
            _ => level.element_cable(0).is_some(),
        };
        let latencies = level.cables().into_iter().map(|cable| cable.latency);
        let cable = Cable {
            latency: (latencies.min().filter(|_| is_varied)).unwrap_or(level.latency),
            bandwidth: level.bandwidth,
        };
        let unwired = LinkClass {
            bandwidth: level.bandwidth,
            is_hop: matches!(way, Way::Across | Way::Down | Way::Up),
            is_varied,
            sender,
            receiver,
            latency: 0,
        };
        unwired.made_of(cable, level, way)
    }

    #[inline]
    pub fn made_of(self, cable: Cable, level: &Level, way: Way) -> LinkClass {
        let latency = cable.latency.picos() * u64::from(self.is_hop);
        LinkClass {
            bandwidth: match way {
                Way::Across => cable.bandwidth,
                _ => level.on_a_card(cable.bandwidth),
            },
            latency: latency.max(u64::from(
                self.sender.delay == 0 && self.receiver.delay == 0,
            )),
            ..self
        }
    }

    /// The least time from an event at one end to its effect at the other. It is never zero.
    pub fn lookahead(&self) -> u64 {
        (self.latency).saturating_add(self.sender.delay + self.receiver.delay)
    }

    /// For a packet whose first byte leaves at `start`: when the link is free again, and when the
    /// receiver acts on the packet.
    #[inline]
    pub fn carry(&self, start: u64, bytes: u32) -> (u64, u64) {
        let end = start.saturating_add(self.bandwidth.transfer(bytes.into()).picos());
        let sent = if self.is_hop { end } else { start };
        let arrival = sent.saturating_add(self.latency);
        (end, arrival.saturating_add(self.receiver.delay))
    }

    /// When the sender acts on a credit for room that was freed at `freed`.
    #[inline]
    pub fn credit_time(&self, freed: u64) -> u64 {
        (freed.saturating_add(self.latency)).saturating_add(self.sender.delay)
    }
}

/// An output, and the router or rank behind it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Hop {
    pub port: u32,
    pub next: u32,
    pub channel: u8,
    pub link: u8,
}
