//! The wait and test families. A test succeeds if the request completes by the rank's clock, and
//! "any" means the one that completes first.

use super::requests::length;
use crate::{Error, Result};
use smallvec::SmallVec;
use xsim_base::context;
use xsim_binding::{Array, Out, RequestHandle, Status, StatusArray, StatusOut, consts};
use xsim_engine::handles::{self, Resolved};
use xsim_engine::wait::report;
use xsim_engine::{RequestId, wait};
use xsim_pdes::Time;

/// Collects a request that is done. A persistent one becomes inactive, and any other null.
#[inline(always)]
fn collect(handle: Out<RequestHandle>, status: StatusOut) -> Result<()> {
    match handles::resolve(handle.get())? {
        Resolved::Ordinary(id) => {
            handle.set(RequestHandle::NULL);
            crate::tape::let_go_of(id);
            wait::collect(id, status)
        }
        Resolved::Persistent {
            id,
            active: Some(active),
        } => {
            handles::set_active(id, None);
            crate::tape::let_go_of(active);
            wait::collect(active, status)
        }
        _ => report(Ok(Status::EMPTY), status),
    }
}

/// Whether all the requests complete by the rank's clock. If not, that costs a poll.
pub(super) fn poll_all(ids: &[RequestId], flag: Out<bool>) -> bool {
    let now = wait::until_known(ids, |_| context::now());
    let complete = ids.iter().all(|&id| wait::completion(id) <= now);
    if !complete {
        xsim_engine::failed_poll();
    }
    flag.set(complete);
    complete
}

/// The status of no operation. Unlike any other, it has its error field set.
#[cold]
pub(super) fn report_empty(status: StatusOut) -> Result<()> {
    status.set_with_error(&Status::EMPTY);
    Ok(())
}

#[inline]
pub fn wait(request: Out<RequestHandle>, status: StatusOut) -> Result<()> {
    let Some(active) = handles::resolve(request.get())?.active() else {
        return report_empty(status);
    };
    wait::until_all_done(&[active]);
    collect(request, status)
}

pub fn test(request: Out<RequestHandle>, flag: Out<bool>, status: StatusOut) -> Result<()> {
    let active = handles::resolve(request.get())?.active();
    match (poll_all(active.as_slice(), flag), active) {
        (false, _) => Ok(()),
        (true, None) => report_empty(status),
        (true, Some(_)) => collect(request, status),
    }
}

pub fn request_get_status(
    request: RequestHandle,
    flag: Out<bool>,
    status: StatusOut,
) -> Result<()> {
    let active = handles::resolve(request)?.active();
    match (poll_all(active.as_slice(), flag), active) {
        (false, _) => Ok(()),
        (true, None) => report_empty(status),
        (true, Some(id)) => report(wait::inspect(id), status),
    }
}

/// An array of requests, and the operations of those that are active.
pub(super) struct Several {
    handles: Array<RequestHandle>,
    pub count: usize,
    pub active: SmallVec<[RequestId; 16]>,
}

impl Several {
    #[inline(always)]
    pub fn new(count: i32, handles: Array<RequestHandle>) -> Result<Several> {
        let count = length(count)?;
        if count > 0 && handles.is_null() {
            return Err(Error::new(consts::ERR_ARG, "the array of requests is null"));
        }
        let mut active = SmallVec::new();
        for handle in handles.iter(count) {
            if let Some(id) = handles::resolve(handle)?.active() {
                active.push(id);
            }
        }
        Ok(Several {
            handles,
            count,
            active,
        })
    }

    /// The completion times and indexes of the active requests that complete by a deadline, which
    /// is computed from the first completion.
    pub fn complete_by(&self, deadline: impl Fn(Time) -> Time) -> Vec<(Time, usize)> {
        let deadline = wait::until_known(&self.active, deadline);
        let active = |index| {
            Some((
                handles::resolve(self.handles.get(index)).ok()?.active()?,
                index,
            ))
        };
        let completions = (0..self.count)
            .filter_map(active)
            .map(|(id, index)| (wait::completion(id), index));
        completions.filter(|&(time, _)| time <= deadline).collect()
    }

    /// Collects the requests at `indexes`, whose statuses go to consecutive places.
    #[inline(never)]
    fn collect(
        &self,
        indexes: impl ExactSizeIterator<Item = usize>,
        statuses: StatusArray,
    ) -> Result<()> {
        let count = indexes.len();
        statuses_given(count, statuses)?;
        let mut failures = Vec::new();
        let mut collect_at = |(place, index)| {
            if let Err(error) = collect(self.handles.at(index), statuses.at(place)) {
                failures.push((place, error));
            }
        };
        if xsim_engine::has_receive_overhead() {
            // Each receive takes processor time once it has arrived, so the order matters.
            let mut in_time_order = Vec::from_iter(indexes.enumerate());
            let active = |index| handles::resolve(self.handles.get(index)).ok()?.active();
            in_time_order.sort_by_cached_key(|&(_, index)| active(index).map(wait::completion));
            in_time_order.into_iter().for_each(collect_at);
        } else {
            indexes.enumerate().for_each(&mut collect_at);
        }
        if failures.is_empty() {
            Ok(())
        } else {
            Err(in_status(&failures, count, statuses))
        }
    }

