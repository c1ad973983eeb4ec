//! Which algorithm runs. The sizes at which the choice changes are MPICH 4.0.2's.

use super::algorithm::Algorithm::{self, *};
use super::algorithm::Operation;
use super::form::Form;
use super::settings;
use crate::datatype::Buffer;
use crate::op::Reduction;

const FEW_RANKS: u32 = 8;
const BCAST_SHORT: usize = 12 << 10;
const BCAST_MEDIUM: usize = 512 << 10;
const REDUCE_SHORT: usize = 2 << 10;
const BLOCKING_ALLREDUCE_SHORT: usize = 8;
const ALLGATHER_DOUBLING_BELOW: usize = 512 << 10;
const ALLGATHER_BRUCK_BELOW: usize = 80 << 10;
const ALLTOALL_SHORT: usize = 2 << 10;
const BLOCKING_ALLTOALL_SHORT: usize = 256;
const ALLTOALL_MEDIUM: usize = 32 << 10;
const REDUCE_SCATTER_HALVING_BELOW: usize = 512 << 10;
const INTER_BINOMIAL_BELOW: usize = 2 << 10;
/// How many exchanges the scattered all-to-all has in flight.
pub const SCATTERED_BATCH: u32 = 32;

/// For an operation whose algorithm does not depend on size.
#[inline]
pub fn fixed(form: Form) -> Algorithm {
    settings::forced(form.operation).unwrap_or(form.operation.algorithms()[0])
}

/// The user's choice, unless it would reorder operands that do not commute.
#[inline]
fn forced_for(form: Form, reduction: &Reduction) -> Option<Algorithm> {
    settings::forced(form.operation).filter(|algorithm| {
        reduction.is_commutative()
            || !matches!(algorithm, Ring | Tree | RecursiveHalving | Pairwise)
    })
}

pub fn bcast(form: Form, ranks: u32, bytes: usize) -> Algorithm {
    // MPICH's nonblocking rules say "below" where its blocking rules say "up to".
    let bytes = bytes + usize::from(!form.is_blocking());
    settings::forced(form.operation).unwrap_or(match bytes {
        _ if ranks < FEW_RANKS => Binomial,
        ..=BCAST_SHORT => Binomial,
        ..=BCAST_MEDIUM if ranks.is_power_of_two() => ScatterDoubling,
        _ => ScatterRing,
    })
}

pub fn allgather(form: Form, ranks: u32, total_bytes: usize) -> Algorithm {
    settings::forced(form.operation).unwrap_or(match total_bytes {
        ..ALLGATHER_DOUBLING_BELOW if ranks.is_power_of_two() => RecursiveDoubling,
        ..ALLGATHER_BRUCK_BELOW => Bruck,
        _ => Ring,
    })
}

pub fn alltoall(form: Form, ranks: u32, block_bytes: usize) -> Algorithm {
    if form.operation != Operation::Alltoall {
        return fixed(form);
    }
    let short = if form.is_blocking() {
        BLOCKING_ALLTOALL_SHORT
    } else {
        ALLTOALL_SHORT
    };
    settings::forced(form.operation).unwrap_or(match block_bytes {
        _ if block_bytes <= short && ranks >= FEW_RANKS => Bruck,
        ..=ALLTOALL_MEDIUM => Scattered,
        _ => Pairwise,
    })
}

#[inline]
fn worth_splitting(ranks: u32, data: &Buffer, reduction: &Reduction, short: usize) -> bool {
    data.bytes() > short && reduction.is_predefined() && data.count() >= 1 << ranks.ilog2()
}

pub fn reduce(form: Form, ranks: u32, data: &Buffer, reduction: &Reduction) -> Algorithm {
    let split = worth_splitting(ranks, data, reduction, REDUCE_SHORT);
    forced_for(form, reduction).unwrap_or(if split { Rabenseifner } else { Binomial })
}

#[inline]
pub fn allreduce(form: Form, ranks: u32, data: &Buffer, reduction: &Reduction) -> Algorithm {
    let short = if form.is_blocking() {
        BLOCKING_ALLREDUCE_SHORT
    } else {
        REDUCE_SHORT
    };
    forced_for(form, reduction).unwrap_or(if worth_splitting(ranks, data, reduction, short) {
        Rabenseifner
    } else {
        RecursiveDoubling
    })
}

pub fn reduce_scatter(form: Form, total_bytes: usize, reduction: &Reduction) -> Algorithm {
    forced_for(form, reduction).unwrap_or(match total_bytes {
        _ if !reduction.is_commutative() => OrderedHalving,
        ..REDUCE_SCATTER_HALVING_BELOW => RecursiveHalving,
        _ => Pairwise,
    })
}

/// For gathers and scatters on an intercommunicator. Only the root knows the total of a `v` form.
pub fn inter_gather_or_scatter(form: Form, total_bytes: usize) -> Algorithm {
    match form.operation {
        Operation::Gather | Operation::Scatter if total_bytes < INTER_BINOMIAL_BELOW => Leaders,
        _ => Linear,
    }
}
