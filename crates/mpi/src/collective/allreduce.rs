//! `MPI_Allreduce`: every rank gets the reduction of all ranks' data.

use super::algorithm::Algorithm;
use super::blocks::{Blocks, one};
use super::combine::{Operands, append_in_order, partial};
use super::form::{Form, Terms};
use super::selection;
use super::team::{Role, TWIN, Team};
use super::{allgather, reduce_scatter, settings};
use crate::Result;
use crate::comm::Comm;
use crate::datatype::Buffer;
use crate::op::Reduction;

pub fn start(form: Form, operands: Operands, comm: &Comm) -> Result<()> {
    let (input, output) = (operands.input()?, operands.receive()?);
    let reduction = operands.reduction(&input)?;
    let algorithm = selection::allreduce(form, comm.size(), &input, &reduction);
    let terms = Terms::from(algorithm).op(operands.op());
    match algorithm {
        Algorithm::RecursiveDoubling => form.launch(comm, terms, move |team| {
            recursive_doubling(team, &input, output, reduction)
        }),
        Algorithm::Rabenseifner => form.launch(comm, terms, |team| {
            rabenseifner(team, input, output, reduction)
        }),
        Algorithm::Ring => form.launch(comm, terms, |team| ring(team, input, output, reduction)),
        _ => {
            let tree = settings::tree(form.operation);
            form.launch(comm, terms, move |team| {
                let mut data = partial(&input);
                async move {
                    tree.fan_in(&team, Some(&reduction), &mut data).await;
                    tree.fan_out(&team, &mut data).await;
                    output.unpack(&data);
                    Ok(())
                }
            })
        }
    }
}

/// Partners ever farther apart swap their partial results. Cost: lg p (α + nβ), and up to two more
/// such steps if p is not a power of two.
///
/// Millions of ranks wait in this future at once, so it awaits nothing but single receives.
fn recursive_doubling(
    team: Team,
    input: &Buffer,
    output: Buffer,
    reduction: Reduction,
) -> impl Future<Output = Result<()>> + use<> {
    let (team, mut data) = (team.folded(), partial(input));
    let mut distance = 1;
    async move {
        if team.role == Role::Retired {
            team.send(TWIN, &data);
            output.unpack(&team.receive(TWIN, data.len()).await);
            return Ok(());
        }
        if team.role == Role::Keeper {
            let theirs = team.receive(TWIN, data.len()).await;
            append_in_order(&reduction, &mut data, theirs);
        }
        while distance < team.size {
            team.send(team.rank ^ distance, &data);
            let theirs = team.receive(team.rank ^ distance, data.len()).await;
            // Both partners use one order, so even a maximum of NaNs is the same bits everywhere.
            if team.rank & distance == 0 {
                append_in_order(&reduction, &mut data, theirs);
            } else {
                reduction.apply(&theirs, &mut data);
            }
            distance *= 2;
        }
        if team.role == Role::Keeper {
            team.send(TWIN, &data);
        }
        output.unpack(&data);
        Ok(())
    }
}

/// Reduces by halving, then gathers by doubling. Cost: 2 lg p α + 2nβ(p - 1)/p, and 2(α + nβ) more
/// if p is not a power of two.
async fn rabenseifner(
    team: Team,
    input: Buffer,
    output: Buffer,
    reduction: Reduction,
) -> Result<()> {
    let team = team.folded().reversed();
    let blocks = Blocks::cut_items(&output, team.size);
    let bytes = |which| blocks.bytes(which);
    let Some(mine) = reduce_scatter::halve(&team, input.to_vec(), &reduction, bytes).await else {
        team.receive_buffer(TWIN, &output).await;
        return Ok(());
    };
    blocks.unpack(one(team.rank), &mine);
    drop(mine);
    allgather::double(&team, &blocks, |members| members).await;
    if team.role == Role::Keeper {
        team.send_buffer(TWIN, &output);
    }
    Ok(())
}

/// Each piece goes round the ring to be reduced, and again to be shared. Cost: 2(p - 1)(α + nβ/p).
async fn ring(team: Team, input: Buffer, output: Buffer, reduction: Reduction) -> Result<()> {
    let [input, output] = [input, output].map(|buffer| Blocks::cut_items(&buffer, team.size));
    let mut carried = input.block(team.behind(1));
    for step in 2..=team.size {
        team.send(team.ahead(1), &carried);
        carried = input.block(team.behind(step));
        let theirs = team.receive(team.behind(1), carried.len()).await;
        reduction.apply(&theirs, &mut carried);
    }
    output.unpack(one(team.rank), &carried);
    allgather::ring(&team, &output).await;
    Ok(())
}
