//! Probes, and the matched probes that keep their message for one receive.

use super::arguments::pattern;
use crate::datatype::Buffer;
use crate::{ErrorTarget, Result};
use xsim_binding::{
    Address, CommHandle, DatatypeHandle, MessageHandle, Out, RequestHandle, Status, StatusOut,
};
use xsim_engine::{RequestId, handles};
use xsim_engine::{receive, wait};

pub fn probe(source: i32, tag: i32, comm: CommHandle, status: StatusOut) -> Result<()> {
    match pattern(comm, source, tag)? {
        Some(pattern) => receive::probe(pattern, status),
        None => wait::report(Ok(Status::PROC_NULL), status),
    }
}

/// Whether the blocking form would return at once.
fn poll(source: i32, tag: i32, comm: CommHandle, flag: Out<bool>) -> Result<bool> {
    let found = pattern(comm, source, tag)?.is_none_or(receive::has_arrived);
    if !found {
        xsim_engine::failed_poll();
    }
    flag.set(found);
    Ok(found)
}

pub fn iprobe(
    source: i32,
    tag: i32,
    comm: CommHandle,
    flag: Out<bool>,
    status: StatusOut,
) -> Result<()> {
    if poll(source, tag, comm, flag)? {
        probe(source, tag, comm, status)
    } else {
        Ok(())
    }
}

pub fn mprobe(
    source: i32,
    tag: i32,
    comm: CommHandle,
    message: Out<MessageHandle>,
    status: StatusOut,
) -> Result<()> {
    let (handle, found) = match pattern(comm, source, tag)? {
        Some(pattern) => receive::claim(pattern, ErrorTarget::Comm(comm))
            .map(|(id, found)| (handles::handle(id), found))?,
        None => (MessageHandle::NO_PROC, Status::PROC_NULL),
    };
    message.set(handle);
    status.set(&found);
    Ok(())
}

pub fn improbe(
    source: i32,
    tag: i32,
    comm: CommHandle,
    flag: Out<bool>,
    message: Out<MessageHandle>,
    status: StatusOut,
) -> Result<()> {
    message.set(MessageHandle::NULL);
    if poll(source, tag, comm, flag)? {
        mprobe(source, tag, comm, message, status)
    } else {
        Ok(())
    }
}

fn start(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    message: Out<MessageHandle>,
) -> Result<RequestId> {
    let id = match message.get() {
        MessageHandle::NO_PROC => handles::finished(Status::PROC_NULL),
        handle => receive::start_claimed(handle, Buffer::new(address, count, datatype)?.into())?,
    };
    message.set(MessageHandle::NULL);
    Ok(id)
}

pub fn mrecv(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    message: Out<MessageHandle>,
    status: StatusOut,
) -> Result<()> {
    wait::finish(start(address, count, datatype, message)?, status)
}

pub fn imrecv(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    message: Out<MessageHandle>,
    request: Out<RequestHandle>,
) -> Result<()> {
    request.set(handles::handle(start(address, count, datatype, message)?));
    Ok(())
}
