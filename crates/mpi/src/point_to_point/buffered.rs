//! The buffers of buffered sends. A message leaves at once, so it only has to fit, and a flush has
//! nothing to wait for.

use crate::{Error, Result, comm, session, state};
use xsim_binding::{Address, CommHandle, Out, RequestHandle, SessionHandle, Status, consts, host};
use xsim_engine::handles;

/// What a buffer is attached to. Handles are used again, so they would not do.
#[derive(Clone, Copy, PartialEq)]
enum Owner {
    Process,
    /// By its context.
    Comm(u64),
    /// By its serial number.
    Session(u32),
}

impl Owner {
    fn comm(comm: CommHandle) -> Result<Owner> {
        Ok(Owner::Comm(comm::resolve(comm)?.context()))
    }

    fn session(session: SessionHandle) -> Result<Owner> {
        Ok(Owner::Session(session::serial_number(session)?))
    }
}

#[derive(Clone, Copy)]
struct Buffer {
    owner: Owner,
    address: Address,
    size: i64,
}

impl Buffer {
    fn room(&self) -> i64 {
        match host::is_automatic(self.address.get()) {
            true => i64::MAX,
            false => self.size,
        }
    }
}

#[derive(Default)]
struct Attached(Vec<Buffer>);

fn attach(owner: Owner, address: Address, size: i64) -> Result<()> {
    let size = if host::is_automatic(address.get()) {
        0
    } else {
        size
    };
    if size < 0 {
        let detail = format!("invalid buffer size {size}");
        return Err(Error::new(consts::ERR_ARG, detail));
    }
    state::local(|Attached(buffers): &mut Attached| {
        if buffers.iter().any(|buffer| buffer.owner == owner) {
            let detail = "a buffer is attached already";
            return Err(Error::new(consts::ERR_BUFFER, detail));
        }
        buffers.reserve_exact(1);
        buffers.push(Buffer {
            owner,
            address,
            size,
        });
        Ok(())
    })
}

fn detach(owner: Owner, address: Out<Address>, size: Out<i64>) -> Result<()> {
    let detached = state::local(|Attached(buffers): &mut Attached| {
        let place = buffers.iter().position(|buffer| buffer.owner == owner)?;
        Some(buffers.swap_remove(place))
    });
    address.set(detached.map_or(Address::BOTTOM, |buffer| buffer.address));
    size.set(detached.map_or(0, |buffer| buffer.size));
    Ok(())
}

pub fn buffer_attach(address: Address, size: i64) -> Result<()> {
    attach(Owner::Process, address, size)
}

pub fn buffer_detach(address: Out<Address>, size: Out<i64>) -> Result<()> {
    detach(Owner::Process, address, size)
}

pub fn buffer_flush() -> Result<()> {
    Ok(())
}

pub fn buffer_iflush(request: Out<RequestHandle>) -> Result<()> {
    request.set(handles::handle(handles::finished(Status::EMPTY)));
    Ok(())
}

pub fn comm_attach(comm: CommHandle, address: Address, size: i64) -> Result<()> {
    attach(Owner::comm(comm)?, address, size)
}

pub fn comm_detach(comm: CommHandle, address: Out<Address>, size: Out<i64>) -> Result<()> {
    detach(Owner::comm(comm)?, address, size)
}

pub fn comm_flush(comm: CommHandle) -> Result<()> {
    Owner::comm(comm).map(drop)
}

pub fn comm_iflush(comm: CommHandle, request: Out<RequestHandle>) -> Result<()> {
    comm_flush(comm)?;
    buffer_iflush(request)
}

pub fn session_attach(session: SessionHandle, address: Address, size: i64) -> Result<()> {
    attach(Owner::session(session)?, address, size)
}

pub fn session_detach(session: SessionHandle, address: Out<Address>, size: Out<i64>) -> Result<()> {
    detach(Owner::session(session)?, address, size)
}

pub fn session_flush(session: SessionHandle) -> Result<()> {
    Owner::session(session).map(drop)
}

pub fn session_iflush(session: SessionHandle, request: Out<RequestHandle>) -> Result<()> {
    session_flush(session)?;
    buffer_iflush(request)
}

/// A communicator does not know its session, so one with no buffer of its own may use any session's.
#[inline(never)]
pub(super) fn check_room(comm: CommHandle, bytes: usize) -> Result<()> {
    // A persistent send may outlive its communicator's handle.
    let own = Owner::comm(comm).ok();
    let room = state::local(|Attached(buffers): &mut Attached| {
        let shared = buffers
            .iter()
            .filter(|b| !matches!(b.owner, Owner::Comm(_)));
        let own = buffers.iter().find(|buffer| Some(buffer.owner) == own);
        own.map(Buffer::room)
            .or_else(|| shared.map(Buffer::room).max())
            .unwrap_or(0)
    });
    if bytes as i64 <= room {
        return Ok(());
    }
    let detail =
        format!("a buffered send of {bytes} bytes does not fit the attached buffer of {room}");
    Err(Error::new(consts::ERR_BUFFER, detail))
}
