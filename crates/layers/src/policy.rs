//! The structure that the workspace must keep.

/// The layers' folders, top first. Those in `src` are modules of the root crate; the rest are
/// crates.
pub const LAYERS: &[&str] = &[
    "src/abi",
    "src/run",
    "crates/replay",
    "crates/mpi",
    "crates/engine",
    "crates/observe",
    "crates/rank",
    "crates/base",
];

/// The folders whose direct children may import each other in a circle.
pub const ALLOWED_CIRCLES: &[AllowedCircle] = &[];

/// The start of the path of every file that may hold code specific to x86-64.
pub const ARCH_PREFIX: &str = "crates/base/src/arch";

pub struct AllowedCircle {
    /// From the repository's root, such as `crates/mpi/src`.
    pub folder: &'static str,
    pub reason: &'static str,
}
