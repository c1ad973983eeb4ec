//! Receives, alone and paired with a send.

use super::send::Send;
use super::{pattern, report};
use crate::mpi::datatype::Buffer;
use crate::mpi::engine::request::{self, RequestId};
use crate::mpi::engine::transfer::{self, Mode};
use crate::mpi::engine::{Pattern, wait};
use crate::mpi::{ErrorTarget, Result, comm};
use std::rc::Rc;
use xsim_binding::{Address, CommHandle, DatatypeHandle, Out, RequestHandle, Status, StatusOut};

/// A receive whose arguments have been checked.
#[derive(Clone)]
struct Receive {
    buffer: Buffer,
    pattern: Option<Pattern>,
    comm: CommHandle,
}

impl Receive {
    #[inline(always)]
    fn new(
        address: Address,
        count: i64,
        datatype: DatatypeHandle,
        source: i32,
        tag: i32,
        comm: CommHandle,
    ) -> Result<Receive> {
        let pattern = pattern(&comm::resolve(comm)?, source, tag)?;
        Ok(Receive {
            buffer: Buffer::new(address, count, datatype)?,
            pattern,
            comm,
        })
    }

    #[inline(always)]
    fn start(self, cancellable: bool) -> RequestId {
        match self.pattern {
            Some(pattern) => transfer::receive(
                self.buffer,
                pattern,
                ErrorTarget::Comm(self.comm),
                cancellable,
            ),
            None => request::finished(Status::PROC_NULL),
        }
    }
}

/// Returns before the rank waits, so that none of its locals is on a suspended stack.
#[inline(never)]
fn start(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    source: i32,
    tag: i32,
    comm: CommHandle,
    cancellable: bool,
) -> Result<RequestId> {
    Ok(Receive::new(address, count, datatype, source, tag, comm)?.start(cancellable))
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
    report(
        wait::finish(start(address, count, datatype, source, tag, comm, false)?),
        status,
    )
}

#[inline]
pub fn irecv(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    source: i32,
    tag: i32,
    comm: CommHandle,
    request: Out<RequestHandle>,
) -> Result<()> {
    request.set(request::handle(start(
        address, count, datatype, source, tag, comm, true,
    )?));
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
    let receive = Receive::new(address, count, datatype, source, tag, comm)?;
    let start = Rc::new(move || Ok(receive.clone().start(true)));
    request.set(request::handle(request::persistent(
        start,
        ErrorTarget::Comm(comm),
    )));
    Ok(())
}

/// The send copies its bytes at once, so the receive may use the same buffer.
#[inline]
fn exchange(send: Send, receive: Receive, status: StatusOut) -> Result<()> {
    let sending = send.start(Mode::Standard)?;
    drop(send);
    let received = wait::finish(receive.start(false));
    wait::finish(sending)?;
    report(received, status)
}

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
    let send = Send::new(send_address, send_count, send_type, dest, send_tag, comm)?;
    exchange(
        send,
        Receive::new(address, count, datatype, source, tag, comm)?,
        status,
    )
}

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
    let send = Send::new(send_address, send_count, send_type, dest, send_tag, comm)?;
    let receive = Receive::new(address, count, datatype, source, tag, comm)?;
    request::free(send.start(Mode::Standard)?)?;
    request.set(request::handle(receive.start(true)));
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
    isendrecv(
        address, count, datatype, dest, send_tag, address, count, datatype, source, tag, comm,
        request,
    )
}
