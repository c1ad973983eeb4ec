//! Limits far above real use. Input past them is refused before anything is built.

/// MPI numbers its ranks with a C `int`.
pub const RANKS: u32 = i32::MAX as u32;
/// The nodes of one level, and of a whole network.
pub const NODES: u32 = u32::MAX;
pub const LEVELS: usize = 16;
pub const DIMENSIONS: usize = 16;
/// The bytes of a specification or of a network file.
pub const TEXT_BYTES: usize = 1 << 20;
/// A graph's file, its names, and its links.
pub const GRAPH_BYTES: usize = 1 << 26;
pub const GRAPH_NAMES: usize = 1 << 21;
pub const NAME_BYTES: usize = 255;
pub const GRAPH_LINKS: usize = 1 << 22;
/// Its switches, and its nodes that have several links.
pub const GRAPH_ROUTERS: usize = u16::MAX as usize;
