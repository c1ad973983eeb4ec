//! The layout of a part's file: chunks of one size, and then an entry for each rank.
//!
//! Chunk 0 only holds [`MAGIC`]. Any other starts with the number of its rank's next chunk, or 0,
//! and with a checksum. All numbers are little-endian.

use std::ops::RangeInclusive;

pub const MAGIC: &[u8; 8] = b"xsimcall";
pub const HEADER_BYTES: usize = 8;
pub const SIZES: RangeInclusive<usize> = 128..=4096;
/// For one chunk of every rank, if the least size allows it.
const MEMORY: usize = 4 << 20;

pub fn size_for(ranks: u32) -> usize {
    let share = (MEMORY / ranks.max(1) as usize).next_power_of_two();
    share.clamp(*SIZES.start(), *SIZES.end())
}

pub fn word(bytes: &[u8], index: usize) -> u32 {
    u32::from_le_bytes(bytes.as_chunks().0[index])
}

/// It covers the chunk's place too, so that a chunk in the wrong place is noticed.
fn checksum(chunk: &[u8], number: u32) -> u32 {
    let link = word(chunk, 0).rotate_left(16);
    crc32fast::hash(&chunk[HEADER_BYTES..]) ^ number.wrapping_mul(0x9e37_79b9) ^ link
}

pub fn seal(chunk: &mut [u8], number: u32, next: u32) {
    chunk[..4].copy_from_slice(&next.to_le_bytes());
    let sum = checksum(chunk, number);
    chunk[4..HEADER_BYTES].copy_from_slice(&sum.to_le_bytes());
}

/// The number of the next chunk, if this one is whole.
pub fn unseal(chunk: &[u8], number: u32) -> Option<u32> {
    let next = word(chunk, 0);
    (word(chunk, 1) == checksum(chunk, number) && (next == 0 || next > number)).then_some(next)
}

/// A rank's time outside MPI, in picoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    /// With the recording's `cpu` factor in it.
    pub measured: u64,
    pub unmeasured: u64,
}

pub struct Entry {
    pub first_chunk: u32,
    pub totals: Totals,
}

impl Entry {
    pub const BYTES: usize = 20;

    pub fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.extend(self.totals.measured.to_le_bytes());
        bytes.extend(self.totals.unmeasured.to_le_bytes());
        bytes.extend(self.first_chunk.to_le_bytes());
    }

    pub fn decode(bytes: &[u8; Entry::BYTES]) -> Entry {
        let [measured, unmeasured] = [0, 1].map(|at| u64::from_le_bytes(bytes.as_chunks().0[at]));
        Entry {
            first_chunk: word(bytes, 4),
            totals: Totals {
                measured,
                unmeasured,
            },
        }
    }
}
