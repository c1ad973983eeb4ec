//! The one place where the arguments of point-to-point calls are checked.

use crate::{Error, Result, comm};
use xsim_base::{CommRank, WorldRank};
use xsim_binding::{CommHandle, consts};
use xsim_engine::Pattern;
use xsim_engine::send::Destination;

/// Evaluates `$next` with a checked buffer. It is compiled twice, so that in the copy for predefined
/// types everything stays in registers.
macro_rules! with_buffer {
    ($address:ident, $count:ident, $datatype:ident, |$buffer:ident| $next:expr) => {
        match $crate::datatype::plain_bytes($address, $count, $datatype) {
            Some(run) => {
                let $buffer = xsim_engine::UserBuffer::Contiguous(run);
                $next
            }
            None => $crate::point_to_point::arguments::out_of_line(move || {
                let $buffer = $crate::datatype::Buffer::new($address, $count, $datatype)?.into();
                $next
            }),
        }
    };
}
pub(super) use with_buffer;

#[inline(never)]
pub fn out_of_line<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    work()
}

/// What a call needs of its communicator.
struct Route {
    context: u64,
    own: CommRank,
    /// `None` for `MPI_PROC_NULL`.
    peer: Option<WorldRank>,
}

impl Route {
    #[inline(always)]
    fn new(comm: CommHandle, rank: i32, allows_any: bool) -> Result<Route> {
        // For the world it comes down to a few comparisons.
        match comm {
            CommHandle::WORLD => Route::find(CommHandle::WORLD, rank, allows_any),
            _ => out_of_line(move || Route::find(comm, rank, allows_any)),
        }
    }

    #[inline(always)]
    fn find(comm: CommHandle, rank: i32, allows_any: bool) -> Result<Route> {
        let comm = comm::resolve(comm)?;
        let peer = match comm.peer_world_rank(rank) {
            None if rank == consts::ANY_SOURCE && allows_any => Some(WorldRank::ANY),
            None if rank != consts::PROC_NULL => {
                return Err(invalid_rank(rank, comm.peers().size()));
            }
            peer => peer,
        };
        let (context, own) = (comm.context(), comm.rank());
        Ok(Route { context, own, peer })
    }
}

#[cold]
fn invalid_rank(rank: i32, size: u32) -> Error {
    Error::new(
        consts::ERR_RANK,
        format!(
            "invalid rank {rank}: the communicator has ranks 0 to {}",
            size - 1
        ),
    )
}

#[inline(always)]
fn valid_tag(tag: i32) -> Result<u32> {
    u32::try_from(tag).map_err(|_| invalid_tag(tag))
}

#[cold]
fn invalid_tag(tag: i32) -> Error {
    Error::new(
        consts::ERR_TAG,
        format!("invalid tag {tag}: a tag cannot be negative"),
    )
}

/// Where a send goes, or `None` for `MPI_PROC_NULL`.
#[inline(always)]
pub fn destination(comm: CommHandle, dest: i32, tag: i32) -> Result<Option<Destination>> {
    let (route, tag) = (Route::new(comm, dest, false)?, valid_tag(tag)?);
    let Some(rank) = route.peer else {
        return Ok(None);
    };
    Ok(Some(Destination {
        context: route.context,
        rank,
        tag,
        sender: route.own,
    }))
}

/// What a receive or probe takes, or `None` for `MPI_PROC_NULL`.
#[inline(always)]
pub fn pattern(comm: CommHandle, source: i32, tag: i32) -> Result<Option<Pattern>> {
    let route = Route::new(comm, source, true)?;
    let tag = match tag {
        consts::ANY_TAG => Pattern::ANY_TAG,
        _ => valid_tag(tag)?,
    };
    Ok(route.peer.map(|source| Pattern {
        context: route.context,
        source,
        tag,
    }))
}
