//! Questions about a communicator, and its end.

use std::rc::Rc;

use xsim_binding::{Call, CommHandle, GroupHandle, Out, consts};

use super::{Comm, Creation, Handles, labels, resolve};
use crate::group::{self, Group};
use crate::{Error, ErrorTarget, Result, attribute, errhandler, state};

#[inline]
pub fn size(comm: CommHandle, size: Out<i32>) -> Result<()> {
    size.set(resolve(comm)?.size().cast_signed());
    Ok(())
}

#[inline]
pub fn rank(comm: CommHandle, rank: Out<i32>) -> Result<()> {
    rank.set(resolve(comm)?.rank().signed());
    Ok(())
}

pub fn group(comm: CommHandle, group: Out<GroupHandle>) -> Result<()> {
    group.set(group::register(resolve(comm)?.group().clone()));
    Ok(())
}

pub fn test_inter(comm: CommHandle, flag: Out<bool>) -> Result<()> {
    flag.set(resolve(comm)?.remote_group().is_some());
    Ok(())
}

pub(super) fn remote_of(comm: &Comm) -> Result<&Rc<Group>> {
    comm.remote_group().ok_or_else(|| {
        Error::new(
            consts::ERR_COMM,
            "the communicator is not an intercommunicator",
        )
    })
}

pub fn remote_size(comm: CommHandle, size: Out<i32>) -> Result<()> {
    size.set(remote_of(&resolve(comm)?)?.size().cast_signed());
    Ok(())
}

pub fn remote_group(comm: CommHandle, group: Out<GroupHandle>) -> Result<()> {
    group.set(group::register(remote_of(&resolve(comm)?)?.clone()));
    Ok(())
}

pub fn compare(first: CommHandle, second: CommHandle, result: Out<i32>) -> Result<()> {
    let (first, second) = (resolve(first)?, resolve(second)?);
    let both = [
        first.group().compare(second.group()),
        first.peers().compare(second.peers()),
    ];
    result.set(match both {
        _ if first.handle() == second.handle() => consts::IDENT,
        _ if both.contains(&consts::UNEQUAL) => consts::UNEQUAL,
        _ if both.contains(&consts::SIMILAR) => consts::SIMILAR,
        _ => consts::CONGRUENT,
    });
    Ok(())
}

/// No rank is ever spawned.
pub fn get_parent(parent: Out<CommHandle>) -> Result<()> {
    parent.set(CommHandle::NULL);
    Ok(())
}

pub fn free(comm: Out<CommHandle>) -> Result<()> {
    let handle = resolve(comm.get())?.handle();
    let blame = |error: Error| error.on(ErrorTarget::Comm(handle));
    if [CommHandle::WORLD, CommHandle::SELF].contains(&handle) {
        return Err(blame(Error::new(
            consts::ERR_COMM,
            "a predefined communicator cannot be freed",
        )));
    }
    attribute::delete_all(handle).map_err(blame)?;
    release(handle);
    comm.set(CommHandle::NULL);
    Ok(())
}

/// Unlike `MPI_Comm_free`, it waits for the other members.
pub fn disconnect(comm: Out<CommHandle>) -> Result<()> {
    Creation::begin(&resolve(comm.get())?, Call::CommDisconnect, ()).synchronise()?;
    free(comm)
}

/// Forgets a communicator that has no attributes.
pub(super) fn release(handle: CommHandle) {
    errhandler::forget(ErrorTarget::Comm(handle));
    labels::forget(handle);
    state::local(|handles: &mut Handles| handles.remove(handle));
}
