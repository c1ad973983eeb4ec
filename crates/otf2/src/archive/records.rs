//! The records that matter to MPI, as plain data. Numbers refer to definitions.

use std::collections::BTreeMap;

/// OTF2's value for no definition, and for no root.
pub const NONE: u32 = u32::MAX;

#[derive(Default)]
pub struct Definitions {
    pub ticks_per_second: u64,
    /// The time of the earliest event, and from there to the last.
    pub start: u64,
    pub length: u64,
    /// The main thread of each rank.
    pub ranks: Vec<u64>,
    /// Each thread's process.
    pub processes: BTreeMap<u64, u32>,
    pub regions: BTreeMap<u32, Region>,
    pub comms: BTreeMap<u32, Comm>,
    /// The frames of unwound call stacks.
    pub frames: BTreeMap<u32, Frame>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Region {
    pub name: String,
    pub file: String,
    /// Zero if it is not known.
    pub line: u32,
}

impl Region {
    /// EZTrace does not mark MPI's functions, so their names tell. Its Fortran ones are in lower case.
    pub fn is_mpi(&self) -> bool {
        (self.name.get(..4)).is_some_and(|start| start.eq_ignore_ascii_case("MPI_"))
    }
}

pub struct Frame {
    pub region: u32,
    pub parent: u32,
    /// The file and line that it is at.
    pub place: Option<(String, u32)>,
}

/// Members are ranks of the world.
#[derive(Clone, Debug, PartialEq)]
pub enum Comm {
    /// Each rank's `MPI_COMM_SELF`.
    Own,
    Members {
        ranks: Vec<u32>,
        /// Whether events name a peer by its rank in the world.
        has_world_peers: bool,
    },
    Inter([Vec<u32>; 2]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Message {
    pub peer: u32,
    pub comm: u32,
    pub tag: u32,
    pub bytes: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Collective {
    /// `OTF2_CollectiveOp`.
    pub operation: u8,
    pub comm: u32,
    pub root: u32,
    pub sent: u64,
    pub received: u64,
}

/// A `u64` is a request, unless it is said otherwise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    Enter(u32),
    Leave(u32),
    EnterFrame(u32),
    LeaveFrame(u32),
    Send(Message),
    Receive(Message),
    SendStarted(Message, u64),
    SendEnded(u64),
    ReceiveStarted(u64),
    ReceiveEnded(Message, u64),
    Cancelled(u64),
    CollectiveBegun,
    Collective(Collective),
    CollectiveStarted(u64),
    CollectiveEnded(Collective, u64),
    /// The tracer wrote its buffer to disk until this time.
    Flush(u64),
    /// The tracer was switched off.
    Gap,
}
