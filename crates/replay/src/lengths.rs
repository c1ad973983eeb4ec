//! The lengths of arrays that no argument gives directly. They are zero if a call would fail first.

use xsim_binding::{Address, Array, CommHandle, consts};
use xsim_mpi::comm::topology::Topology;
use xsim_mpi::comm::{self, Comm};

pub fn of(length: impl TryInto<usize>) -> usize {
    length.try_into().unwrap_or(0)
}

fn by_comm(comm: CommHandle, length: impl FnOnce(Comm) -> Option<usize>) -> usize {
    comm::resolve(comm).ok().and_then(length).unwrap_or(0)
}

pub fn members(comm: CommHandle) -> usize {
    by_comm(comm, |comm| Some(comm.size() as usize))
}

pub fn peers(comm: CommHandle) -> usize {
    by_comm(comm, |comm| Some(comm.peers().size() as usize))
}

pub fn unless_in_place(comm: CommHandle, buffer: Address) -> usize {
    if buffer.is_in_place() { 0 } else { peers(comm) }
}

pub fn at_root(handle: CommHandle, root: i32) -> usize {
    by_comm(handle, |comm| {
        let own = comm
            .remote_group()
            .map_or(comm.rank().signed(), |_| consts::ROOT);
        (root == own).then(|| peers(handle))
    })
}

pub fn sources(comm: CommHandle) -> usize {
    by_comm(comm, |comm| Some(comm.neighbours().ok()?.sources.len()))
}

pub fn destinations(comm: CommHandle) -> usize {
    by_comm(comm, |comm| {
        Some(comm.neighbours().ok()?.destinations.len())
    })
}

pub fn axes(comm: CommHandle) -> usize {
    by_comm(comm, |comm| match &**comm.topology()? {
        Topology::Cartesian(grid) => Some(grid.axes.len()),
        _ => None,
    })
}

fn elements(array: Array<i32>, length: i32) -> impl Iterator<Item = usize> {
    array
        .iter(if array.is_null() { 0 } else { of(length) })
        .map(of)
}

pub fn sum(array: Array<i32>, length: i32) -> usize {
    elements(array, length).sum()
}

pub fn last(array: Array<i32>, length: i32) -> usize {
    elements(array, length).last().unwrap_or(0)
}
