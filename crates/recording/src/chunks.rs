//! The layout of a part's file: chunks of one size, and then a table.
//!
//! Chunk 0 only holds [`MAGIC`]. Any other starts with the number of its rank's next chunk, or 0,
//! and with a checksum. The table has the number of each rank's first chunk, and then a checksum of
//! the chunks' checksums, which ties the file to its manifest. All numbers are little-endian.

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

/// The length of what follows the chunks.
pub fn table_bytes(ranks: u32) -> u64 {
    (u64::from(ranks) + 1) * size_of::<u32>() as u64
}
