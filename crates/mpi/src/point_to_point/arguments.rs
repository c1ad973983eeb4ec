//! The checks of ranks and tags that all point-to-point calls share.

use crate::comm::Comm;
use crate::{Error, Result};
use xsim_base::WorldRank;
use xsim_binding::consts;
use xsim_engine::Pattern;

/// The rank that the application names, or `None` for `MPI_PROC_NULL`.
#[inline(always)]
pub fn peer(comm: &Comm, rank: i32) -> Result<Option<WorldRank>> {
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
pub fn valid_tag(tag: i32) -> Result<u32> {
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
pub fn pattern(comm: &Comm, source: i32, tag: i32) -> Result<Option<Pattern>> {
    let source = if source == consts::ANY_SOURCE {
        Some(WorldRank::ANY)
    } else {
        peer(comm, source)?
    };
    let tag = if tag == consts::ANY_TAG {
        Pattern::ANY_TAG
    } else {
        valid_tag(tag)?
    };
    Ok(source.map(|source| Pattern {
        context: comm.context(),
        source,
        tag,
    }))
}
