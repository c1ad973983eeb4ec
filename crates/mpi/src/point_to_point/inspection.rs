//! The tests of several requests that leave them as they are.

use super::completion::{Several, in_status, poll_all, report_empty, statuses_given};
use crate::Result;
use xsim_base::context;
use xsim_binding::{Array, Out, RequestHandle, StatusArray, StatusOut, consts};
use xsim_engine::{handles, wait};

/// The request is done, or not active.
fn inspect(request: RequestHandle, status: StatusOut) -> Result<()> {
    match handles::resolve(request)?.active() {
        Some(id) => wait::report(wait::inspect(id), status),
        None => report_empty(status),
    }
}

fn inspect_each(
    requests: impl ExactSizeIterator<Item = RequestHandle>,
    statuses: StatusArray,
) -> Result<()> {
    let count = requests.len();
    statuses_given(count, statuses)?;
    let failure = |(place, request)| Some((place, inspect(request, statuses.at(place)).err()?));
    match &Vec::from_iter(requests.enumerate().filter_map(failure))[..] {
        [] => Ok(()),
        failures => Err(in_status(failures, count, statuses)),
    }
}

pub fn get_status_all(
    count: i32,
    requests: Array<RequestHandle>,
    flag: Out<bool>,
    statuses: StatusArray,
) -> Result<()> {
    let several = Several::new(count, requests)?;
    match poll_all(&several.active, flag) {
        true => inspect_each(requests.iter(several.count), statuses),
        false => Ok(()),
    }
}

pub fn get_status_any(
    count: i32,
    requests: Array<RequestHandle>,
    index: Out<i32>,
    flag: Out<bool>,
    status: StatusOut,
) -> Result<()> {
    let several = Several::new(count, requests)?;
    index.set(consts::UNDEFINED);
    flag.set(true);
    if several.active.is_empty() {
        return report_empty(status);
    }
    let complete = several.complete_by(|first| first.min(context::now()));
    let Some((_, first)) = complete.into_iter().min() else {
        flag.set(false);
        xsim_engine::failed_poll();
        return Ok(());
    };
    index.set(first as i32);
    inspect(requests.get(first), status)
}

pub fn get_status_some(
    count: i32,
    requests: Array<RequestHandle>,
    completed: Out<i32>,
    indexes: Array<i32>,
    statuses: StatusArray,
) -> Result<()> {
    let several = Several::new(count, requests)?;
    let complete = several.list_complete(|_| context::now(), completed, indexes);
    inspect_each(complete.iter().map(|&(_, at)| requests.get(at)), statuses)
}
