//! Point-to-point calls: their arguments are checked here, and the engine does the rest.

pub mod buffered;
pub mod completion;
pub mod generalized;
pub mod probe;
pub mod receive;
pub mod requests;
pub mod send;

use super::comm::Comm;
use super::datatype::Buffer;
use super::engine::{self, Pattern};
use super::{Error, Result};
use xsim_binding::{Address, CommHandle, DatatypeHandle, consts};

/// The usual arguments, checked without making a [`Comm`] or a [`Buffer`], which would not stay in
/// registers. Anything else, errors included, takes the general way.
#[derive(Clone, Copy)]
struct Plain {
    length: usize,
    /// Its source is the peer, whether that sends or receives.
    pattern: Pattern,
    own_rank: u32,
}

impl Plain {
    #[inline(always)]
    fn new(
        address: Address,
        count: i64,
        datatype: DatatypeHandle,
        peer: i32,
        tag: i32,
        comm: CommHandle,
    ) -> Option<Plain> {
        let length = Buffer::plain_length(address, count, datatype)?;
        let tag = if tag == consts::ANY_TAG {
            Pattern::ANY
        } else {
            u32::try_from(tag).ok()?
        };
        let (context, source, own_rank) = match (comm, peer) {
            (CommHandle::WORLD, consts::ANY_SOURCE) => (0, Pattern::ANY, engine::world_rank()),
            (CommHandle::WORLD, _) => (
                0,
                Some(peer as u32).filter(|&peer| peer < engine::world_size())?,
                engine::world_rank(),
            ),
            _ => place_in(comm, peer)?,
        };
        Some(Plain {
            length,
            pattern: Pattern {
                context,
                source,
                tag,
            },
            own_rank,
        })
    }
}

/// A communicator's context, a peer's world rank, and the caller's rank.
#[inline(never)]
fn place_in(comm: CommHandle, peer: i32) -> Option<(u64, u32, u32)> {
    let comm = super::comm::resolve(comm).ok()?;
    let source = if peer == consts::ANY_SOURCE {
        Pattern::ANY
    } else {
        comm.peer_world_rank(peer)?
    };
    Some((comm.context(), source, comm.rank()))
}

/// The world rank that `rank` names, or `None` for `MPI_PROC_NULL`.
#[inline(always)]
fn peer(comm: &Comm, rank: i32) -> Result<Option<u32>> {
    match comm.peer_world_rank(rank) {
        None if rank != consts::PROC_NULL => Err(invalid_rank(rank, comm.peers().size())),
        peer => Ok(peer),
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

/// What a receive or probe takes, or `None` for `MPI_PROC_NULL`.
#[inline(always)]
fn pattern(comm: &Comm, source: i32, tag: i32) -> Result<Option<Pattern>> {
    let source = if source == consts::ANY_SOURCE {
        Some(Pattern::ANY)
    } else {
        peer(comm, source)?
    };
    let tag = if tag == consts::ANY_TAG {
        Pattern::ANY
    } else {
        valid_tag(tag)?
    };
    Ok(source.map(|source| Pattern {
        context: comm.context(),
        source,
        tag,
    }))
}
