//! What one core spends on moving and combining bytes.

use crate::keys::Keys;
use crate::units::{format_time, parse_bandwidth, parse_time};
use crate::{Bandwidth, SpecError};
use xsim_pdes::Time;

/// The keys of [`ProcessorCosts`]. Each may stand on any one level.
pub(crate) const PROCESSOR_KEYS: [&str; 4] = [
    "copy-bandwidth",
    "combine-bandwidth",
    "block-overhead",
    "loopback",
];

/// The costs of one core that has the memory to itself. One that was left out is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ProcessorCosts {
    /// Of copying, packing or unpacking.
    pub copy_bandwidth: Option<Bandwidth>,
    /// Of applying a built-in reduction, in bytes of one operand.
    pub combine_bandwidth: Option<Bandwidth>,
    /// For each block or contiguous piece.
    pub block_overhead: Time,
    /// Whether the MPI takes a message to oneself through its transport, rather than copying it.
    pub loopback: bool,
}

impl ProcessorCosts {
    pub(crate) fn read(keys: &Keys) -> Result<ProcessorCosts, SpecError> {
        Ok(ProcessorCosts {
            copy_bandwidth: keys.get("copy-bandwidth", parse_bandwidth)?,
            combine_bandwidth: keys.get("combine-bandwidth", parse_bandwidth)?,
            block_overhead: (keys.get("block-overhead", parse_time)?).unwrap_or(Time::ZERO),
            loopback: keys.is_on("loopback")?,
        })
    }

    /// These costs, and those of `other` where these have none.
    pub(crate) fn or(self, other: ProcessorCosts) -> ProcessorCosts {
        ProcessorCosts {
            copy_bandwidth: self.copy_bandwidth.or(other.copy_bandwidth),
            combine_bandwidth: self.combine_bandwidth.or(other.combine_bandwidth),
            block_overhead: self.block_overhead.max(other.block_overhead),
            loopback: self.loopback || other.loopback,
        }
    }

    /// The text of each of [`PROCESSOR_KEYS`] that costs anything.
    pub(crate) fn values(&self) -> [Option<String>; 4] {
        [
            self.copy_bandwidth.map(|rate| rate.to_string()),
            self.combine_bandwidth.map(|rate| rate.to_string()),
            (self.block_overhead != Time::ZERO).then(|| format_time(self.block_overhead)),
            self.loopback.then(|| "yes".to_owned()),
        ]
    }

    #[inline]
    pub fn are_zero(&self) -> bool {
        *self == ProcessorCosts::default()
    }

    /// The time to copy `bytes` that lie in `blocks` pieces.
    #[inline]
    pub fn copy(&self, bytes: u64, blocks: u64) -> Time {
        self.work(self.copy_bandwidth, bytes, blocks)
    }

    /// The time to combine two operands of `bytes` each, which lie in `blocks` pieces.
    #[inline]
    pub fn combine(&self, bytes: u64, blocks: u64) -> Time {
        self.work(self.combine_bandwidth, bytes, blocks)
    }

    #[inline]
    fn work(&self, rate: Option<Bandwidth>, bytes: u64, blocks: u64) -> Time {
        let by_block = Time::from_picos(self.block_overhead.picos().saturating_mul(blocks));
        by_block.saturating_add(rate.map_or(Time::ZERO, |rate| rate.transfer(bytes)))
    }
}
