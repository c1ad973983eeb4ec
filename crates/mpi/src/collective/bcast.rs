//! `MPI_Bcast`: every rank gets the root's data.

use super::algorithm::Algorithm;
use super::blocks::{Blocks, Data, one};
use super::combine::partial;
use super::form::{Form, Terms, check_root};
use super::selection;
use super::team::Team;
use super::{allgather, scatter, settings};
use crate::Result;
use crate::comm::Comm;
use crate::datatype::Buffer;

pub fn start(form: Form, data: Data, root: i32, comm: &Comm) -> Result<()> {
    let root = check_root(root, comm.size())?;
    let buffer = data.buffer()?;
    let algorithm = selection::bcast(form, comm.size(), buffer.bytes());
    let terms = Terms::from(algorithm).root(root);
    match algorithm {
        Algorithm::Binomial => form.launch(comm, terms, move |team| {
            let team = team.rooted(root);
            async move {
                binomial(&team, &buffer).await;
                Ok(())
            }
        }),
        Algorithm::Tree => {
            let tree = settings::tree(form.operation);
            form.launch(comm, terms, move |team| async move {
                let (team, mut data) = (team.rooted(root), partial(&buffer));
                tree.fan_out(&team, &mut data).await;
                if team.rank > 0 {
                    buffer.unpack(&data);
                }
                Ok(())
            })
        }
        _ => form.launch(comm, terms, move |team| {
            scatter_allgather(team.rooted(root), buffer, algorithm)
        }),
    }
}

/// From rank 0, to the farthest child first. Cost: ⌊lg p⌋(α + nβ), as sends do not wait.
pub async fn binomial(team: &Team, buffer: &Buffer) {
    if let Some(parent) = team.parent() {
        buffer.unpack(&team.receive(parent, buffer.bytes()).await);
    }
    for child in team.children().rev() {
        team.send_buffer(child, buffer);
    }
}

/// Van de Geijn's: scatters the bytes, then gathers them everywhere.
/// Cost: 2 lg p α + 2nβ(p - 1)/p by doubling, (lg p + p - 1)α + 2nβ(p - 1)/p round a ring.
async fn scatter_allgather(team: Team, buffer: Buffer, algorithm: Algorithm) -> Result<()> {
    let whole = (team.rank == 0).then(|| buffer.to_vec());
    let mut blocks = Blocks::cut(buffer, 1, team.size);
    if team.rank == 0 {
        blocks.mark_complete();
    }
    let mine = scatter::binomial(&team, whole, |which| blocks.bytes(which)).await;
    blocks.unpack(one(team.rank), &mine);
    drop(mine);
    match algorithm {
        Algorithm::ScatterDoubling => allgather::recursive_doubling(team, &blocks).await,
        _ => allgather::ring(&team, &blocks).await,
    }
    Ok(())
}
