//! A seeded permutation that is computed, in both directions, rather than stored.

use rand_xoshiro::rand_core::RngCore;
use xsim_pdes::random_stream;

/// Halves of one bit would leave many orders out.
const LEAST_BITS: u32 = 4;
const ROUNDS: usize = 3;

/// A Feistel network permutes the numbers below a power of two. Applying it until the result is
/// below `count` permutes those, and takes fewer than two steps on average.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shuffle {
    pub seed: u64,
    count: u32,
    low_mask: u32,
    high_mask: u32,
    keys: [[u32; 2]; ROUNDS],
}

impl Shuffle {
    pub fn new(count: u32, seed: u64) -> Shuffle {
        let bits = (u64::from(count).next_power_of_two().ilog2()).max(LEAST_BITS);
        let (low_mask, mut stream) = ((1 << (bits / 2)) - 1, random_stream(seed, 0));
        Shuffle {
            seed,
            count,
            low_mask,
            high_mask: u32::MAX >> (u32::BITS - bits) & !low_mask,
            keys: [(); ROUNDS].map(|()| [stream.next_u32(), stream.next_u32()]),
        }
    }

    pub fn forwards(&self, number: u32) -> u32 {
        self.walk(number, |number| {
            self.keys.iter().fold(number, |number, &[first, second]| {
                let number = stir(number, self.low_mask, self.high_mask, first);
                stir(number, self.high_mask, self.low_mask, second)
            })
        })
    }

    pub fn backwards(&self, number: u32) -> u32 {
        self.walk(number, |number| {
            self.keys.iter().rfold(number, |number, &[first, second]| {
                let number = stir(number, self.high_mask, self.low_mask, second);
                stir(number, self.low_mask, self.high_mask, first)
            })
        })
    }

    #[inline]
    fn walk(&self, mut number: u32, step: impl Fn(u32) -> u32) -> u32 {
        loop {
            number = step(number);
            if number < self.count {
                return number;
            }
        }
    }
}

/// Changes the bits of `changed` by a hash of those of `kept`. It is its own inverse.
#[inline]
fn stir(number: u32, kept: u32, changed: u32, key: u32) -> u32 {
    const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
    let hash = u64::from(number & kept ^ key).wrapping_mul(ODD);
    let hash = (hash ^ hash >> u32::BITS).wrapping_mul(ODD);
    number ^ (hash >> u32::BITS) as u32 & changed
}
