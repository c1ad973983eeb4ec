//! `MPI_Allgather` and `MPI_Allgatherv`: every rank gets every rank's block.
//!
//! Each algorithm starts with the caller's own block in place.

use std::ops::Range;

use super::algorithm::Algorithm;
use super::blocks::{Blocks, Data, Spread, one};
use super::form::Form;
use super::gather;
use super::selection;
use super::team::{Role, TWIN, Team};
use crate::Result;
use crate::comm::Comm;

pub fn start(form: Form, send: Data, receive: Spread, comm: &Comm) -> Result<()> {
    let (send, blocks) = (send.buffer_unless_in_place()?, receive.blocks(comm.size())?);
    let algorithm = selection::allgather(form, comm.size(), blocks.bytes(0..comm.size()));
    form.launch(comm, algorithm, move |team| async move {
        gather::place_own(&team, send, &blocks);
        match algorithm {
            Algorithm::RecursiveDoubling => recursive_doubling(team, &blocks).await,
            Algorithm::Bruck => bruck(&team, &blocks).await,
            _ => ring(&team, &blocks).await,
        }
        Ok(())
    })
}

/// Cost: lg p α + nβ(p - 1)/p, and about 2α + nβ more if p is not a power of two.
pub async fn recursive_doubling(team: Team, blocks: &Blocks) {
    let (own, all) = (team.rank, 0..team.size);
    let team = team.folded();
    if team.role == Role::Retired {
        team.send_blocks(TWIN, blocks, one(own));
        return team.receive_blocks(TWIN, blocks, all).await;
    }
    if team.role == Role::Keeper {
        team.receive_blocks(TWIN, blocks, one(own + 1)).await;
    }
    double(&team, blocks, |members| team.unfold(members)).await;
    if team.role == Role::Keeper {
        team.send_blocks(TWIN, blocks, all);
    }
}

/// Partners ever farther apart swap all they hold, in a team whose size is a power of two.
pub async fn double(team: &Team, blocks: &Blocks, held_by: impl Fn(Range<u32>) -> Range<u32>) {
    for distance in (0..team.size.ilog2()).map(|round| 1 << round) {
        let held = |rank: u32| {
            let first = rank & !(distance - 1);
            held_by(first..first + distance)
        };
        let partner = team.rank ^ distance;
        team.send_blocks(partner, blocks, held(team.rank));
        team.receive_blocks(partner, blocks, held(partner)).await;
    }
}

/// Each round fetches the blocks of as many ranks again, for any p. Cost: ⌈lg p⌉α + nβ(p - 1)/p.
async fn bruck(team: &Team, blocks: &Blocks) {
    let mut held = 1;
    while held < team.size {
        let count = held.min(team.size - held);
        let round_the_ring = |first: u32| {
            let end = first + count;
            [first..end.min(team.size), 0..end.saturating_sub(team.size)]
        };
        let [high, low] = round_the_ring(team.rank);
        let split = blocks.bytes(high.clone());
        let length = split + blocks.bytes(low.clone());
        team.send_with(team.behind(held), length, |message| {
            blocks.pack(high, message);
            blocks.pack(low, &mut message[split..]);
        });
        let from = team.ahead(held);
        let theirs = round_the_ring(from);
        let length = theirs.clone().map(|which| blocks.bytes(which)).iter().sum();
        blocks.fill(theirs, &team.receive(from, length).await);
        held += count;
    }
}

/// Each block travels round the ring. Cost: (p - 1)(α + nβ/p).
pub async fn ring(team: &Team, blocks: &Blocks) {
    let (next, previous) = (team.ahead(1), team.behind(1));
    for step in 1..team.size {
        team.send_blocks(next, blocks, one(team.behind(step - 1)));
        team.receive_blocks(previous, blocks, one(team.behind(step)))
            .await;
    }
}
