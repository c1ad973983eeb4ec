//! Point-to-point calls: their arguments are checked here, and the engine does the rest.

pub mod buffered;
pub mod completion;
pub mod generalized;
pub mod probe;
pub mod receive;
pub mod requests;
pub mod send;

use super::comm::Comm;
use super::engine::Pattern;
use super::{Error, Result};
use xsim_binding::{Status, StatusOut, consts};

/// The world rank that `rank` names, or `None` for `MPI_PROC_NULL`.
#[inline]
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

#[inline]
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
#[inline]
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

/// Stores the status of an operation, even of one that failed.
#[inline]
fn report(result: Result<Status>, status: StatusOut) -> Result<()> {
    match result {
        Ok(outcome) => {
            status.set(&outcome);
            Ok(())
        }
        Err(error) => {
            error.status().inspect(|outcome| status.set(outcome));
            Err(error)
        }
    }
}
