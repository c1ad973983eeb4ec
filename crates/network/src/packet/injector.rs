//! A rank's port into the network.
//!
//! A packet leaves when it is ready, the link is free and the router has room. The port works that
//! out at most a window ahead, so a long message or a backlog takes no memory until its time comes.

use super::busiest::Output;
use super::event::{Credit, Packet};
use super::routers::Routers;
use xsim_pdes::Link;

/// The packet at the head of a rank's queue.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Offer {
    pub rank: u32,
    pub ready: u64,
    pub bytes: u32,
    /// The room that earlier packets of its lane still have in the router.
    pub taken: u32,
}

pub(crate) enum Turn {
    /// Send it, to leave at this time.
    At(u64),
    /// Offer it again on this alarm, which is more than a window away.
    Later(Credit),
    /// Offer it again on the next credit or alarm.
    Blocked,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Injector {
    free_at: u64,
    busy: u64,
    awaits_alarm: bool,
}

impl Injector {
    #[inline]
    pub fn free_at(&self) -> u64 {
        self.free_at
    }

    /// Takes a credit for room that was `taken`, or the alarm.
    #[inline]
    pub fn take_credit(&mut self, taken: &mut u32, bytes: u32) {
        *taken -= bytes;
        self.awaits_alarm &= bytes > 0;
    }

    #[inline]
    pub fn offer(&mut self, now: u64, offer: Offer, routers: &Routers) -> Turn {
        let layout = &routers.layout;
        if self.awaits_alarm || offer.taken + offer.bytes > layout.room_for_a_rank() {
            return Turn::Blocked;
        }
        let start = now.max(offer.ready).max(self.free_at);
        if start - now <= layout.window() || start == u64::MAX {
            return Turn::At(start);
        }
        self.awaits_alarm = true;
        Turn::Later(Credit::alarm(start, offer.rank))
    }

    /// Sends a packet whose places, size, stamp and tag are filled in.
    #[inline]
    pub fn send(&mut self, start: u64, packet: Packet, routers: &mut Routers, link: &mut Link) {
        let hop = routers.layout.first_hop(packet.source);
        let class = routers.layout.link_under(hop.link, 0, hop.port, &packet);
        let sender = routers.layout.placement().rank_near(packet.source);
        let (end, time) = class.carry(start, packet.bytes());
        self.free_at = end;
        if class.is_hop {
            let output = || Output::new(sender, hop, &packet);
            (routers.around.meter).link_works(start..end, &mut self.busy, output);
        }
        let packet = Packet {
            time,
            router: hop.next,
            sender,
            link: hop.link,
            ..packet
        };
        routers.around.send(packet, link);
    }
}
