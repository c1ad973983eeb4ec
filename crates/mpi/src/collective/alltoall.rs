//! `MPI_Alltoall` and its variants: every rank sends every other a block of its own.
//!
//! Here n is the size of one rank's buffer. An empty block is no message.

use xsim_binding::consts;

use super::algorithm::{Algorithm, Operation};
use super::blocks::{Blocks, Spread, one};
use super::form::Form;
use super::single_copy::Exchange;
use super::team::Team;
use crate::comm::Comm;
use crate::datatype::cost;
use crate::{Error, Result};

/// How many exchanges MPICH has in flight, and how many Cray's does.
const SCATTERED_BATCH: u32 = 32;
const THROTTLED_BATCH: u32 = 8;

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
    let algorithm = form.case(each).choose(comm.group());
    form.launch(comm, algorithm, move |team| async move {
        let own = one(team.rank);
        team.check_own(input.bytes(own.clone()), output.bytes(own.clone()));
        if algorithm == Algorithm::Bruck {
            bruck(&team, &input, &output).await;
            return Ok(());
        }
        // MPICH's batches treat the rank's own block like any other.
        match algorithm {
            Algorithm::Scattered | Algorithm::Throttled => {
                cost::own_message(input.bytes(own.clone()))
            }
            _ => cost::copy(input.bytes(own.clone())),
        }
        output.unpack(own, &input.block(team.rank));
        let exchange = Exchange::join(&team, input, output);
        match algorithm {
            Algorithm::Scattered => in_batches(&team, &exchange, SCATTERED_BATCH).await,
            Algorithm::Throttled => in_batches(&team, &exchange, THROTTLED_BATCH).await,
            Algorithm::Linear => in_batches(&team, &exchange, team.size).await,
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
///
/// It also copies all blocks three times, and packs and unpacks those of each round one by one.
async fn bruck(team: &Team, input: &Blocks, output: &Blocks) {
    let each = input.bytes(one(0));
    let mut held = input.to_vec([team.rank..team.size, 0..team.rank]);
    let copy_blocks = |bytes: usize| cost::copy_blocks(bytes, bytes / each.max(1));
    cost::copy(held.len());
    let mut distance = 1;
    while distance < team.size {
        let run = (distance as usize * each).max(1);
        let leaving = || held.chunks(run).skip(1).step_by(2);
        let length = leaving().map(<[u8]>::len).sum();
        copy_blocks(length);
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
        copy_blocks(length);
        distance *= 2;
    }
    cost::copy(held.len());
    copy_blocks(held.len());
    output.fill((0..team.size).map(|gone| one(team.behind(gone))), &held);
}

/// Starts a batch of exchanges at once, each rank with other peers. Cost: ⌈p/size⌉(α + nβ/p).
async fn in_batches(team: &Team, exchange: &Exchange<'_>, size: u32) {
    for first in (0..team.size).step_by(size as usize) {
        let batch = first.max(1)..team.size.min(first + size);
        exchange.post(batch.clone().map(|distance| team.ahead(distance)));
        for distance in batch.clone() {
            exchange.send(team.behind(distance));
        }
        for distance in batch {
            exchange.receive(team.ahead(distance)).await;
        }
        Team::sent().await;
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
        Team::sent().await;
    }
}

/// Swaps blocks with each rank in turn, with no second buffer. Cost: at most (2p - 3)(α + nβ/p).
async fn in_place(team: Team, blocks: Blocks) -> Result<()> {
    for partner in (0..team.size).filter(|&partner| partner != team.rank) {
        cost::copy(blocks.bytes(one(partner)));
        team.send_block(partner, &blocks);
        team.receive_block(partner, &blocks).await;
    }
    Ok(())
}
