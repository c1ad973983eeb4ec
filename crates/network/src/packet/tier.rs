//! One level of a hierarchy as numbered routers, with their channels and buffers.

use super::event::Packet;
use super::links::End;
use super::ports::words_per_port;
use super::wiring::{self, Choice, Gateway, Shape, Wiring};
use crate::units::format_size;
use crate::{Level, SpecError};
use strength_reduce::StrengthReducedU32;

const MOST_ROUTERS: u64 = 1 << 28;
const MOST_BUFFER: u64 = 4_000_000_000;
const MOST_CHANNELS: u32 = 1 << u8::BITS;

/// The routers of one level, in all its instances.
pub(super) struct Tier {
    pub wiring: Box<dyn Wiring>,
    pub shape: Shape,
    pub elements: StrengthReducedU32,
    pub ranks_per_element: StrengthReducedU32,
    pub instances: u32,
    pub first_router: u32,
    /// Of one instance.
    pub routers: StrengthReducedU32,
    /// The last router of an instance, where its gateway is a leaf.
    pub relay: Option<u32>,
    /// The last port of each router. Only a gateway's is in use.
    pub uplink: u32,
    first_word: usize,
    pub channels: usize,
    /// From acting on an event until a packet can leave.
    pub send_delay: u64,
    pub end: End,
}

impl Tier {
    pub fn new(level: &Level, ranks: u32, outer: Option<&Tier>) -> Result<Tier, SpecError> {
        check_count(level.elements().into(), "elements in a level")?;
        let wiring = wiring::of_level(level)?;
        let (shape, is_inner) = (wiring.shape(), outer.is_some());
        let has_relay = is_inner && shape.gateway == Gateway::FirstLeaf;
        let routers = shape.routers + u64::from(has_relay);
        let instances = ranks.div_ceil(level.elements() * level.ranks_per_element());
        let first_router = outer.map_or(0, Tier::end_router);
        let total = routers.saturating_mul(instances.into());
        check_count(total.saturating_add(first_router.into()), "routers")?;
        let channels = shape.channels * (1 + u32::from(is_inner));
        let delay = level.router_delay.picos();
        Ok(Tier {
            wiring,
            shape,
            elements: StrengthReducedU32::new(level.elements()),
            ranks_per_element: StrengthReducedU32::new(level.ranks_per_element()),
            instances,
            first_router,
            routers: StrengthReducedU32::new(routers as u32),
            relay: has_relay.then_some(shape.routers as u32),
            uplink: shape.ports as u32 - u32::from(!is_inner),
            first_word: outer.map_or(0, Tier::end_word),
            channels: channels as usize,
            send_delay: delay.div_ceil(2),
            end: End {
                delay: delay / 2,
                room: Some(channel_room(level, channels)?),
            },
        })
    }

    pub fn is_adaptive(&self) -> bool {
        self.shape.choice == Choice::Adaptive
    }

    pub fn end_router(&self) -> u32 {
        self.first_router + self.instances * self.routers.get()
    }

    pub fn end_word(&self) -> usize {
        self.words_of(self.end_router()).start
    }

    /// Where the state of a router's ports is.
    #[inline]
    pub fn words_of(&self, router: u32) -> std::ops::Range<usize> {
        let length = (self.uplink as usize + 1) * words_per_port(self.channels);
        let start = self.first_word + (router - self.first_router) as usize * length;
        start..start + length
    }

    #[inline]
    pub fn ranks_per_instance(&self) -> u32 {
        self.elements.get() * self.ranks_per_element.get()
    }

    #[inline]
    pub fn router(&self, instance: u32, index: u32) -> u32 {
        self.first_router + instance * self.routers.get() + index
    }
}

fn check_count(count: u64, what: &str) -> Result<(), SpecError> {
    if count > MOST_ROUTERS {
        let message = format!("the packet model holds at most {MOST_ROUTERS} {what}, not {count}");
        return Err(SpecError::new(message));
    }
    Ok(())
}

/// The share of a port's buffer that each virtual channel gets.
fn channel_room(level: &Level, channels: u32) -> Result<u32, SpecError> {
    let (kind, packet, buffer) = (level.kind, level.packet, level.buffer);
    let too_large = |key, most| format!("this {kind}'s `{key}` is over {}", format_size(most));
    let needed = packet.saturating_mul(channels.into());
    Err(SpecError::new(if packet > Packet::MOST_BYTES {
        too_large("packet", Packet::MOST_BYTES)
    } else if buffer > MOST_BUFFER {
        too_large("buffer", MOST_BUFFER)
    } else if channels > MOST_CHANNELS {
        format!("this {kind} needs over {MOST_CHANNELS} virtual channels to be deadlock-free")
    } else if buffer < needed {
        let [packet, buffer, needed] = [packet, buffer, needed].map(format_size);
        format!(
            "this {kind}'s `buffer` of {buffer} is too small: it needs {needed}, which is a packet \
             of {packet} for each virtual channel ({channels}) that keeps its routing deadlock-free"
        )
    } else {
        return Ok((buffer / u64::from(channels)) as u32);
    }))
}
