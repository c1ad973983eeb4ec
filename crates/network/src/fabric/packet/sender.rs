//! A rank's link into the packet network, which its flows share packet by packet.

use super::reorder::{FIRST, LAST, NEXT_NUMBER};
use crate::Bandwidth;
use crate::fabric::room_for;
use crate::packet::{Credit, Injector, Offer, Packet, Routers, Turn};
use std::collections::VecDeque;
use xsim_pdes::Link;

/// What is left of a piece in the send buffer.
pub(super) struct Remainder {
    pub bytes: u32,
    pub whole_bytes: u32,
    pub token: u64,
    /// A place.
    pub destination: u32,
    /// That of its next packet, with the flags of all that are left.
    pub next_tag: u32,
}

/// What the pieces of one lane have in common.
#[derive(Clone, Copy)]
pub(super) struct Lane {
    pub number: u32,
    pub packet_bytes: u32,
    /// Where a rank has several ports: the rate of one, to which each destination is held.
    pub pace: Option<Bandwidth>,
}

/// Pieces that leave in order: those of a lane, or of one destination if the lane has a pace.
struct Flow {
    lane: Lane,
    destination: u32,
    ready_at: u64,
    pieces: VecDeque<Remainder>,
}

impl Flow {
    fn next_bytes(&self) -> Option<u32> {
        Some(self.pieces.front()?.bytes.min(self.lane.packet_bytes))
    }
}

pub(super) enum Pause {
    /// A piece has left the send buffer of this lane, and so much room is free.
    Freed {
        lane: usize,
        room: u64,
    },
    Until(Credit),
    /// There is nothing to send, or no room for it in the router.
    Idle,
}

#[derive(Default)]
pub(super) struct Sender {
    pub port: Injector,
    /// In the order of their turns.
    flows: Vec<Flow>,
}

impl Sender {
    pub fn add(&mut self, lane: Lane, piece: Remainder, now: u64) {
        let is_its = |flow: &Flow| {
            flow.lane.number == lane.number
                && (lane.pace.is_none() || flow.destination == piece.destination)
        };
        let is_spent = |flow: &Flow| flow.pieces.is_empty() && flow.ready_at <= now;
        let known = self.flows.iter().position(is_its);
        let index = known.or_else(|| self.flows.iter().position(is_spent));
        let Some(flow) = index.map(|index| &mut self.flows[index]) else {
            self.flows.reserve_exact(self.flows.len().max(1));
            return self.flows.push(Flow {
                lane,
                destination: piece.destination,
                ready_at: 0,
                pieces: VecDeque::from([piece]),
            });
        };
        (flow.lane, flow.destination) = (lane, piece.destination);
        flow.pieces.push_back(piece);
    }

    /// The flow that can send soonest. Each lane has room of its own in the router, so that one
    /// which is held up there leaves the others free.
    #[inline]
    fn next_flow(&self, taken: &[u32], now: u64, routers: &Routers) -> Option<(usize, u32)> {
        let (room, free_at) = (
            routers.layout().room_for_a_rank(),
            self.port.free_at().max(now),
        );
        let candidates = self.flows.iter().enumerate().filter_map(|(index, flow)| {
            let bytes = flow.next_bytes()?;
            let has_room = taken[flow.lane.number as usize] + bytes <= room;
            has_room.then_some((flow.ready_at.max(free_at), index, bytes))
        });
        candidates.min().map(|(_, index, bytes)| (index, bytes))
    }

    /// Sends packets until something else has to happen. `taken` is the router's room, by lane.
    #[inline]
    pub fn run(
        &mut self,
        rank: u32,
        taken: &mut [u32],
        now: u64,
        routers: &mut Routers,
        link: &mut Link,
    ) -> Pause {
        while let Some((index, bytes)) = self.next_flow(taken, now, routers) {
            let flow = &mut self.flows[index];
            let (lane, ready) = (flow.lane, flow.ready_at);
            let taken = &mut taken[lane.number as usize];
            let offer = Offer {
                rank,
                ready,
                bytes,
                taken: *taken,
            };
            let start = match self.port.offer(now, offer, routers) {
                Turn::At(start) => start,
                Turn::Later(alarm) => return Pause::Until(alarm),
                Turn::Blocked => break,
            };
            let rest = &mut flow.pieces[0];
            rest.bytes -= bytes;
            let packet = Packet {
                source: routers.layout().placement().place_of(rank),
                sender_port: lane.number,
                destination: rest.destination,
                last_byte: (bytes - 1) as u16,
                stamp: rest.token,
                tag: rest.next_tag & if rest.bytes == 0 { !0 } else { !LAST },
                ..Packet::default()
            };
            *taken += bytes;
            self.port.send(start, packet, routers, link);
            rest.next_tag = (rest.next_tag & !FIRST).wrapping_add(NEXT_NUMBER);
            if let Some(pace) = lane.pace {
                flow.ready_at = start.saturating_add(pace.transfer(bytes.into()).picos());
            }
            let ended = flow.pieces.pop_front_if(|rest| rest.bytes == 0);
            self.flows[index..].rotate_left(1);
            if start == u64::MAX {
                break;
            }
            if let Some(piece) = ended {
                let (lane, room) = (lane.number as usize, room_for(piece.whole_bytes.into()));
                return Pause::Freed { lane, room };
            }
        }
        Pause::Idle
    }
}
