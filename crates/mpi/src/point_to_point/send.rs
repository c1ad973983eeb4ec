//! The four send modes, each blocking, nonblocking and persistent. A ready send is a standard one.

use super::arguments::{destination, with_buffer};
use super::buffered;
use crate::datatype::Buffer;
use crate::{ErrorTarget, Result};
use std::rc::Rc;
use xsim_binding::{Address, CommHandle, DatatypeHandle, Out, RequestHandle, StatusOut};
use xsim_engine::send::{Destination, Mode};
use xsim_engine::{RequestId, SENT, UserBuffer, handles, wait};

#[inline(always)]
fn start_checked(
    buffer: UserBuffer,
    to: Destination,
    comm: CommHandle,
    mode: Mode,
) -> Result<RequestId> {
    if mode == Mode::Buffered {
        buffered::check_room(comm, buffer.bytes())?;
        // Packing data that has gaps is charged anyway.
        if let UserBuffer::Contiguous(run) = &buffer {
            crate::datatype::cost::copy(run.len());
        }
    }
    Ok(xsim_engine::send::start(
        buffer,
        to,
        mode,
        ErrorTarget::Comm(comm),
    ))
}

/// Returns before the rank waits, so that none of its locals is on a suspended stack.
#[inline(never)]
pub(super) fn start(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    dest: i32,
    tag: i32,
    comm: CommHandle,
    mode: Mode,
) -> Result<RequestId> {
    with_buffer!(address, count, datatype, |buffer| {
        let Some(to) = destination(comm, dest, tag)? else {
            return Ok(SENT);
        };
        start_checked(buffer, to, comm, mode)
    })
}

fn prepare(
    address: Address,
    count: i64,
    datatype: DatatypeHandle,
    dest: i32,
    tag: i32,
    comm: CommHandle,
    mode: Mode,
) -> Result<RequestHandle> {
    let buffer = UserBuffer::from(Buffer::new(address, count, datatype)?);
    let to = destination(comm, dest, tag)?;
    let start =
        Rc::new(move || to.map_or(Ok(SENT), |to| start_checked(buffer.clone(), to, comm, mode)));
    Ok(handles::handle(handles::persistent(
        start,
        ErrorTarget::Comm(comm),
    )))
}

/// Ends a blocking send or receive. [`SENT`] leaves the status as it is.
#[inline(always)]
pub(super) fn finish(id: RequestId, status: StatusOut) -> Result<()> {
    if id == SENT {
        Ok(())
    } else {
        wait::finish(id, status)
    }
}

macro_rules! send_mode {
    ($mode:expr => $blocking:ident, $immediate:ident, $persistent:ident) => {
        #[inline]
        pub fn $blocking(
            address: Address,
            count: i64,
            datatype: DatatypeHandle,
            dest: i32,
            tag: i32,
            comm: CommHandle,
        ) -> Result<()> {
            let id = start(address, count, datatype, dest, tag, comm, $mode)?;
            finish(id, StatusOut::IGNORED)
        }

        #[inline]
        pub fn $immediate(
            address: Address,
            count: i64,
            datatype: DatatypeHandle,
            dest: i32,
            tag: i32,
            comm: CommHandle,
            request: Out<RequestHandle>,
        ) -> Result<()> {
            let id = start(address, count, datatype, dest, tag, comm, $mode)?;
            request.set(handles::handle(id));
            Ok(())
        }

        pub fn $persistent(
            address: Address,
            count: i64,
            datatype: DatatypeHandle,
            dest: i32,
            tag: i32,
            comm: CommHandle,
            request: Out<RequestHandle>,
        ) -> Result<()> {
            request.set(prepare(address, count, datatype, dest, tag, comm, $mode)?);
            Ok(())
        }
    };
}

send_mode!(Mode::Standard => send, isend, send_init);
send_mode!(Mode::Buffered => bsend, ibsend, bsend_init);
send_mode!(Mode::Synchronous => ssend, issend, ssend_init);
