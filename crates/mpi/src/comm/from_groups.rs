//! The constructors that only the members of a group call.

use std::hash::Hash;
use std::rc::Rc;

use xsim_base::{CommRank, context};
use xsim_binding::{
    Call, CommHandle, ErrhandlerHandle, GroupHandle, InfoHandle, Out, Text, consts,
};
use xsim_engine::Channel;

use super::calls::release;
use super::create::{check_tag, subgroup};
use super::{Creation, labels, resolve_intra};
use crate::group::{self, Group, sharing};
use crate::info::{self, Info};
use crate::{Error, ErrorTarget, Result, errhandler, state};

/// Above that of every such creation that this rank has taken part in.
#[derive(Default)]
struct Generation(u64);

/// Meets the other `members`, unless the caller is not one. No communicator's count of collectives
/// can name this creation, so they agree on a generation that is new to them all.
fn meet(
    parent: CommHandle,
    call: Call,
    tag: impl Hash,
    members: &Rc<Group>,
) -> Result<Option<Creation>> {
    let Some(rank) = members.rank_of(context::world_rank()) else {
        return Ok(None);
    };
    let context = sharing::digest((call, tag, members.fingerprint())) | 1;
    let mut creation = Creation {
        parent,
        origin: context,
        channel: Channel::new(context, 0, call, 0),
        participants: members.clone(),
        rank,
    };
    let generation = creation.agree(state::local(|own: &mut Generation| own.0), u64::max)?;
    state::local(|own: &mut Generation| own.0 = generation + 1);
    creation.origin = sharing::digest((context, generation));
    Ok(Some(creation))
}

pub fn create_group(
    comm: CommHandle,
    group: GroupHandle,
    tag: i32,
    created: Out<CommHandle>,
) -> Result<()> {
    let parent = resolve_intra(comm)?;
    let group = subgroup(&parent, group)?;
    check_tag(tag)?;
    let creation = meet(comm, Call::CommCreateGroup, (parent.context(), tag), &group)?;
    created.set(creation.map_or(CommHandle::NULL, |creation| {
        creation.intracomm(group, creation.rank, None)
    }));
    Ok(())
}

pub fn create_from_group(
    group: GroupHandle,
    tag: Text,
    hints: InfoHandle,
    handler: ErrhandlerHandle,
    created: Out<CommHandle>,
) -> Result<()> {
    let (group, hints) = (group::resolve(group)?, info::read(hints)?);
    created.set(
        match meet(
            CommHandle::NULL,
            Call::CommCreateFromGroup,
            tag.to_bytes(),
            &group,
        )? {
            Some(creation) => equip(
                creation.intracomm(group, creation.rank, None),
                &hints,
                handler,
            )?,
            None => CommHandle::NULL,
        },
    );
    Ok(())
}

/// Every rank knows both groups, so the leaders have nothing special to do.
pub fn intercomm_create_from_groups(
    local: GroupHandle,
    _local_leader: i32,
    remote: GroupHandle,
    _remote_leader: i32,
    tag: Text,
    hints: InfoHandle,
    handler: ErrhandlerHandle,
    created: Out<CommHandle>,
) -> Result<()> {
    let (local, remote, hints) = (
        group::resolve(local)?,
        group::resolve(remote)?,
        info::read(hints)?,
    );
    created.set(CommHandle::NULL);
    let Some(rank) = local
        .rank_of(context::world_rank())
        .filter(|_| remote.size() > 0)
    else {
        return Ok(());
    };
    if local.common_members(&remote) > 0 {
        return Err(Error::new(
            consts::ERR_GROUP,
            "the two groups have members in common",
        ));
    }
    let everyone = if local.world_rank(CommRank::FIRST) < remote.world_rank(CommRank::FIRST) {
        local.followed_by(&remote)
    } else {
        remote.followed_by(&local)
    };
    if let Some(creation) = meet(
        CommHandle::NULL,
        Call::IntercommCreateFromGroups,
        tag.to_bytes(),
        &everyone,
    )? {
        created.set(equip(
            creation.intercomm(local, rank, remote),
            &hints,
            handler,
        )?);
    }
    Ok(())
}

/// Gives a communicator with no parent its hints and its error handler.
fn equip(comm: CommHandle, hints: &Info, handler: ErrhandlerHandle) -> Result<CommHandle> {
    labels::take_hints(comm, hints);
    if handler != ErrhandlerHandle::NULL {
        errhandler::set(ErrorTarget::Comm(comm), handler).inspect_err(|_| release(comm))?;
    }
    Ok(comm)
}
