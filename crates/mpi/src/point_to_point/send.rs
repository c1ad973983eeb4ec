//! The four send modes, each blocking, nonblocking and persistent. A ready send is a standard one.

use super::arguments::{peer, valid_tag};
use super::buffered;
use crate::datatype::user_buffer;
use crate::{ErrorTarget, Result, comm};
use std::rc::Rc;
use xsim_binding::{Address, CommHandle, DatatypeHandle, Out, RequestHandle, StatusOut};
use xsim_engine::send::{Destination, Mode};
use xsim_engine::{RequestId, SENT, UserBuffer, handles, wait};

/// A send whose arguments have been checked.
#[derive(Clone)]
struct Send {
    buffer: UserBuffer,
    to: Option<Destination>,
    comm: CommHandle,
}

impl Send {
    #[inline(always)]
    fn new(
        address: Address,
        count: i64,
        datatype: DatatypeHandle,
        dest: i32,
        tag: i32,
        handle: CommHandle,
    ) -> Result<Send> {
        let comm = comm::resolve(handle)?;
        let (buffer, tag) = (user_buffer(address, count, datatype)?, valid_tag(tag)?);
        let to = peer(&comm, dest)?.map(|rank| Destination {
            context: comm.context(),
            rank,
            tag,
            sender: comm.rank(),
        });
        Ok(Send {
            buffer,
            to,
            comm: handle,
        })
    }

    #[inline(always)]
    fn start(self, mode: Mode) -> Result<RequestId> {
        let Some(to) = self.to else { return Ok(SENT) };
        if mode == Mode::Buffered {
            buffered::check_room(self.buffer.bytes())?;
        }
        Ok(xsim_engine::send::start(
            self.buffer,
            to,
            mode,
            ErrorTarget::Comm(self.comm),
        ))
    }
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
    Send::new(address, count, datatype, dest, tag, comm)?.start(mode)
}

#[inline(always)]
pub(super) fn finish(id: RequestId) -> Result<()> {
    if id == SENT {
        Ok(())
    } else {
        wait::finish(id, StatusOut::IGNORED)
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
            finish(start(address, count, datatype, dest, tag, comm, $mode)?)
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
            let send = Send::new(address, count, datatype, dest, tag, comm)?;
            let start = Rc::new(move || send.clone().start($mode));
            let id = handles::persistent(start, ErrorTarget::Comm(comm));
            request.set(handles::handle(id));
            Ok(())
        }
    };
}

send_mode!(Mode::Standard => send, isend, send_init);
send_mode!(Mode::Buffered => bsend, ibsend, bsend_init);
send_mode!(Mode::Synchronous => ssend, issend, ssend_init);
