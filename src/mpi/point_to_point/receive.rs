//! Receives, alone and paired with a send.

use super::{Plain, pattern, send};
use crate::mpi::datatype::Buffer;
use crate::mpi::engine::request::{self, RequestId, SENT};
use crate::mpi::engine::transfer::{self, Mode, Room};
use crate::mpi::engine::{Pattern, wait};
use crate::mpi::{ErrorTarget, Result, comm};
use std::rc::Rc;
use xsim_binding::{Address, CommHandle, DatatypeHandle, Out, RequestHandle, Status, StatusOut};

/// A receive whose arguments have been checked.
#[derive(Clone)]
struct Receive {
    room: Room,
    pattern: Option<Pattern>,
    comm: CommHandle,
}

impl Receive {
    #[inline(never)]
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
            room: Buffer::new(address, count, datatype)?.into(),
            pattern,
            comm,
        })
    }

    #[inline(never)]
    fn start(self) -> RequestId {
        match self.pattern {
            Some(pattern) => transfer::receive(self.room, pattern, ErrorTarget::Comm(self.comm)),
            None => request::finished(Status::PROC_NULL),
        }
    }

    #[inline(never)]
    fn start_blocking(self, status: StatusOut) -> RequestId {
        let Some(pattern) = self.pattern else {
            status.set(&Status::PROC_NULL);
            return SENT;
        };
        transfer::receive_or_post(self.room, pattern, status)
    }
}

#[inline(never)]
fn check(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    source: i32,
    tag: i32,
    comm: CommHandle,
) -> Result<()> {
    match Plain::new(address, count, datatype, source, tag, comm) {
        Some(_) => Ok(()),
        None => Receive::new(address, count, datatype, source, tag, comm).map(drop),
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
    Ok(
        match Plain::new(address, count, datatype, source, tag, comm) {
            Some(plain) => transfer::receive_or_post(
                Room::Contiguous(address.0, plain.length),
                plain.pattern,
                status,
            ),
            None => {
                Receive::new(address, count, datatype, source, tag, comm)?.start_blocking(status)
            }
        },
    )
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
    match start_blocking(address, count, datatype, source, tag, comm, status)? {
        SENT => Ok(()),
        id => wait::finish(id, status),
    }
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
    let id = match Plain::new(address, count, datatype, source, tag, comm) {
        Some(plain) => transfer::receive(
            Room::Contiguous(address.0, plain.length),
            plain.pattern,
            ErrorTarget::Comm(comm),
        ),
        None => Receive::new(address, count, datatype, source, tag, comm)?.start(),
    };
    request.set(request::handle(id));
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
    let start = Rc::new(move || Ok(receive.clone().start()));
    request.set(request::handle(request::persistent(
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
    check(address, count, datatype, source, tag, comm)?;
    let sending = send::start(
        send_address,
        send_count,
        send_type,
        dest,
        send_tag,
        comm,
        Mode::Standard,
    )?;
    let received = recv(address, count, datatype, source, tag, comm, status);
    send::finish(sending).and(received)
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
    check(address, count, datatype, source, tag, comm)?;
    request::free(send::start(
        send_address,
        send_count,
        send_type,
        dest,
        send_tag,
        comm,
        Mode::Standard,
    )?)?;
    irecv(address, count, datatype, source, tag, comm, request)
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