    fn collect_first(
        &self,
        deadline: impl Fn(Time) -> Time,
        index: Out<i32>,
        status: StatusOut,
    ) -> Option<Result<()>> {
        index.set(consts::UNDEFINED);
        if self.active.is_empty() {
            return Some(report_empty(status));
        }
        let (_, first) = self.complete_by(deadline).into_iter().min()?;
        index.set(first as i32);
        Some(collect(self.handles.at(first), status))
    }

    /// As [`Several::complete_by`], and tells the caller how many they are, and which.
    pub fn list_complete(
        &self,
        deadline: impl Fn(Time) -> Time,
        count: Out<i32>,
        indexes: Array<i32>,
    ) -> Vec<(Time, usize)> {
        if self.active.is_empty() {
            count.set(consts::UNDEFINED);
            return Vec::new();
        }
        let complete = self.complete_by(deadline);
        count.set(complete.len() as i32);
        if complete.is_empty() {
            xsim_engine::failed_poll();
        }
        for (place, &(_, index)) in complete.iter().enumerate() {
            indexes.set(place, index as i32);
        }
        complete
    }

    fn collect_some(
        &self,
        deadline: impl Fn(Time) -> Time,
        count: Out<i32>,
        indexes: Array<i32>,
        statuses: StatusArray,
    ) -> Result<()> {
        let complete = self.list_complete(deadline, count, indexes);
        self.collect(complete.iter().map(|&(_, index)| index), statuses)
    }
}

#[inline]
pub(super) fn statuses_given(count: usize, statuses: StatusArray) -> Result<()> {
    if count > 0 && statuses.is_null() {
        return Err(Error::new(consts::ERR_ARG, "the array of statuses is null"));
    }
    Ok(())
}

/// The standard asks for this only after a failure, but both hosts' `MPI_Waitall` always does it.
#[inline(never)]
fn mark_successes(count: usize, statuses: StatusArray) {
    (0..count).for_each(|place| statuses.at(place).set_error(consts::SUCCESS));
}

#[cold]
pub(super) fn in_status(failures: &[(usize, Error)], count: usize, statuses: StatusArray) -> Error {
    mark_successes(count, statuses);
    failures
        .iter()
        .for_each(|(place, error)| statuses.at(*place).set_error(error.class()));
    let (_, first) = &failures[0];
    let error = Error::new(consts::ERR_IN_STATUS, first.detail());
    first.target().into_iter().fold(error, Error::on)
}

#[inline]
pub fn waitall(count: i32, requests: Array<RequestHandle>, statuses: StatusArray) -> Result<()> {
    let several = Several::new(count, requests)?;
    wait::until_all_done(&several.active);
    xsim_engine::prefetch_collection(&several.active);
    several.collect(0..several.count, statuses)?;
    if !statuses.at(0).is_ignored() {
        mark_successes(several.count, statuses);
    }
    Ok(())
}

pub fn testall(
    count: i32,
    requests: Array<RequestHandle>,
    flag: Out<bool>,
    statuses: StatusArray,
) -> Result<()> {
    let several = Several::new(count, requests)?;
    if poll_all(&several.active, flag) {
        several.collect(0..several.count, statuses)
    } else {
        Ok(())
    }
}

pub fn waitany(
    count: i32,
    requests: Array<RequestHandle>,
    index: Out<i32>,
    status: StatusOut,
) -> Result<()> {
    let collected = Several::new(count, requests)?.collect_first(|first| first, index, status);
    collected.expect("the wait ends with a completion")
}

pub fn testany(
    count: i32,
    requests: Array<RequestHandle>,
    index: Out<i32>,
    flag: Out<bool>,
    status: StatusOut,
) -> Result<()> {
    let collected = Several::new(count, requests)?.collect_first(
        |first| first.min(context::now()),
        index,
        status,
    );
    flag.set(collected.is_some());
    collected.unwrap_or_else(|| {
        xsim_engine::failed_poll();
        Ok(())
    })
}

pub fn waitsome(
    count: i32,
    requests: Array<RequestHandle>,
    completed: Out<i32>,
    indexes: Array<i32>,
    statuses: StatusArray,
) -> Result<()> {
    Several::new(count, requests)?.collect_some(
        |first| first.max(context::now()),
        completed,
        indexes,
        statuses,
    )
}

pub fn testsome(
    count: i32,
    requests: Array<RequestHandle>,
    completed: Out<i32>,
    indexes: Array<i32>,
    statuses: StatusArray,
) -> Result<()> {
    Several::new(count, requests)?.collect_some(|_| context::now(), completed, indexes, statuses)
}
