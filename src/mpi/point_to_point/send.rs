//! The four send modes, each blocking, nonblocking and persistent. A ready send is a standard one.

use super::{Plain, buffered, peer, valid_tag};
use crate::mpi::datatype::Buffer;
use crate::mpi::engine::request::{self, RequestId, SENT};
use crate::mpi::engine::transfer::{self, Destination, Mode};
use crate::mpi::engine::wait;
use crate::mpi::{ErrorTarget, Result, comm};
use std::rc::Rc;
use xsim_binding::{Address, CommHandle, DatatypeHandle, Out, RequestHandle, StatusOut};

/// A send whose arguments have been checked.
struct Send {
    buffer: Buffer,
    to: Option<Destination>,
    comm: CommHandle,
}

impl Send {
    #[inline(never)]
    fn new(
        address: Address,
        count: i64,
        datatype: DatatypeHandle,
        dest: i32,
        tag: i32,
        handle: CommHandle,
    ) -> Result<Send> {
        let comm = comm::resolve(handle)?;
        let (buffer, tag) = (Buffer::new(address, count, datatype)?, valid_tag(tag)?);
        let to = peer(&comm, dest)?.map(|world_rank| Destination {
            context: comm.context(),
            world_rank,
            tag,
            sender: comm.rank(),
        });
        Ok(Send {
            buffer,
            to,
            comm: handle,
        })
    }

    #[inline(never)]
    fn start(&self, mode: Mode) -> Result<RequestId> {
        let Some(to) = self.to else { return Ok(SENT) };
        if mode == Mode::Buffered {
            buffered::check_room(self.buffer.bytes())?;
        }
        Ok(transfer::send(
            &self.buffer,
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
    if mode == Mode::Standard
        && tag >= 0
        && dest >= 0
        && let Some(Plain {
            length,
            pattern,
            own_rank,
        }) = Plain::new(address, count, datatype, dest, tag, comm)
    {
        let to = Destination {
            context: pattern.context,
            world_rank: pattern.source,
            tag: pattern.tag,
            sender: own_rank,
        };
        if transfer::try_send_directly(address.0, length, to) {
            return Ok(SENT);
        }
    }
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
            request.set(request::handle(id));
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
            let start = Rc::new(move || send.start($mode));
            let id = request::persistent(start, ErrorTarget::Comm(comm));
            request.set(request::handle(id));
            Ok(())
        }
    };
}

send_mode!(Mode::Standard => send, isend, send_init);
send_mode!(Mode::Buffered => bsend, ibsend, bsend_init);
send_mode!(Mode::Synchronous => ssend, issend, ssend_init);
