//! Keeps the packets of each pair of ranks in order where routing does not.

use rustc_hash::FxHashMap;

/// A packet's tag: its number within its pair, which wraps, above two flags.
pub(super) const FIRST: u32 = 1;
pub(super) const LAST: u32 = 2;
pub(super) const NEXT_NUMBER: u32 = 4;
const FLAGS: u32 = FIRST | LAST;

type Pair = (u32, u32);

#[derive(Default)]
pub(super) struct Reorder {
    next_to_send: FxHashMap<Pair, u32>,
    next_to_deliver: FxHashMap<Pair, u32>,
    /// The tag and the stamp of each packet that overtook another.
    early: FxHashMap<(Pair, u32), (u32, u64)>,
}

impl Reorder {
    /// Numbers a message's packets, and returns the tag of the first, without flags.
    pub fn number(&mut self, pair: Pair, packets: u64) -> u32 {
        let next = self.next_to_send.entry(pair).or_default();
        let numbers = (packets as u32).wrapping_mul(NEXT_NUMBER);
        std::mem::replace(next, next.wrapping_add(numbers))
    }

    /// Takes a packet that has arrived, and releases the tag and stamp of each that is now in turn.
    pub fn arrive(&mut self, pair: Pair, tag: u32, stamp: u64, mut release: impl FnMut(u32, u64)) {
        let next = self.next_to_deliver.entry(pair).or_default();
        if tag & !FLAGS != *next {
            self.early.insert((pair, tag & !FLAGS), (tag, stamp));
            return;
        }
        let mut in_turn = Some((tag, stamp));
        while let Some((tag, stamp)) = in_turn {
            release(tag, stamp);
            *next = next.wrapping_add(NEXT_NUMBER);
            in_turn = self.early.remove(&(pair, *next));
        }
    }
}
