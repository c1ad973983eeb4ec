//! `MPI_Scan` and `MPI_Exscan`: every rank gets the reduction of the ranks up to it, or before it.

use xsim_base::CommRank;

use super::algorithm::Operation;
use super::combine::{Operands, Partial, append, partial};
use super::form::{Form, Terms};
use super::selection;
use super::team::Team;
use crate::Result;
use crate::comm::Comm;
use crate::op::Reduction;

pub fn start(form: Form, operands: Operands, comm: &Comm) -> Result<()> {
    let inclusive = form.operation == Operation::Scan;
    let input = operands.input()?;
    let output = (inclusive || comm.rank() != CommRank::FIRST).then(|| operands.receive());
    let output = output.transpose()?;
    let reduction = operands.reduction(&input)?;
    let terms = Terms::from(selection::fixed(form)).op(operands.op());
    form.launch(comm, terms, move |team| {
        let data = partial(&input);
        async move {
            let prefix = inclusive.then(|| data.clone());
            let prefix = recursive_doubling(&team, data, prefix, &reduction).await;
            if let (Some(prefix), Some(output)) = (prefix, output) {
                output.unpack(&prefix);
            }
            Ok(())
        }
    })
}

/// Partners swap the totals of their ever larger groups, and the higher puts the other's in front
/// of its `prefix`. Cost: at most ⌈lg p⌉(α + nβ).
async fn recursive_doubling(
    team: &Team,
    mut total: Partial,
    mut prefix: Option<Partial>,
    reduction: &Reduction,
) -> Option<Partial> {
    let rounds = team.size.next_power_of_two().ilog2();
    let partners = (0..rounds).map(|round| team.rank ^ (1 << round));
    for partner in partners.filter(|&partner| partner < team.size) {
        team.send(partner, &total);
        let theirs = team.receive(partner, total.len()).await;
        if partner > team.rank {
            append(reduction, &mut total, theirs);
            continue;
        }
        reduction.apply(&theirs, &mut total);
        match &mut prefix {
            Some(prefix) => reduction.apply(&theirs, prefix),
            None => prefix = Some(Partial::from_slice(&theirs)),
        }
    }
    prefix
}
