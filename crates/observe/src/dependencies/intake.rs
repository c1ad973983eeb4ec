//! What a rank has received, in a fixed space: enough to tell an incast from one heavy stream.

use xsim_base::WorldRank;

/// A prime, so that senders a power of two apart fall into several.
const BUCKETS: usize = 7;
/// A message weighs so much more than its bytes.
const HEADER_BYTES: u64 = 64;

#[derive(Clone, Default)]
pub(super) struct Intake {
    pub bytes: u64,
    pub messages: u64,
    /// A bit for each sender, modulo 64.
    senders: u64,
    /// The weight of its messages, by their senders.
    buckets: [u64; BUCKETS],
}

impl Intake {
    pub fn add(&mut self, sender: WorldRank, bytes: u64) {
        self.bytes = self.bytes.saturating_add(bytes);
        self.messages += 1;
        self.senders |= 1 << (sender.get() % u64::BITS);
        let bucket = &mut self.buckets[sender.index() % BUCKETS];
        *bucket = bucket.saturating_add(bytes.saturating_add(HEADER_BYTES));
    }

    pub fn senders_at_least(&self) -> u32 {
        self.senders.count_ones()
    }

    pub fn one_sender_at_most(&self) -> f64 {
        let weights = self.buckets.map(|weight| weight.max(1) as f64);
        weights.into_iter().fold(0.0, f64::max) / weights.iter().sum::<f64>()
    }
}
