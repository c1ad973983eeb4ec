use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const MOST_SLOT_BITS: u32 = 19;
/// Odd, and near 2^32 divided by the golden ratio, so that nearby elements get distant slots.
const SPREAD: u32 = 0x9E37_79B9;

/// Recent distances, since programs mostly write to the same partners again.
///
/// A slot holds `from` in its upper half and `to` in its lower. The slot's place implies the low
/// bits of `to`, so those hold the distance, which is zero in an empty slot.
pub(super) struct Memo {
    slots: Box<[AtomicU64]>,
}

impl Memo {
    pub(super) fn new(elements: u32) -> Memo {
        let bits = (2 * elements.ilog2() + 2).min(MOST_SLOT_BITS);
        let slots = (0..1 << bits).map(|_| AtomicU64::new(0)).collect();
        Memo { slots }
    }

    pub(super) fn get_or(&self, from: u32, to: u32, search: impl FnOnce() -> u32) -> u32 {
        let low_bits = self.slots.len() as u32 - 1;
        let place = (from.wrapping_mul(SPREAD) >> (u32::BITS - MOST_SLOT_BITS)).wrapping_add(to);
        let slot = &self.slots[(place & low_bits) as usize];
        let key = u64::from(from) << u32::BITS | u64::from(to & !low_bits);
        let stored = slot.load(Relaxed) ^ key;
        if (1..=low_bits.into()).contains(&stored) {
            return stored as u32;
        }
        let hops = search();
        if hops <= low_bits {
            slot.store(key | u64::from(hops), Relaxed);
        }
        hops
    }
}

impl fmt::Debug for Memo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Memo").finish_non_exhaustive()
    }
}
