//! What this machine's cores spend on copying and combining, and what its memory carries.

use super::timing::{median, timed};
use std::hint::black_box;
use std::sync::Barrier;
use xsim_host::Direct;

/// Larger than a cache: by the time that copying matters, its data is seldom in one.
const BYTES: usize = 32 << 20;
const PASSES: usize = 5;
/// The pieces that are packed, which stay in the cache.
const BLOCKS: usize = 2048;
const BLOCK_BYTES: usize = 8;

/// Long enough for a rendezvous, and short enough for a cache, where a plain copy is far faster.
pub const OWN_MESSAGE_BYTES: usize = 256 << 10;

/// Rates are in bytes a second.
#[derive(serde::Serialize)]
pub struct Processor {
    #[serde(rename = "copy_bytes_per_second")]
    pub copy: f64,
    /// Of one operand, in a sum of doubles.
    #[serde(rename = "combine_bytes_per_second")]
    pub combine: f64,
    /// To copy one small piece.
    #[serde(rename = "block_seconds")]
    pub block: f64,
    /// What all cores copy together.
    #[serde(rename = "memory_bytes_per_second")]
    pub memory: f64,
    /// Of `OWN_MESSAGE_BYTES`, to the process itself.
    #[serde(rename = "own_message_seconds")]
    pub own_message: f64,
}

/// Of the median pass, after one that brings the pages in.
fn seconds_of(mut work: impl FnMut()) -> f64 {
    work();
    median((0..PASSES).map(|_| timed(&mut work)).collect())
}

/// What `threads` copy together, when they begin as `start` returns.
pub fn copy_rate(threads: usize, start: impl FnOnce()) -> f64 {
    let together = Barrier::new(threads + 1);
    let copy = || {
        let (from, mut to) = (vec![1_u8; BYTES], vec![2_u8; BYTES]);
        together.wait();
        together.wait();
        BYTES as f64 / seconds_of(|| black_box(&mut to).copy_from_slice(black_box(&from)))
    };
    std::thread::scope(|scope| {
        let copiers = Vec::from_iter((0..threads).map(|_| scope.spawn(copy)));
        together.wait();
        start();
        together.wait();
        let rates = copiers.into_iter().map(|copier| copier.join());
        rates
            .map(|rate| rate.expect("copying does not panic"))
            .sum()
    })
}

fn combine_rate() -> f64 {
    let count = BYTES / size_of::<f64>();
    let (terms, mut sums) = (vec![1.0_f64; count], vec![2.0_f64; count]);
    let add = || {
        for (sum, term) in black_box(&mut sums).iter_mut().zip(black_box(&terms)) {
            *sum += term;
        }
    };
    BYTES as f64 / seconds_of(add)
}

fn block_seconds() -> f64 {
    let (spread, mut packed) = ([1_u8; 2 * BLOCKS * BLOCK_BYTES], [0; BLOCKS * BLOCK_BYTES]);
    let pack = || {
        // A datatype's block length is not known until it runs.
        let length = black_box(BLOCK_BYTES);
        for (to, from) in packed.chunks_mut(length).zip(spread.chunks(2 * length)) {
            black_box(to).copy_from_slice(&from[..length]);
        }
    };
    seconds_of(pack) / BLOCKS as f64
}

fn own_message_seconds(mpi: &Direct) -> f64 {
    let (mut from, mut to) = (vec![1; OWN_MESSAGE_BYTES], vec![2; OWN_MESSAGE_BYTES]);
    seconds_of(|| from = mpi.send_to_self(std::mem::take(&mut from), &mut to))
}

impl Processor {
    /// Measures one core, while the others rest.
    pub fn measure(mpi: &Direct, memory: f64) -> Processor {
        Processor {
            copy: copy_rate(1, || ()),
            combine: combine_rate(),
            block: block_seconds(),
            memory,
            own_message: own_message_seconds(mpi),
        }
    }
}
