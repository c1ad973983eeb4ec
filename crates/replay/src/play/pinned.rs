//! The calls whose outcome depends on time. Each comes with its recorded outcome, and keeps to it.
//!
//! One that succeeded waits until it can. One that failed ends nothing, and costs a poll only if it
//! fails here too, so that a polling loop is not held up by a network that has become faster.

use super::held::{List, Slot, no_statuses};
use xsim_base::context;
use xsim_binding::*;
use xsim_engine::{failed_poll, handles, wait as operations};
use xsim_mpi::point_to_point::completion::{wait, waitall};
use xsim_mpi::point_to_point::{partitioned, probe};
use xsim_mpi::{Result, comm, rma, tape};

type Requests = Array<RequestHandle>;

#[derive(PartialEq, Eq)]
enum Needed {
    All,
    Any,
}

fn active(requests: impl Iterator<Item = RequestHandle>) -> Result<Vec<xsim_engine::RequestId>> {
    let active = |request| handles::resolve(request).map(|found| found.active());
    requests.filter_map(|it| active(it).transpose()).collect()
}

fn each(count: i32, requests: Requests) -> impl ExactSizeIterator<Item = RequestHandle> {
    requests.iter(if requests.is_null() {
        0
    } else {
        crate::lengths::of(count)
    })
}

fn poll(requests: impl Iterator<Item = RequestHandle>, needed: Needed) -> Result<()> {
    let ids = active(requests)?;
    let now = operations::until_known(&ids, |_| context::now());
    let complete = ids
        .iter()
        .filter(|&&id| operations::completion(id) <= now)
        .count();
    if complete < ids.len() && (needed == Needed::All || complete == 0) {
        failed_poll();
    }
    Ok(())
}

/// Waits for requests, and leaves them as they are.
fn look_at(requests: impl Iterator<Item = RequestHandle>) -> Result<()> {
    let ids = active(requests)?;
    operations::until_all_done(&ids);
    ids.into_iter()
        .try_for_each(|id| operations::inspect(id).map(drop))
}

/// Those of these places that the array has. `MPI_UNDEFINED` is none.
fn places(count: i32, chosen: impl Iterator<Item = i32>) -> Vec<usize> {
    let valid = chosen.filter(|place| (0..count).contains(place));
    valid.map(|place| place as usize).collect()
}

fn listed(count: i32, completed: Out<i32>, indexes: Array<i32>) -> Vec<usize> {
    let length = if indexes.is_null() {
        0
    } else {
        completed.get().min(count)
    };
    places(count, indexes.iter(crate::lengths::of(length)))
}

pub fn test(request: Out<RequestHandle>, flag: Out<bool>, status: StatusOut) -> Result<()> {
    match flag.get() {
        true => wait(request, status),
        false => poll([request.get()].into_iter(), Needed::All),
    }
}

pub fn testall(count: i32, all: Requests, flag: Out<bool>, statuses: StatusArray) -> Result<()> {
    match flag.get() {
        true => waitall(count, all, statuses),
        false => poll(each(count, all), Needed::All),
    }
}

pub fn waitany(count: i32, all: Requests, index: Out<i32>, status: StatusOut) -> Result<()> {
    let place = places(each(count, all).len() as i32, [index.get()].into_iter()).pop();
    place.map_or(Ok(()), |place| wait(all.at(place), status))
}

pub fn testany(
    count: i32,
    all: Requests,
    index: Out<i32>,
    flag: Out<bool>,
    status: StatusOut,
) -> Result<()> {
    match flag.get() {
        true => waitany(count, all, index, status),
        false => poll(each(count, all), Needed::Any),
    }
}

pub fn waitsome(
    count: i32,
    all: Requests,
    completed: Out<i32>,
    indexes: Array<i32>,
    _: StatusArray,
) -> Result<()> {
    let places = listed(each(count, all).len() as i32, completed, indexes);
    let some = List::of(places.iter().map(|&place| all.get(place)));
    let result = waitall(places.len() as i32, some.view(), no_statuses());
    (places.iter().zip(0..)).for_each(|(&place, index)| all.set(place, some.view().get(index)));
    result
}

pub fn testsome(
    count: i32,
    all: Requests,
    completed: Out<i32>,
    indexes: Array<i32>,
    statuses: StatusArray,
) -> Result<()> {
    match completed.get() {
        0 => poll(each(count, all), Needed::Any),
        _ => waitsome(count, all, completed, indexes, statuses),
    }
}

pub fn request_get_status(request: RequestHandle, flag: Out<bool>, _: StatusOut) -> Result<()> {
    match flag.get() {
        true => look_at([request].into_iter()),
        false => poll([request].into_iter(), Needed::All),
    }
}

pub fn request_get_status_all(
    count: i32,
    all: Requests,
    flag: Out<bool>,
    _: StatusArray,
) -> Result<()> {
    match flag.get() {
        true => look_at(each(count, all)),
        false => poll(each(count, all), Needed::All),
    }
}

pub fn request_get_status_any(
    count: i32,
    all: Requests,
    index: Out<i32>,
    flag: Out<bool>,
    _: StatusOut,
) -> Result<()> {
    match flag.get() {
        true => look_at(each(count, all).nth(index.get() as usize).into_iter()),
        false => poll(each(count, all), Needed::Any),
    }
}

pub fn request_get_status_some(
    count: i32,
    all: Requests,
    completed: Out<i32>,
    indexes: Array<i32>,
    _: StatusArray,
) -> Result<()> {
    let places = listed(each(count, all).len() as i32, completed, indexes);
    match completed.get() {
        0 => poll(each(count, all), Needed::Any),
        _ => look_at(places.into_iter().map(|place| all.get(place))),
    }
}

pub fn cancel(request: Out<RequestHandle>) -> Result<()> {
    (handles::resolve(request.get())?.active()).map_or(Ok(()), tape::cancel)
}

pub fn iprobe(
    source: i32,
    tag: i32,
    comm: CommHandle,
    flag: Out<bool>,
    status: StatusOut,
) -> Result<()> {
    match flag.get() {
        true => probe::probe(source, tag, comm, status),
        false => probe::iprobe(source, tag, comm, flag, status),
    }
}

pub fn improbe(
    source: i32,
    tag: i32,
    comm: CommHandle,
    flag: Out<bool>,
    message: Out<MessageHandle>,
    status: StatusOut,
) -> Result<()> {
    match flag.get() {
        true => probe::mprobe(source, tag, comm, message, status),
        false => probe::iprobe(source, tag, comm, flag, status),
    }
}

pub fn win_test(win: WinHandle, flag: Out<bool>) -> Result<()> {
    match flag.get() {
        true => rma::wait(win),
        false => rma::poll_exposure(win).map(drop),
    }
}

/// MPI has no way to wait for one partition, so this polls as the program would have.
pub fn parrived(request: RequestHandle, partition: i32, flag: Out<bool>) -> Result<()> {
    let has_arrived = Slot::new(false);
    loop {
        partitioned::parrived(request, partition, has_arrived.view())?;
        if has_arrived.view().get() || !flag.get() {
            return Ok(());
        }
    }
}

/// The members stay, because the program's later calls name them. The recording has a colour in
/// place of the kind of split.
pub fn comm_split_type(
    comm: CommHandle,
    colour: i32,
    key: i32,
    _: InfoHandle,
    made: Out<CommHandle>,
) -> Result<()> {
    comm::split(comm, colour, key, made)
}
