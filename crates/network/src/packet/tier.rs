//! One level of a hierarchy as numbered routers, with their channels and buffers.

use super::buffers::Buffers;
use super::event::Packet;
use super::links::End;
use super::ports::words_per_port;
use super::wiring::{self, Choice, Gateway, Shape, Wiring};
use crate::{Level, Placement, SpecError};
use strength_reduce::StrengthReducedU32;

const MOST_ROUTERS: u64 = 1 << 28;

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
    /// The links between a router and each of its elements.
    cards: StrengthReducedU32,
    pub placement: Placement,
    /// So many of the first routers stand at an element, with no link between the two.
    pub own_routers: u32,
    /// How many times each link between routers is there.
    pub rails: u32,
    /// A router has its ports once for each card: of its elements, or of the element that it is in.
    ports: usize,
    first_word: usize,
    pub buffers: Buffers,
    pub channels: usize,
    /// From acting on an event until a packet can leave.
    pub send_delay: u64,
    pub end: End,
}

impl Tier {
    /// `outer` is the tier of the level before `levels[depth]`.
    pub fn new(
        levels: &[Level],
        depth: usize,
        placement: &Placement,
        outer: Option<&Tier>,
    ) -> Result<Tier, SpecError> {
        let level = &levels[depth];
        check_count(level.elements().into(), "elements in a level")?;
        let wiring = wiring::of_level(level)?;
        let (shape, is_inner) = (wiring.shape(), outer.is_some());
        let has_relay = is_inner && shape.gateway == Gateway::FirstLeaf;
        let routers = shape.routers + u64::from(has_relay);
        let instances = placement.span().div_ceil(level.ranks_per_copy());
        let first_router = outer.map_or(0, Tier::end_router);
        let total = routers.saturating_mul(instances.into());
        check_count(total.saturating_add(first_router.into()), "routers")?;
        let channels = shape.channels * (1 + u32::from(is_inner));
        let delay = level.router_delay.picos();
        let uplink = shape.ports as u32 - u32::from(!is_inner);
        let most_cards = level
            .cards()
            .max(wiring.rails())
            .max(outer.map_or(1, |outer| outer.cards.get()));
        let has_link_from_outside =
            outer.is_some_and(|outer| outer.own_routers < outer.elements.get());
        let buffers = Buffers::new(levels, depth, channels, has_link_from_outside)?;
        Ok(Tier {
            own_routers: match shape.direct {
                true => level.elements(),
                false => wiring.own_routers(),
            },
            rails: wiring.rails(),
            wiring,
            shape,
            elements: StrengthReducedU32::new(level.elements()),
            ranks_per_element: StrengthReducedU32::new(level.ranks_per_element()),
            instances,
            first_router,
            routers: StrengthReducedU32::new(routers as u32),
            relay: has_relay.then_some(shape.routers as u32),
            uplink,
            cards: StrengthReducedU32::new(level.cards()),
            placement: placement.clone(),
            ports: (uplink as usize + 1) * most_cards as usize,
            first_word: outer.map_or(0, Tier::end_word),
            channels: channels as usize,
            send_delay: delay.div_ceil(2),
            end: End {
                delay: delay / 2,
                room: Some(buffers.channel_room),
            },
            buffers,
        })
    }

    pub fn cards(&self) -> u32 {
        self.cards.get()
    }

    /// The card by which the rank at `place` enters and leaves its element.
    #[inline]
    pub fn card_of(&self, place: u32) -> u32 {
        match self.cards.get() {
            1 => 0,
            _ => {
                let earlier = place % self.ranks_per_element;
                self.placement.ranks_among(earlier, place) % self.cards
            }
        }
    }

    /// Whether an element is its own router.
    #[inline]
    pub fn is_in_place(&self, element: u32) -> bool {
        self.shape.direct
            || self.own_routers > 0 && self.wiring.router_of(element) < self.own_routers
    }

    /// A packet keeps to the rail of its source's card. Where ranks have several cards, a hash picks one.
    #[inline]
    pub fn rail_of(&self, packet: &Packet) -> u32 {
        match self.rails {
            1 => 0,
            rails if rails == self.cards() => self.card_of(packet.source),
            rails => wiring::flow(packet, u32::MAX) % rails,
        }
    }

    /// The copy of a router's `port` that belongs to a card.
    #[inline]
    pub fn port_on(&self, card: u32, port: u32) -> u32 {
        card * (self.uplink + 1) + port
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
        let length = self.ports * words_per_port(self.channels);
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
