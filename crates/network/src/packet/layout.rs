//! One graph of routers for a whole hierarchy, and a packet's next hop in it.
//!
//! Routers are numbered level by level from the outermost, and within a level instance by instance.
//! An inner level has its virtual channels twice: one set for packets that started in it, and one
//! for those that came down from outside. The first may wait for the outer level, which may wait for
//! the second, but never the other way round.

use super::event::Packet;
use super::links::{End, Hop, LinkClass, Way};
use super::ports::Outputs;
use super::tier::Tier;
use super::wiring::{Choice, Gateway, Query, ROOT, Step};
use crate::{Network, Placement, SpecError};
use strength_reduce::StrengthReducedU32;

/// The relay's ports, besides the uplink.
const RELAY_TO_ELEMENT: u32 = 0;
const RELAY_TO_SWITCH: u32 = 1;

pub(crate) struct Layout {
    network: Network,
    tiers: Vec<Tier>,
    links: Vec<LinkClass>,
    window: u64,
    seed: u64,
}

impl Layout {
    /// `network` has at least one level. `seed` drives the choice of detours.
    pub fn new(network: &Network, seed: u64) -> Result<Layout, SpecError> {
        let mut tiers: Vec<Tier> = Vec::new();
        for depth in 0..network.levels().len() {
            tiers.push(Tier::new(
                network.levels(),
                depth,
                network.placement(),
                tiers.last(),
            )?);
        }
        let (mut links, mut window) = (Vec::new(), u64::MAX);
        for (index, (level, tier)) in network.levels().iter().zip(&tiers).enumerate() {
            let element = tiers.get(index + 1).map_or(End::RANK, |inner| inner.end);
            for way in Way::ALL {
                let class = LinkClass::new(level, way, tier.end, element);
                if class.is_hop || tier.own_routers > 0 || tier.relay.is_some() {
                    window = window.min(class.lookahead());
                }
                links.push(class);
            }
        }
        Ok(Layout {
            network: network.clone(),
            tiers,
            links,
            window,
            seed,
        })
    }

    /// The least time from an event to its effect at another router or rank.
    pub fn window(&self) -> u64 {
        self.window
    }

    /// The same across hops only. Ports that are no hops never join two processes.
    pub fn lookahead(&self) -> u64 {
        let hops = self.links.iter().filter(|class| class.is_hop);
        hops.map(LinkClass::lookahead).fold(u64::MAX, u64::min)
    }

    pub fn warnings(&self) -> Vec<String> {
        let warnings = self.tiers.iter().map(|tier| tier.buffers.warning.clone());
        warnings.flatten().collect()
    }

    pub fn keeps_order(&self) -> bool {
        self.tiers
            .iter()
            .all(|tier| tier.shape.choice == Choice::Fixed)
    }

    fn innermost(&self) -> &Tier {
        &self.tiers[self.tiers.len() - 1]
    }

    pub(super) fn network(&self) -> &Network {
        &self.network
    }

    /// Packets know their ranks by their places.
    #[inline]
    pub fn placement(&self) -> &Placement {
        &self.tiers[0].placement
    }

    /// The bytes that a rank may have in its router.
    #[inline]
    pub fn room_for_a_rank(&self) -> u32 {
        self.innermost().end.room.unwrap_or(0)
    }

    pub(super) fn routers(&self) -> u32 {
        self.innermost().end_router()
    }

    pub(super) fn words(&self) -> usize {
        self.innermost().end_word()
    }

    /// The hops that exist, each direction counting, and the bytes of all buffers.
    pub(super) fn totals(&self) -> (f64, f64) {
        let (mut links, mut buffers) = (0.0, 0.0);
        for (index, tier) in self.tiers.iter().enumerate() {
            let (own, elements) = (tier.shape.links as f64, f64::from(tier.elements.get()));
            // The shape counts one link each way for an element that is not its own router.
            let cards = elements * f64::from(tier.cards());
            let linked = 2.0 * (elements - f64::from(tier.own_routers));
            let between_routers = (own - linked) * f64::from(tier.rails);
            let to_cards = linked * f64::from(tier.cards());
            let from_outside = index
                .checked_sub(1)
                .map_or(0, |outer| self.tiers[outer].cards());
            let lanes = if index + 1 == self.tiers.len() {
                index + 1
            } else {
                1
            };
            let inputs = between_routers
                + cards * lanes as f64
                + f64::from(from_outside + 2 * u32::from(tier.relay.is_some()));
            let buffer = f64::from(tier.end.room.unwrap_or(0)) * tier.channels as f64;
            links += f64::from(tier.instances) * (between_routers + to_cards);
            buffers += f64::from(tier.instances) * inputs * buffer;
        }
        (links, buffers)
    }

    #[inline]
    pub(super) fn link(&self, class: u8) -> &LinkClass {
        &self.links[usize::from(class)]
    }

    /// The very link of a class that `packet` takes out of a port of `sender`.
    #[inline]
    pub(super) fn link_under(
        &self,
        class: u8,
        sender: u32,
        port: u32,
        packet: &Packet,
    ) -> LinkClass {
        match self.link(class) {
            link if link.is_varied => self.varied_link(class, sender, port, packet),
            link => *link,
        }
    }

