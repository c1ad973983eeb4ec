//! Limits far above real use. Input past them is refused before anything is built.

/// MPI numbers its ranks with a C `int`.
pub const RANKS: u32 = i32::MAX as u32;
/// The nodes of one level, and of a whole network.
pub const NODES: u32 = u32::MAX;
pub const LEVELS: usize = 16;
pub const DIMENSIONS: usize = 16;
/// The bytes of a specification or of a network file.
pub const TEXT_BYTES: usize = 1 << 20;
