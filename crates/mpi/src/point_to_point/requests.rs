//! Starting, cancelling and freeing requests.

use crate::{Error, Result};
use xsim_binding::{Array, Out, RequestHandle, Status, StatusOut, consts};
use xsim_engine::handles::{self, Resolved};
use xsim_engine::receive;

#[inline]
pub(super) fn length(count: i32) -> Result<usize> {
    usize::try_from(count)
        .map_err(|_| Error::new(consts::ERR_COUNT, format!("invalid count {count}")))
}

pub fn start(request: Out<RequestHandle>) -> Result<()> {
    handles::start_persistent(request.get())
}

pub fn startall(count: i32, requests: Array<RequestHandle>) -> Result<()> {
    requests
        .iter(length(count)?)
        .try_for_each(handles::start_persistent)
}

pub fn request_free(request: Out<RequestHandle>) -> Result<()> {
    let (Resolved::Ordinary(id) | Resolved::Persistent { id, .. }) =
        handles::resolve(request.get())?
    else {
        return Err(Error::new(
            consts::ERR_REQUEST,
            "MPI_REQUEST_NULL cannot be freed",
        ));
    };
    request.set(RequestHandle::NULL);
    handles::free(id)
}

pub fn cancel(request: Out<RequestHandle>) -> Result<()> {
    let active = handles::resolve(request.get())?.active();
    receive::cancel(
        active.ok_or_else(|| Error::new(consts::ERR_REQUEST, "the request is not active"))?,
    )
}

pub fn test_cancelled(status: StatusOut, flag: Out<bool>) -> Result<()> {
    flag.set(status.get().cancelled);
    Ok(())
}

pub fn status_set_cancelled(status: StatusOut, cancelled: bool) -> Result<()> {
    status.set(&Status {
        cancelled,
        ..status.get()
    });
    Ok(())
}
