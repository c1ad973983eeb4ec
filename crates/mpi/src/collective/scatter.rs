//! `MPI_Scatter` and `MPI_Scatterv`: every rank gets its block from the root.

use std::ops::Range;

use super::algorithm::Algorithm;
use super::blocks::{Blocks, Data, Spread, one};
use super::form::{Form, Terms, check_root};
use super::selection;
use super::team::Team;
use crate::Result;
use crate::comm::Comm;
use crate::datatype::Buffer;

pub fn start(form: Form, send: Spread, receive: Data, root: i32, comm: &Comm) -> Result<()> {
    let size = comm.size();
    let root = check_root(root, size)?;
    let algorithm = selection::fixed(form);
    let terms = Terms::from(algorithm).root(root);
    if comm.rank() != root {
        let receive = receive.buffer()?;
        return form.launch(comm, terms, move |team| async move {
            if algorithm == Algorithm::Linear {
                receive_unless_empty(&team, root.get(), &receive).await;
            } else {
                receive.unpack(&equal_blocks(&team.rooted(root), None, receive.bytes()).await);
            }
            Ok(())
        });
    }
    let (send, receive) = (send.blocks(size)?, receive.buffer_unless_in_place()?);
    form.launch(comm, terms, move |team| async move {
        let each = send.bytes(one(root.get()));
        if let Some(receive) = &receive {
            team.check_own(each, receive.bytes());
        }
        let mine = if algorithm == Algorithm::Linear {
            linear(&team, &send, Some(root.get()));
            send.block(root.get())
        } else {
            let whole = send.to_vec([root.get()..size, 0..root.get()]);
            equal_blocks(&team.rooted(root), Some(whole), each).await
        };
        if let Some(receive) = receive {
            receive.unpack(&mine);
        }
        Ok(())
    })
}

pub async fn receive_unless_empty(team: &Team, from: u32, buffer: &Buffer) {
    if buffer.bytes() > 0 {
        team.receive_buffer(from, buffer).await;
    }
}

/// The root's side: it sends straight to each rank. Cost: α + β × the largest block.
pub fn linear(team: &Team, send: &Blocks, except: Option<u32>) {
    for to in (0..team.size).filter(|&to| Some(to) != except) {
        team.send_block(to, send);
    }
}

/// Rank 0 has the `whole`; each rank passes its children their subtrees' blocks, and returns its
/// own. Cost: lg p α + nβ(p - 1)/p.
pub async fn binomial(
    team: &Team,
    whole: Option<Vec<u8>>,
    bytes: impl Fn(Range<u32>) -> usize,
) -> Vec<u8> {
    let pass_on = |mut held: &[u8]| {
        for child in team.children().rev() {
            let (kept, theirs) = held.split_at(held.len() - bytes(team.subtree(child)));
            team.send(child, theirs);
            held = kept;
        }
        held.to_vec()
    };
    match team.parent() {
        Some(parent) => pass_on(&team.receive(parent, bytes(team.subtree(team.rank))).await),
        None => pass_on(&whole.expect("the root has the data")),
    }
}

/// [`binomial`], where every block has `each` bytes.
pub fn equal_blocks(
    team: &Team,
    whole: Option<Vec<u8>>,
    each: usize,
) -> impl Future<Output = Vec<u8>> {
    binomial(team, whole, move |which| which.len() * each)
}
