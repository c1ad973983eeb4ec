//! The constructors whose groups the caller already knows.

use std::rc::Rc;

use xsim_base::{CommRank, context};
use xsim_binding::{Call, CommHandle, GroupHandle, InfoHandle, Out, RequestHandle, Status, consts};
use xsim_engine::activity;

use super::calls::release;
use super::{Comm, Creation, labels, resolve};
use crate::group::{self, Group};
use crate::info::{self, Info};
use crate::{Error, ErrorTarget, Result, attribute};

pub fn dup(comm: CommHandle, copy: Out<CommHandle>) -> Result<()> {
    dup_blocking(Call::CommDup, comm, InfoHandle::NULL, copy)
}

pub fn dup_with_info(comm: CommHandle, hints: InfoHandle, copy: Out<CommHandle>) -> Result<()> {
    dup_blocking(Call::CommDupWithInfo, comm, hints, copy)
}

pub fn idup(comm: CommHandle, copy: Out<CommHandle>, request: Out<RequestHandle>) -> Result<()> {
    idup_with_info(comm, InfoHandle::NULL, copy, request)
}

pub fn idup_with_info(
    comm: CommHandle,
    hints: InfoHandle,
    copy: Out<CommHandle>,
    request: Out<RequestHandle>,
) -> Result<()> {
    let (parent, hints) = (resolve(comm)?, info::read(hints)?);
    let creation = Creation::begin(&parent, Call::CommIdup, ());
    let agreement = creation.agreement(0, u64::max);
    let completion = async move {
        agreement.await;
        Ok(Status::default())
    };
    request.set(activity::start(completion, ErrorTarget::Comm(comm)));
    finish_duplicate(&parent, &creation, &hints, copy)
}

fn dup_blocking(
    call: Call,
    comm: CommHandle,
    hints: InfoHandle,
    copy: Out<CommHandle>,
) -> Result<()> {
    let (parent, hints) = (resolve(comm)?, info::read(hints)?);
    let creation = Creation::begin(&parent, call, ());
    creation.synchronise()?;
    finish_duplicate(&parent, &creation, &hints, copy)
}

fn finish_duplicate(
    parent: &Comm,
    creation: &Creation,
    hints: &Info,
    copy: Out<CommHandle>,
) -> Result<()> {
    let handle = creation.register(parent.duplicate(creation.origin));
    labels::take_hints(handle, hints);
    copy.set(handle);
    attribute::copy_all(parent.handle(), handle).inspect_err(|_| {
        release(handle);
        copy.set(CommHandle::NULL);
    })
}

pub(super) fn subgroup(parent: &Comm, group: GroupHandle) -> Result<Rc<Group>> {
    let group = group::resolve(group)?;
    if parent.group().common_members(&group) < group.size() {
        return Err(Error::new(
            consts::ERR_GROUP,
            "the group has members that the communicator lacks",
        ));
    }
    Ok(group)
}

pub fn create(comm: CommHandle, group: GroupHandle, created: Out<CommHandle>) -> Result<()> {
    let parent = resolve(comm)?;
    let group = subgroup(&parent, group)?;
    let rank = group.rank_of(context::world_rank());
    let creation = Creation::begin(&parent, Call::CommCreate, ());
    let handle = if parent.remote_group().is_some() {
        let remote = exchange_groups(&parent, &creation, &group)?;
        rank.filter(|_| remote.size() > 0)
            .map(|rank| creation.intercomm(group, rank, remote))
    } else {
        creation.synchronise()?;
        rank.map(|rank| creation.intracomm(group, rank, None))
    };
    created.set(handle.unwrap_or(CommHandle::NULL));
    Ok(())
}

/// The group that the other side of an intercommunicator passed.
fn exchange_groups(parent: &Comm, creation: &Creation, group: &Group) -> Result<Rc<Group>> {
    let contribution = if parent.rank() == CommRank::FIRST {
        group.encode()
    } else {
        Vec::new()
    };
    let leaders = [0, parent.low_side_size()].map(CommRank::new);
    let sides = creation.allgather(contribution, move |all| {
        leaders.map(|leader| Group::decode(all.get(leader)))
    })?;
    Ok(sides[usize::from(parent.is_low_side())].clone())
}

pub(super) fn check_tag(tag: i32) -> Result<()> {
    match tag {
        0.. => Ok(()),
        _ => Err(Error::new(consts::ERR_TAG, format!("invalid tag {tag}"))),
    }
}
