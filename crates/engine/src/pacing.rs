//! Keeps a sender from running so far ahead that its messages fill memory.
//!
//! A send never holds its rank in simulated time, but it may in the host. Once too much is waiting,
//! a rank that keeps sending steps aside until everything else has had its turn.

use crate::message::Message;
use crate::{Engine, alarm, with};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use xsim_base::{LocalRank, attention, context};
use xsim_pdes::Time;

const ROOM: usize = 16 << 20;
const ROOM_FOR_EACH_RANK: usize = 8 << 10;
/// Stepping aside keeps programs well below so many times the room, unless time stands still.
const FLOOD: usize = 4;
/// A rank steps aside after this many calls and bytes, so that one exchange of large messages, as
/// in a transpose, is not mistaken for a flood.
const TURN_CALLS: u32 = 8;
const TURN_BYTES: usize = 256 << 10;

#[derive(Default)]
pub(crate) struct Pacing {
    room: usize,
    /// In this process's messages.
    kept: usize,
    /// Sent to other processes since they were last known to be idle.
    exported: usize,
    /// Sent during the current call, while there was no room.
    excess: usize,
    /// The calls and bytes of each rank that has sent since room ran out.
    turns: FxHashMap<LocalRank, (u32, usize)>,
    pub paused: VecDeque<LocalRank>,
    /// The earliest clock among the paused ranks.
    earliest: Time,
}

impl Pacing {
    pub fn new(ranks: usize) -> Pacing {
        Pacing {
            room: ROOM + ranks * ROOM_FOR_EACH_RANK,
            ..Pacing::default()
        }
    }

    #[inline(always)]
    pub fn count_kept(&mut self, length: usize) {
        self.kept += size_of::<Message>() + length;
    }

    #[inline(always)]
    pub fn count_released(&mut self, length: usize) {
        self.kept -= size_of::<Message>() + length;
    }

    #[inline(always)]
    pub fn count_sent(&mut self, length: usize, is_remote: bool) {
        let size = size_of::<Message>() + length;
        if is_remote {
            self.exported += size;
        }
        if self.kept.max(self.exported) > self.room {
            self.excess += size;
            attention::request();
        } else if !self.turns.is_empty() {
            self.turns.clear();
        }
    }

    /// Whether further messages that must wait should do so on disk.
    #[inline(always)]
    pub fn is_flooded(&self) -> bool {
        self.kept > FLOOD * self.room
    }

    /// The other processes have dealt with what they were sent.
    pub fn end_round(&mut self) {
        self.exported = 0;
    }

    pub fn needs_round(&self) -> bool {
        self.exported > self.room
    }

    /// Paused ranks are still to act at this time.
    #[inline(always)]
    pub fn floor(&self) -> Time {
        if self.paused.is_empty() {
            Time::NEVER
        } else {
            self.earliest
        }
    }

    fn ends_turn(&mut self, local: LocalRank) -> bool {
        let excess = std::mem::take(&mut self.excess);
        if excess == 0 {
            return false;
        }
        let turn = self.turns.entry(local).or_default();
        *turn = (turn.0 + 1, turn.1 + excess);
        if turn.0 < TURN_CALLS || turn.1 < TURN_BYTES {
            return false;
        }
        *turn = (0, 0);
        self.earliest = self.floor().min(context::now());
        self.paused.push_back(local);
        true
    }
}

/// At the end of an MPI call, has the rank step aside if it has sent too much.
pub(crate) fn pace() {
    if context::can_suspend()
        && with(|engine: &mut Engine| engine.pacing.ends_turn(context::local_rank()))
    {
        alarm::suspend();
    }
}
