//! Joining two groups into an intercommunicator, and merging its sides.

use std::rc::Rc;

use xsim_base::CommRank;
use xsim_binding::{Call, CommHandle, Out, consts};
use xsim_engine::{Channel, activity};

use super::calls::remote_of;
use super::create::check_tag;
use super::{Comm, Creation, resolve, resolve_intra};
use crate::group::{Group, sharing};
use crate::{Error, Result};

pub fn intercomm_create(
    local: CommHandle,
    local_leader: i32,
    bridge: CommHandle,
    remote_leader: i32,
    tag: i32,
    created: Out<CommHandle>,
) -> Result<()> {
    let local = resolve_intra(local)?;
    let leader = local.group().check_rank(local_leader)?;
    let mut creation = Creation::begin(&local, Call::IntercommCreate, leader);
    let introduction = if local.rank() == leader {
        meet_remote_leader(&local, creation.origin, bridge, remote_leader, tag)
    } else {
        Ok(Vec::new())
    };
    // A leader that failed still takes part, with nothing, so that its group does not wait for ever.
    let contribution = introduction.as_ref().cloned().unwrap_or_default();
    let other_side =
        creation.allgather(contribution, move |all| read_introduction(all.get(leader)))?;
    introduction?;
    let Some((remote_origin, remote)) = &*other_side else {
        return Err(Error::new(
            consts::ERR_OTHER,
            "the local leader's arguments are invalid",
        ));
    };
    if local.group().common_members(remote) > 0 {
        return Err(Error::new(
            consts::ERR_COMM,
            "the two groups have members in common",
        ));
    }
    creation.origin = creation.origin.wrapping_add(*remote_origin);
    created.set(creation.intercomm(local.group().clone(), local.rank(), remote.clone()));
    Ok(())
}

/// Trades each side's origin and group.
fn meet_remote_leader(
    local: &Comm,
    origin: u64,
    bridge: CommHandle,
    leader: i32,
    tag: i32,
) -> Result<Vec<u8>> {
    let bridge = resolve(bridge)?;
    let leader = bridge
        .peers()
        .world_rank(bridge.peers().check_rank(leader)?);
    check_tag(tag)?;
    let context = sharing::digest((Call::IntercommCreate, bridge.context())) | 1;
    let channel = Channel::new(context, tag, Call::IntercommCreate, 0);
    let introduction = [&origin.to_le_bytes()[..], &local.group().encode()].concat();
    activity::run(async move {
        channel.send(leader, &introduction);
        Ok(channel.receive(leader).await.to_vec())
    })
}

fn read_introduction(bytes: &[u8]) -> Option<(u64, Rc<Group>)> {
    let (origin, group) = bytes.split_first_chunk()?;
    Some((u64::from_le_bytes(*origin), Group::decode(group)))
}

pub fn intercomm_merge(comm: CommHandle, high: bool, merged: Out<CommHandle>) -> Result<()> {
    let parent = resolve(comm)?;
    let (local, remote) = (parent.group(), remote_of(&parent)?);
    let creation = Creation::begin(&parent, Call::IntercommMerge, ());
    let (own_bit, other_bit) = if parent.is_low_side() { (1, 2) } else { (2, 1) };
    let high_sides = creation.agree(if high { own_bit } else { 0 }, |a, b| a | b)?;
    let comes_first = high_sides == other_bit || (high_sides != own_bit && parent.is_low_side());
    merged.set(if comes_first {
        creation.intracomm(local.followed_by(remote), parent.rank(), None)
    } else {
        creation.intracomm(
            remote.followed_by(local),
            CommRank::new(remote.size() + parent.rank().get()),
            None,
        )
    });
    Ok(())
}
