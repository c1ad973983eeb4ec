//! Receives, alone and paired with a send.

use super::arguments::{pattern, with_buffer};
use super::send::{self, finish};
use crate::datatype::Buffer;
use crate::{ErrorTarget, Result, tape};
use std::rc::Rc;
use xsim_binding::{Address, CommHandle, DatatypeHandle, Out, RequestHandle, Status, StatusOut};
use xsim_engine::send::Mode;
use xsim_engine::{Pattern, RequestId, SENT, UserBuffer, handles, receive};

/// A receive whose arguments have been checked.
#[derive(Clone)]
struct Receive {
    buffer: UserBuffer,
    pattern: Option<Pattern>,
    comm: CommHandle,
}

impl Receive {
    #[inline(always)]
    fn new(buffer: UserBuffer, source: i32, tag: i32, comm: CommHandle) -> Result<Receive> {
        let pattern = pattern(comm, source, tag)?;
        Ok(Receive {
            buffer,
            pattern,
            comm,
        })
    }

    #[inline(always)]
    fn start(self) -> RequestId {
        match self.pattern {
            Some(pattern) if tape::is_on() => {
                tape::start_receive(self.buffer, pattern, ErrorTarget::Comm(self.comm))
            }
            Some(pattern) => receive::start(self.buffer, pattern, ErrorTarget::Comm(self.comm)),
            None => handles::finished(Status::PROC_NULL),
        }
    }

    #[inline(always)]
    fn start_blocking(self, status: StatusOut) -> RequestId {
        let Some(pattern) = self.pattern else {
            status.set(&Status::PROC_NULL);
            return SENT;
        };
        receive::start_blocking(self.buffer, pattern, status)
    }
}

/// Returns before the rank waits, so that none of its locals is on a suspended stack. [`SENT`]
/// means that there is nothing to wait for.
#[inline(never)]
fn start_blocking(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    source: i32,
    tag: i32,
    comm: CommHandle,
    status: StatusOut,
) -> Result<RequestId> {
    with_buffer!(address, count, datatype, |buffer| {
        Ok(Receive::new(buffer, source, tag, comm)?.start_blocking(status))
    })
}

#[inline]
pub fn recv(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    source: i32,
    tag: i32,
    comm: CommHandle,
    status: StatusOut,
) -> Result<()> {
    finish(
        start_blocking(address, count, datatype, source, tag, comm, status)?,
        status,
    )
}

#[inline(never)]
pub fn irecv(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    source: i32,
    tag: i32,
    comm: CommHandle,
    request: Out<RequestHandle>,
) -> Result<()> {
    let id = with_buffer!(address, count, datatype, |buffer| {
        Ok(Receive::new(buffer, source, tag, comm)?.start())
    })?;
    request.set(handles::handle(id));
    Ok(())
}

pub fn recv_init(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    source: i32,
    tag: i32,
    comm: CommHandle,
    request: Out<RequestHandle>,
) -> Result<()> {
    let receive = Receive::new(
        Buffer::new(address, count, datatype)?.into(),
        source,
        tag,
        comm,
    )?;
    let start = Rc::new(move || Ok(receive.clone().start()));
    request.set(handles::handle(handles::persistent(
        start,
        ErrorTarget::Comm(comm),
    )));
    Ok(())
}

/// The send copies its bytes at once, so the receive may use the same buffer.
#[inline]
pub fn sendrecv(
    send_address: Address,
    send_count: i64,
    send_type: DatatypeHandle,
    dest: i32,
    send_tag: i32,
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    source: i32,
    tag: i32,
    comm: CommHandle,
    status: StatusOut,
) -> Result<()> {
    let (sending, receiving) = start_both(
        send_address,
        send_count,
        send_type,
        dest,
        send_tag,
        address,
        count,
        datatype,
        source,
        tag,
        comm,
        status,
    )?;
    let received = finish(receiving, status);
    finish(sending, StatusOut::IGNORED).and(received)
}

/// As [`start_blocking`], after a send. A bad receive sends nothing.
#[inline(never)]
fn start_both(
    send_address: Address,
    send_count: i64,
    send_type: DatatypeHandle,
    dest: i32,
    send_tag: i32,
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    source: i32,
    tag: i32,
    comm: CommHandle,
    status: StatusOut,
) -> Result<(RequestId, RequestId)> {
    with_buffer!(address, count, datatype, |buffer| {
        let receive = Receive::new(buffer, source, tag, comm)?;
        let sending = send::start(
            send_address,
            send_count,
            send_type,
            dest,
            send_tag,
            comm,
            Mode::Standard,
        )?;
        Ok((sending, receive.start_blocking(status)))
    })
}

/// Here and in the nonblocking form, a real MPI first copies the data aside.
pub fn sendrecv_replace(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    dest: i32,
    send_tag: i32,
    source: i32,
    tag: i32,
    comm: CommHandle,
    status: StatusOut,
) -> Result<()> {
    Buffer::new(address, count, datatype)?.charge_plain_copy();
    sendrecv(
        address, count, datatype, dest, send_tag, address, count, datatype, source, tag, comm,
        status,
    )
}

/// The request is the receive's. The send has copied its bytes, and finishes by itself.
pub fn isendrecv(
    send_address: Address,
    send_count: i64,
    send_type: DatatypeHandle,
    dest: i32,
    send_tag: i32,
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    source: i32,
    tag: i32,
    comm: CommHandle,
    request: Out<RequestHandle>,
) -> Result<()> {
    let receive = Receive::new(
        Buffer::new(address, count, datatype)?.into(),
        source,
        tag,
        comm,
    )?;
    handles::free(send::start(
        send_address,
        send_count,
        send_type,
        dest,
        send_tag,
        comm,
        Mode::Standard,
    )?)?;
    request.set(handles::handle(receive.start()));
    Ok(())
}

pub fn isendrecv_replace(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    dest: i32,
    send_tag: i32,
    source: i32,
    tag: i32,
    comm: CommHandle,
    request: Out<RequestHandle>,
) -> Result<()> {
    Buffer::new(address, count, datatype)?.charge_plain_copy();
    isendrecv(
        address, count, datatype, dest, send_tag, address, count, datatype, source, tag, comm,
        request,
    )
}
