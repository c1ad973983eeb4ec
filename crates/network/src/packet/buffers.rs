//! How large the buffers of a level's routers are.

use super::event::Packet;
use crate::level::DEFAULT_BUFFER;
use crate::units::format_size;
use crate::{Level, SpecError};

const MOST_BUFFER: u64 = 4_000_000_000;
const MOST_CHANNELS: u32 = 1 << u8::BITS;

pub(super) struct Buffers {
    /// The bytes that one virtual channel holds.
    pub channel_room: u32,
    /// Given if that is too little to keep a link busy.
    pub warning: Option<String>,
}

impl Buffers {
    /// Those of `levels[depth]`. By default each channel covers the round trip of any link into it.
    pub fn new(
        levels: &[Level],
        depth: usize,
        channels: u32,
        has_link_from_outside: bool,
    ) -> Result<Buffers, SpecError> {
        let level = &levels[depth];
        let neighbours = &levels[depth.saturating_sub(1)..levels.len().min(depth + 2)];
        let delays = neighbours.iter().map(|level| level.router_delay.picos());
        let delay = delays.fold(0, u64::max);
        let round_trip = |link: &Level| {
            let of_elements = (0..link.elements()).map_while(|element| link.element_cable(element));
            let bytes = link.cables().into_iter().chain(of_elements).map(|cable| {
                let time = cable
                    .latency
                    .picos()
                    .saturating_add(delay)
                    .saturating_mul(2);
                link.on_a_card(cable.bandwidth).bytes_in(time)
            });
            let packets = bytes.fold(0, u64::max).div_ceil(level.packet);
            packets.saturating_add(2).saturating_mul(level.packet)
        };
        let feeding = &levels[depth - usize::from(has_link_from_outside)..=depth];
        let enough = feeding
            .iter()
            .map(round_trip)
            .fold(0, u64::max)
            .saturating_mul(channels.into());
        let buffer = level
            .buffer
            .unwrap_or(enough.clamp(DEFAULT_BUFFER, MOST_BUFFER));
        let warning = || {
            let (kind, percent) = (level.kind, u128::from(buffer) * 100 / u128::from(enough));
            format!(
                "the {kind}'s `buffer` of {} does not cover a link's round trip, so one flow may get only \
                 {percent}% of the link's bandwidth; {} does",
                format_size(buffer),
                format_size(enough)
            )
        };
        Ok(Buffers {
            channel_room: channel_room(level, buffer, channels)?,
            warning: (buffer < enough).then(warning),
        })
    }
}

/// The share of a port's buffer that each virtual channel gets.
fn channel_room(level: &Level, buffer: u64, channels: u32) -> Result<u32, SpecError> {
    let (kind, packet) = (level.kind, level.packet);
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
