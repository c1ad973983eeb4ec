//! What a contended network sends out: notices to ranks, and records to other processes.

use xsim_pdes::Time;

/// The first byte of every record that a fabric posts.
pub const RECORD: u8 = 0xFA;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NoticeKind {
    /// The first byte has arrived.
    Head,
    /// The last byte has arrived.
    Tail,
}

/// Given on the destination's process. The heads of one pair of ranks come in the order of
/// injection, and so do the tails; a tail never precedes its head.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Notice {
    pub time: Time,
    pub source: u32,
    pub destination: u32,
    pub token: u64,
    pub kind: NoticeKind,
}