    #[inline(never)]
    fn varied_link(&self, class: u8, sender: u32, port: u32, packet: &Packet) -> LinkClass {
        let (depth, way) = Way::of(class);
        let (level, tier) = (&self.network.levels()[depth], &self.tiers[depth]);
        let cabling = level.topology.cabling().expect("its links differ");
        let of_element = |element| (cabling.element_cable(element)).unwrap_or(cabling.cables()[0]);
        let cable = match way {
            Way::Up | Way::UpInPlace => of_element(level.element_of(packet.source)),
            Way::Down | Way::DownInPlace => of_element(level.element_of(packet.destination)),
            Way::Across => match (sender - tier.first_router) % tier.routers {
                router if tier.relay == Some(router) => of_element(0),
                router => cabling.cables()[tier.wiring.cable(router, port) as usize],
            },
        };
        self.link(class).made_of(cable, level, way)
    }

    /// The index of a router's level, and its tier.
    #[inline]
    pub(super) fn tier_of(&self, router: u32) -> (usize, &Tier) {
        let inner = self.tiers[1..].iter();
        let index = inner.filter(|tier| tier.first_router <= router).count();
        (index, &self.tiers[index])
    }

    /// A place near the router. It may hold no rank.
    pub(super) fn home(&self, router: u32) -> u32 {
        let (_, tier) = self.tier_of(router);
        let (instance, index) =
            StrengthReducedU32::div_rem(router - tier.first_router, tier.routers);
        let element = match tier.relay {
            Some(relay) if relay == index => 0,
            _ => tier.wiring.home(index),
        };
        instance * tier.ranks_per_instance() + element * tier.ranks_per_element.get()
    }

    /// A permutation of a full network's ranks that is hard on its outermost level of any size.
    pub fn worst_partner(&self, rank: u32) -> u32 {
        let tier = self.tiers.iter().find(|tier| tier.elements.get() > 1);
        tier.map_or(rank, |tier| {
            let (element, within) = StrengthReducedU32::div_rem(rank, tier.ranks_per_element);
            tier.wiring.worst_partner(element) * tier.ranks_per_element.get() + within
        })
    }

    /// The hop from a rank into the network.
    #[inline]
    pub(super) fn first_hop(&self, rank: u32) -> Hop {
        self.up_into(self.tiers.len() - 1, rank, 0)
    }

    /// Into a level from one of its elements, numbered through all instances.
    #[inline]
    fn up_into(&self, level: usize, element: u32, port: u32) -> Hop {
        let tier = &self.tiers[level];
        let (instance, element) = StrengthReducedU32::div_rem(element, tier.elements);
        let (index, way) = match tier.relay {
            Some(relay) if element == 0 => (relay, Way::UpInPlace),
            _ if tier.shape.direct => (element, Way::UpInPlace),
            _ if tier.is_in_place(element) => (tier.wiring.router_of(element), Way::UpInPlace),
            _ => (tier.wiring.router_of(element), Way::Up),
        };
        Hop {
            port,
            next: tier.router(instance, index),
            channel: 0,
            link: way.at(level),
        }
    }

    /// The next hop of a packet that is at a router of `level`, whose ports are `outputs`. Without
    /// them, it is on a shortest way.
    #[inline]
    pub(super) fn route(
        &self,
        level: usize,
        packet: &mut Packet,
        outputs: Option<&Outputs>,
    ) -> Hop {
        let tier = &self.tiers[level];
        let (instance, router) =
            StrengthReducedU32::div_rem(packet.router - tier.first_router, tier.routers);
        let first_rank = instance * tier.ranks_per_instance();
        let within = |rank: u32| {
            Some(rank.wrapping_sub(first_rank)).filter(|&at| at < tier.ranks_per_instance())
        };
        let element = within(packet.destination).map(|rank| rank / tier.ranks_per_element);
        let first_channel = within(packet.source).map_or(tier.shape.channels as u8, |_| 0);
        let across = |port, index, channel| Hop {
            port,
            next: tier.router(instance, index),
            channel: first_channel + channel,
            link: Way::Across.at(level),
        };
        let exit = if tier.shape.gateway == Gateway::Root {
            ROOT
        } else {
            0
        };
        let (target, at_relay) = (element.unwrap_or(exit), tier.relay == Some(router));
        let port = if at_relay && target != 0 {
            return across(RELAY_TO_SWITCH, tier.wiring.router_of(0), 0);
        } else if at_relay {
            RELAY_TO_ELEMENT
        } else {
            let query = Query {
                router,
                target,
                packet,
                outputs,
                seed: self.seed,
            };
            match (tier.wiring.route(query), tier.relay) {
                (
                    Step::Router {
                        port,
                        router,
                        channel,
                    },
                    _,
                ) => return across(tier.port_on(tier.rail_of(packet), port), router, channel),
                (Step::Arrived { port }, Some(relay)) if target == 0 => {
                    return across(port, relay, 0);
                }
                (Step::Arrived { port }, _) => port,
            }
        };

        packet.course = 0;
        let Some(element) = element else {
            let card = self.tiers[level - 1].card_of(packet.source);
            return self.up_into(level - 1, instance, tier.port_on(card, tier.uplink));
        };
        let (element, in_place) = (
            instance * tier.elements.get() + element,
            tier.is_in_place(element),
        );
        let gateway = |inner: &Tier| inner.router(element, inner.relay.unwrap_or(0));
        Hop {
            port: tier.port_on(tier.card_of(packet.destination), port),
            next: self.tiers.get(level + 1).map_or(element, gateway),
            channel: 0,
            link: if in_place || at_relay {
                Way::DownInPlace
            } else {
                Way::Down
            }
            .at(level),
        }
    }
}
