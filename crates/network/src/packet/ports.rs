//! The state of every router's outputs, packed so that a port shares one cache line with its channels.

use super::event::Packet;
use super::links::Hop;
use crate::SpecError;
use std::collections::VecDeque;
use std::ops::Range;

/// A port's words: when its link is free, how long it has been busy, and then its channels. A
/// channel's low half is the room that it has taken downstream; its high half names its queue.
const FREE_AT: usize = 0;
const BUSY: usize = 1;
const FIRST_CHANNEL: usize = 2;

#[inline]
pub(super) fn words_per_port(channels: usize) -> usize {
    FIRST_CHANNEL + channels
}

/// The packets that wait for room on one channel, oldest first. Few channels have one.
#[derive(Default)]
struct Queue {
    packets: VecDeque<Packet>,
    bytes: u64,
    hop: Hop,
    room: u32,
}

#[derive(Default)]
struct Queues {
    /// Queue number n is at index n - 1.
    all: Vec<Queue>,
    unused: Vec<u32>,
}

pub(super) struct Ports {
    words: Vec<u64>,
    queues: Queues,
}

impl Ports {
    /// Memory is only touched when a port is used.
    pub fn new(words: usize) -> Result<Ports, SpecError> {
        let no_memory = |()| {
            let mebibytes = (words * size_of::<u64>()) >> 20;
            SpecError::new(format!(
                "out of memory: the packet model needs {mebibytes} MiB for this network's ports"
            ))
        };
        Ok(Ports {
            words: bytemuck::try_zeroed_vec(words).map_err(no_memory)?,
            queues: Queues::default(),
        })
    }

    /// Those of the router that owns `words`.
    #[inline]
    pub fn outputs(&mut self, words: Range<usize>, channels: usize) -> Outputs<'_> {
        Outputs {
            words: &mut self.words[words],
            words_per_port: words_per_port(channels),
            queues: &mut self.queues,
        }
    }

    pub fn waiting_packets(&self) -> u64 {
        let queues = self.queues.all.iter();
        queues.map(|queue| queue.packets.len() as u64).sum()
    }
}

/// The ports of one router.
pub(super) struct Outputs<'a> {
    words: &'a mut [u64],
    words_per_port: usize,
    queues: &'a mut Queues,
}

#[inline]
fn queue_index(channel: u64) -> Option<usize> {
    ((channel >> u32::BITS) as usize).checked_sub(1)
}

#[inline]
fn has_room(channel: u64, bytes: u32, room: u32) -> bool {
    channel as u32 + bytes <= room
}

impl Outputs<'_> {
    #[inline]
    fn word(&self, port: u32, offset: usize) -> usize {
        port as usize * self.words_per_port + offset
    }

    /// Reads the ports ahead of their use. In so short a loop their cache misses overlap.
    #[inline]
    pub fn warm(&self, ports: impl Iterator<Item = u32>) {
        let ends = |port| self.words[self.word(port, 0)] ^ self.words[self.word(port + 1, 0) - 1];
        std::hint::black_box(ports.map(ends).fold(0, |sum, word| sum ^ word));
    }

    /// The bytes that wait for a port, or have been granted it and not yet been credited.
    #[inline]
    pub fn backlog(&self, port: u32) -> u64 {
        let channels = &self.words[self.word(port, FIRST_CHANNEL)..self.word(port + 1, 0)];
        let bytes = |&channel: &u64| {
            let waiting = queue_index(channel).map_or(0, |index| self.queues.all[index].bytes);
            u64::from(channel as u32) + waiting
        };
        channels.iter().map(bytes).sum()
    }

    /// Takes room downstream for the packet and says so, or else leaves it waiting.
    #[inline]
    pub fn request(&mut self, packet: &Packet, hop: Hop, room: u32) -> bool {
        let word = self.word(hop.port, FIRST_CHANNEL + usize::from(hop.channel));
        let channel = &mut self.words[word];
        if queue_index(*channel).is_none() && has_room(*channel, packet.bytes(), room) {
            *channel += u64::from(packet.bytes());
            return true;
        }
        let index = queue_index(*channel).unwrap_or_else(|| {
            let number = self.queues.unused.pop().unwrap_or_else(|| {
                self.queues.all.push(Queue::default());
                self.queues.all.len() as u32
            });
            *channel |= u64::from(number) << u32::BITS;
            number as usize - 1
        });
        let queue = &mut self.queues.all[index];
        (queue.hop, queue.room) = (hop, room);
        queue.bytes += u64::from(packet.bytes());
        queue.packets.push_back(*packet);
        false
    }

    #[inline]
    pub fn give_back(&mut self, port: u32, channel: u32, bytes: u32) {
        self.words[self.word(port, FIRST_CHANNEL + channel as usize)] -= u64::from(bytes);
    }

    /// The oldest waiting packet of a channel, with its room taken, if there is room for it now.
    #[inline]
    pub fn release(&mut self, port: u32, channel: u32) -> Option<(Packet, Hop)> {
        let word = self.word(port, FIRST_CHANNEL + channel as usize);
        let channel = &mut self.words[word];
        let index = queue_index(*channel)?;
        let queue = &mut self.queues.all[index];
        let fits = |packet: &mut Packet| has_room(*channel, packet.bytes(), queue.room);
        let packet = queue.packets.pop_front_if(fits)?;
        queue.bytes -= u64::from(packet.bytes());
        *channel += u64::from(packet.bytes());
        if queue.packets.is_empty() {
            *channel &= u64::from(u32::MAX);
            self.queues.unused.push(index as u32 + 1);
        }
        Some((packet, queue.hop))
    }

    /// When the port's link is free, and how long it has been busy.
    #[inline]
    pub fn link(&mut self, port: u32) -> (&mut u64, &mut u64) {
        let first = self.word(port, FREE_AT);
        let (free_at, busy) = self.words[first..=first + BUSY].split_at_mut(BUSY);
        (&mut free_at[0], &mut busy[0])
    }
}
