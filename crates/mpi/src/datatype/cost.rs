//! Charges the current clock for the processor time that moving and combining data takes.

use std::sync::OnceLock;

use xsim_base::advance;
use xsim_network::{CostModel, ProcessorCosts};
use xsim_pdes::Time;

use super::layout::Layout;

/// Empty if it all takes no time.
static COSTS: OnceLock<ProcessorCosts> = OnceLock::new();

/// Takes the costs from the network, unless the model ignores them.
pub fn configure() {
    let costs = xsim_base::network().processor();
    if xsim_base::model() != CostModel::Latency && !costs.are_zero() {
        COSTS.get_or_init(|| costs);
    }
}

/// For copying one run of bytes.
#[inline]
pub fn copy(bytes: usize) {
    copy_blocks(bytes, 1);
}

#[inline]
pub fn copy_blocks(bytes: usize, blocks: usize) {
    if let Some(costs) = COSTS.get().filter(|_| bytes > 0) {
        advance(costs.copy(bytes as u64, blocks as u64));
    }
}

/// For a block that an algorithm sends to its own rank.
#[inline]
pub fn own_message(bytes: usize) {
    if COSTS.get().is_some() && bytes > 0 {
        advance(xsim_base::network().own_message(bytes as u64));
    }
}

/// For a predefined operation on two operands of this length.
#[inline]
pub fn combine(bytes: usize) {
    if let Some(costs) = COSTS.get().filter(|_| bytes > 0) {
        advance(costs.combine(bytes as u64, 1));
    }
}

/// For packing or unpacking so many bytes of data with gaps, after the first `skip`.
pub(super) fn pack(layout: &Layout, skip: usize, bytes: usize) {
    let Some(costs) = COSTS.get() else { return };
    let blocks = match costs.block_overhead {
        Time::ZERO => 0,
        _ => separate_runs(layout, skip, bytes),
    };
    copy_blocks(bytes, blocks);
}

/// Runs that touch count as one, however the datatype was put together.
fn separate_runs(layout: &Layout, skip: usize, bytes: usize) -> usize {
    let (mut count, mut end) = (0, None);
    layout.walk(skip as i64, bytes as i64, |runs| {
        count += runs.count - i64::from(end == Some(runs.offset));
        end = Some(runs.offset + (runs.count - 1) * runs.stride + runs.length);
    });
    count as usize
}
