//! Checks the workspace's structure. Run `cargo run -p xsim-layers` in the repository's root.
//!
//! 1. A layer uses only those under it, even in its tests, and no other crate depends on a layer.
//! 2. Sibling modules do not import each other in a circle, outside tests. A module stands for its
//!    whole subtree, and a re-export is followed to the item's definition. A circle through the
//!    parent's own items is allowed, because a struct in `mod.rs` may have fields of its children's
//!    types and methods in their files.
//! 3. Outside tests, code that is specific to x86-64 stands in one place.
//!
//! The tables behind these rules are in `policy.rs`. Macros are not expanded and types are not
//! inferred, so the checker sees the paths that are written down, but no generated code and no
//! method calls.
#![forbid(unsafe_code)]

#[cfg(test)]
mod fixture;
mod manifest;
mod mentions;
mod modules;
mod policy;
mod resolve;
mod rules;
mod workspace;

use std::path::Path;
use std::process::ExitCode;
use workspace::Workspace;

fn main() -> ExitCode {
    let faults = match Workspace::read(Path::new(".")) {
        Ok(workspace) => rules::check(&workspace),
        Err(unreadable) => vec![unreadable],
    };
    for fault in &faults {
        eprintln!("error: {fault}");
    }
    ExitCode::from(u8::from(!faults.is_empty()))
}
