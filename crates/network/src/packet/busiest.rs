//! Keeps track of the links that have been busy longest.

use super::event::Packet;
use super::links::Hop;
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;

const KEPT: usize = 8;

/// One direction of one link, with the places of the last packet that it carried.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Output {
    pub link: u8,
    /// A router, or a rank.
    pub sender: u32,
    pub port: u32,
    pub next: u32,
    pub places: [u32; 2],
}

impl Output {
    /// That by which `packet` leaves `sender`.
    pub fn new(sender: u32, hop: Hop, packet: &Packet) -> Output {
        Output {
            link: hop.link,
            sender,
            port: hop.port,
            next: hop.next,
            places: [packet.source, packet.destination],
        }
    }

    fn key(&self) -> (u8, u32, u32) {
        (self.link, self.sender, self.port)
    }
}

/// A link's time only grows, so one that was dropped comes back as soon as it belongs here.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Busiest {
    /// In picoseconds, the busiest first.
    pub links: Vec<(u64, Output)>,
    /// No link with less time can be among them.
    least: u64,
}

impl Busiest {
    #[inline]
    pub fn offer(&mut self, busy: u64, output: impl FnOnce() -> Output) {
        if busy >= self.least && busy > 0 {
            self.keep(busy, output());
        }
    }

    #[inline(never)]
    fn keep(&mut self, busy: u64, output: Output) {
        let links = &mut self.links;
        links.retain(|(_, kept)| kept.key() != output.key());
        let standing = (Reverse(busy), output.key());
        let place = links.partition_point(|(busy, kept)| (Reverse(*busy), kept.key()) < standing);
        links.insert(place, (busy, output));
        links.truncate(KEPT);
        self.least = links.get(KEPT - 1).map_or(0, |last| last.0);
    }
}
