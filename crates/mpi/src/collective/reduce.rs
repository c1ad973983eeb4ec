//! `MPI_Reduce`: the root gets the reduction of all ranks' data.

use xsim_base::CommRank;

use super::algorithm::Algorithm;
use super::blocks::Blocks;
use super::combine::{Operands, Partial, append, partial};
use super::form::{Form, Terms, check_root};
use super::selection;
use super::team::Team;
use super::{gather, reduce_scatter, settings};
use crate::Result;
use crate::comm::Comm;
use crate::datatype::Buffer;
use crate::op::Reduction;

pub fn start(form: Form, operands: Operands, root: i32, comm: &Comm) -> Result<()> {
    let root = check_root(root, comm.size())?;
    let (input, output) = if comm.rank() == root {
        (operands.input()?, Some(operands.receive()?))
    } else {
        (operands.send()?, None)
    };
    let reduction = operands.reduction(&input)?;
    let algorithm = selection::reduce(form, comm.size(), &input, &reduction);
    let terms = Terms::from(algorithm).root(root).op(operands.op());
    // Rotating the ranks reorders the operands. Where that matters, rank 0 collects for the root.
    let collector = if reduction.is_commutative() {
        root
    } else {
        CommRank::FIRST
    };
    let operation = form.operation;
    form.launch(comm, terms, move |team| {
        let team = team.rooted(collector);
        async move {
            let result = match algorithm {
                Algorithm::Binomial => binomial(&team, partial(&input), &reduction).await,
                Algorithm::Rabenseifner => Box::pin(rabenseifner(&team, &input, &reduction)).await,
                _ => {
                    let (tree, mut data) = (settings::tree(operation), partial(&input));
                    tree.fan_in(&team, Some(&reduction), &mut data).await;
                    (team.rank == 0).then_some(data)
                }
            };
            match (result, &output) {
                (Some(result), Some(output)) => output.unpack(&result),
                (Some(result), None) => team.send(root.get(), &result),
                (None, Some(output)) => team.receive_buffer(0, output).await,
                (None, None) => {}
            }
            Ok(())
        }
    })
}

/// Up a binomial tree to rank 0, in rank order. Cost: ⌊lg p⌋(α + nβ).
pub async fn binomial(team: &Team, mut data: Partial, reduction: &Reduction) -> Option<Partial> {
    for child in team.children() {
        let theirs = team.receive(child, data.len()).await;
        append(reduction, &mut data, theirs);
    }
    match team.parent() {
        Some(parent) => team.send(parent, &data),
        None => return Some(data),
    }
    None
}

/// Reduces by halving, then gathers the pieces at rank 0. Cost: 2 lg p α + 2nβ(p - 1)/p, and α + nβ
/// more if p is not a power of two.
async fn rabenseifner(team: &Team, input: &Buffer, reduction: &Reduction) -> Option<Partial> {
    let team = team.clone().folded().reversed();
    let blocks = Blocks::cut_items(input, team.size);
    let bytes = |which| blocks.bytes(which);
    let mine = reduce_scatter::halve(&team, input.to_vec(), reduction, bytes).await?;
    gather::binomial(&team, mine, bytes)
        .await
        .map(Partial::from_vec)
}
