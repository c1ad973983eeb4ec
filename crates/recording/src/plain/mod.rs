//! Calls as other tools know them: by byte counts and lists of members, with no MPI's constants.
//!
//! A [`Writer`] makes a recording of them, and a replay can tell its own calls in the same terms.

mod timed;
mod writer;

pub use crate::manifest::Members;
pub use timed::{Timed, TimedWriter, read_timed};
pub use writer::Writer;

use serde::{Deserialize, Serialize};

pub type Comm = u64;
pub const WORLD: Comm = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message {
    /// A rank of the communicator.
    pub peer: u32,
    pub tag: u32,
    pub comm: Comm,
    pub bytes: u64,
}

/// Stored by their order, like the operations, so new ones go last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Collective {
    Barrier,
    Bcast,
    Gather,
    Gatherv,
    Scatter,
    Scatterv,
    Allgather,
    Allgatherv,
    Alltoall,
    Alltoallv,
    Reduce,
    Allreduce,
    ReduceScatter,
    ReduceScatterBlock,
    Scan,
    Exscan,
}

/// A `request` makes an operation nonblocking. It is any number that no open one of the rank has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Operation {
    Init,
    Finalize,
    Send {
        message: Message,
        is_synchronous: bool,
        is_buffered: bool,
        request: Option<u64>,
    },
    Receive {
        message: Message,
        request: Option<u64>,
    },
    Exchange {
        sent: Message,
        received: Message,
    },
    Wait {
        requests: Vec<u64>,
    },
    /// Not on an intercommunicator.
    Collective {
        kind: Collective,
        comm: Comm,
        root: Option<u32>,
        /// One block, or a reduction's vector. Where blocks differ, the rank's own.
        bytes: u64,
        /// By rank, for `Alltoallv` and at the root of `Scatterv`.
        sent_to: Vec<u64>,
        /// By rank, for `Allgatherv`, `Alltoallv`, `ReduceScatter` and at the root of `Gatherv`.
        received_from: Vec<u64>,
        request: Option<u64>,
    },
    /// A call that only takes this time.
    Other {
        picos: u64,
    },
}

impl Operation {
    /// From the bytes of a call of [`crate::Form::Plain`].
    pub fn decode(bytes: &[u8]) -> Option<Operation> {
        postcard::from_bytes(bytes).ok()
    }

    fn encode(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("every list knows its length")
    }
}
