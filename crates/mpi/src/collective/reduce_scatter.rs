//! `MPI_Reduce_scatter` and `MPI_Reduce_scatter_block`: every rank gets its share of the reduction.

use std::ops::Range;

use xsim_binding::{Address, Array, DatatypeHandle, OpHandle};

use super::algorithm::Algorithm;
use super::blocks::{Blocks, Data, Spread, one};
use super::combine::{append, fold};
use super::form::{Form, Terms};
use super::selection;
use super::team::{Role, TWIN, Team};
use crate::Result;
use crate::comm::Comm;
use crate::datatype::Buffer;
use crate::op::{self, Reduction};

/// How many items of the result each rank gets.
#[derive(Clone, Copy)]
pub enum Shares {
    Equal(i64),
    Listed(Array<i64>),
}

/// Checks the arguments, and returns the input, the output and the reduction.
pub fn prepare(
    [send, receive]: [Address; 2],
    shares: Shares,
    datatype: DatatypeHandle,
    op: OpHandle,
    comm: &Comm,
) -> Result<(Blocks, Buffer, Reduction)> {
    let in_place = send.is_in_place() && comm.remote_group().is_none();
    let source = if in_place { receive } else { send };
    let input = match shares {
        Shares::Equal(count) => Spread::Equal(source, count, datatype),
        Shares::Listed(counts) => Spread::Consecutive(source, counts, datatype),
    };
    let input = input.blocks(comm.size())?;
    let count = match shares {
        Shares::Equal(count) => count,
        Shares::Listed(counts) => counts.get(comm.rank().index()),
    };
    let output = Data(receive, count, datatype).buffer()?;
    let reduction = op::resolve(op, output.datatype())?;
    Ok((input, output, reduction))
}

pub fn start(
    form: Form,
    addresses: [Address; 2],
    shares: Shares,
    datatype: DatatypeHandle,
    op: OpHandle,
    comm: &Comm,
) -> Result<()> {
    let (input, output, reduction) = prepare(addresses, shares, datatype, op, comm)?;
    let algorithm = selection::reduce_scatter(form, input.bytes(0..comm.size()), &reduction);
    form.launch(
        comm,
        Terms::from(algorithm).op(op),
        move |team| async move {
            let mine = match algorithm {
                Algorithm::Pairwise => pairwise(&team, &input, &reduction).await,
                Algorithm::RecursiveHalving => halving(team.folded(), &input, &reduction).await,
                _ => halving(team.folded().reversed(), &input, &reduction).await,
            };
            output.unpack(&mine);
            Ok(())
        },
    )
}

/// Each rank sends every other its block. Cost: (p - 1)(α + nβ/p).
async fn pairwise(team: &Team, input: &Blocks, reduction: &Reduction) -> Vec<u8> {
    let mut mine = input.block(team.rank);
    for step in 1..team.size {
        let to = team.ahead(step);
        team.send_blocks(to, input, one(to));
        let theirs = team.receive(team.behind(step), mine.len()).await;
        reduction.apply(&theirs, &mut mine);
    }
    mine
}

/// Cost: lg p α + nβ(p - 1)/p, and 2α + nβ + nβ/p more if p is not a power of two.
async fn halving(team: Team, input: &Blocks, reduction: &Reduction) -> Vec<u8> {
    let share = |member| input.bytes(team.stands_for(member));
    let whole = input.to_vec((0..team.size).map(|member| team.stands_for(member)));
    let reduced = halve(&team, whole, reduction, |which| which.map(share).sum()).await;
    let first = input.bytes(one(team.stands_for(team.rank).start));
    let Some(mut mine) = reduced else {
        return team.receive(TWIN, share(team.rank) - first).await.to_vec();
    };
    if team.role == Role::Keeper {
        team.send(TWIN, &mine[first..]);
    }
    mine.truncate(first);
    mine
}

/// Reduces `data`, which holds a block for each member of a folded team, and returns the caller's
/// block unless it retired. Each round gives away half of what is left. A reversed team combines
/// neighbours first, and so keeps the operands in rank order.
pub async fn halve(
    team: &Team,
    mut data: Vec<u8>,
    reduction: &Reduction,
    bytes: impl Fn(Range<u32>) -> usize,
) -> Option<Vec<u8>> {
    fold(team, reduction, &mut data).await;
    if team.role == Role::Retired {
        return None;
    }
    let mut held = &mut data[..];
    for distance in (0..team.size.ilog2()).rev().map(|round| 1 << round) {
        let first = team.rank & !(2 * distance - 1);
        let (lower, upper) = held.split_at_mut(bytes(first..first + distance));
        let partner = team.rank ^ distance;
        let (kept, given) = if team.rank < partner {
            (lower, upper)
        } else {
            (upper, lower)
        };
        team.send(partner, given);
        let theirs = team.receive(partner, kept.len()).await;
        if team.rank < partner {
            append(reduction, kept, theirs);
        } else {
            reduction.apply(&theirs, kept);
        }
        held = kept;
    }
    Some(held.to_vec())
}
