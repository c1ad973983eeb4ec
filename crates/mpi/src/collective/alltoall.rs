//! `MPI_Alltoall` and its variants: every rank sends every other a block of its own.
//!
//! Here n is the size of one rank's buffer. An empty block is no message.

use xsim_binding::consts;

use super::algorithm::{Algorithm, Operation};
use super::blocks::{Blocks, Spread, one};
use super::form::Form;
use super::selection::{self, SCATTERED_BATCH};
use super::single_copy::Exchange;
use super::team::Team;
use crate::comm::Comm;
use crate::{Error, Result};

pub fn start(form: Form, send: Spread, receive: Spread, comm: &Comm) -> Result<()> {
    let output = receive.blocks(comm.size())?;
    if send.address().is_in_place() {
        return form.launch(comm, Algorithm::InPlace, |team| in_place(team, output));
    }
    let input = send.blocks(comm.size())?;
    let each = input.bytes(one(0));
    if form.operation == Operation::Alltoall
        && each > 0
        && comm.size() > 1
        && aliased(send, receive)
    {
        let detail = "the send and receive buffers are the same; use MPI_IN_PLACE";
        return Err(Error::new(consts::ERR_BUFFER, detail));
    }
    let algorithm = selection::alltoall(form, comm.size(), each);
    form.launch(comm, algorithm, move |team| async move {
        let own = one(team.rank);
        team.check_own(input.bytes(own.clone()), output.bytes(own.clone()));
        if algorithm == Algorithm::Bruck {
            bruck(&team, &input, &output).await;
            return Ok(());
        }
        output.unpack(own, &input.block(team.rank));
        let exchange = Exchange::join(&team, input, output);
        match algorithm {
            Algorithm::Scattered => scattered(&team, &exchange).await,
            _ => pairwise(&team, &exchange).await,
        }
        Ok(())
    })
}

fn aliased(send: Spread, receive: Spread) -> bool {
    matches!((send, receive), (Spread::Equal(from, _, sent), Spread::Equal(to, _, received))
        if from == to && sent == received)
}

/// Round k forwards the blocks whose distance to go has bit k set. Cost: ⌈lg p⌉(α + nβ/2).
async fn bruck(team: &Team, input: &Blocks, output: &Blocks) {
    let each = input.bytes(one(0));
    let mut held = input.to_vec([team.rank..team.size, 0..team.rank]);
    let mut distance = 1;
    while distance < team.size {
        let run = (distance as usize * each).max(1);
        let leaving = || held.chunks(run).skip(1).step_by(2);
        let length = leaving().map(<[u8]>::len).sum();
        team.send_with(team.ahead(distance), length, |message| {
            for (slot, blocks) in message.chunks_mut(run).zip(leaving()) {
                slot.copy_from_slice(blocks);
            }
        });
        let payload = team.receive(team.behind(distance), length).await;
        let slots = held.chunks_mut(run).skip(1).step_by(2);
        for (slot, blocks) in slots.zip(payload.chunks(run)) {
            slot.copy_from_slice(blocks);
        }
        distance *= 2;
    }
    output.fill((0..team.size).map(|gone| one(team.behind(gone))), &held);
}

/// Starts a batch of exchanges at once, each rank with other peers. Cost: ⌈p/32⌉(α + nβ/p).
async fn scattered(team: &Team, exchange: &Exchange<'_>) {
    for first in (0..team.size).step_by(SCATTERED_BATCH as usize) {
        let batch = first.max(1)..team.size.min(first + SCATTERED_BATCH);
        for distance in batch.clone() {
            exchange.send(team.behind(distance));
        }
        for distance in batch {
            exchange.receive(team.ahead(distance)).await;
        }
    }
}

/// One exchange at a time. Cost: (p - 1)(α + nβ/p).
async fn pairwise(team: &Team, exchange: &Exchange<'_>) {
    for step in 1..team.size {
        let (to, from) = if team.size.is_power_of_two() {
            (team.rank ^ step, team.rank ^ step)
        } else {
            (team.ahead(step), team.behind(step))
        };
        exchange.send(to);
        exchange.receive(from).await;
    }
}

/// Swaps blocks with each rank in turn, with no second buffer. Cost: at most (2p - 3)(α + nβ/p).
async fn in_place(team: Team, blocks: Blocks) -> Result<()> {
    for partner in (0..team.size).filter(|&partner| partner != team.rank) {
        team.send_block(partner, &blocks);
        team.receive_block(partner, &blocks).await;
    }
    Ok(())
}
