//! What a batch holds. A frame is a length, a time and the body.

use crate::Time;

/// These times mark the frames that are not records.
pub const ROUND: Time = Time::NEVER;
pub const GATHERED: Time = Time::from_picos(u64::MAX - 1);

/// Records from one other process.
pub struct Batch(pub(crate) Vec<u8>);

impl Batch {
    /// Each with the time that it was posted for.
    pub fn records(&self) -> impl Iterator<Item = (Time, &[u8])> {
        frames(&self.0).filter(|&(time, _)| time < GATHERED)
    }
}

#[inline]
pub fn append(batch: &mut Vec<u8>, time: Time, parts: &[&[u8]]) {
    let length: usize = parts.iter().map(|part| part.len()).sum();
    batch.extend_from_slice(&(length as u64).to_le_bytes());
    batch.extend_from_slice(&time.picos().to_le_bytes());
    parts.iter().for_each(|part| batch.extend_from_slice(part));
}

pub fn frames(mut bytes: &[u8]) -> impl Iterator<Item = (Time, &[u8])> {
    std::iter::from_fn(move || {
        bytes.first()?;
        let (length, time) = (take_word(&mut bytes), take_word(&mut bytes));
        Some((Time::from_picos(time), bytes.split_off(..length as usize)?))
    })
}

#[inline]
pub fn take_word(bytes: &mut &[u8]) -> u64 {
    let (word, rest) = bytes
        .split_first_chunk()
        .expect("a batch holds whole frames");
    *bytes = rest;
    u64::from_le_bytes(*word)
}
