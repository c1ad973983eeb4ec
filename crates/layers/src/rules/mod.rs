//! The rules. Each returns one message for every fault that it finds.

mod arch;
mod circles;
mod order;

use crate::policy::{ALLOWED_CIRCLES, ARCH_PREFIX, LAYERS};
use crate::workspace::Workspace;

pub fn check(workspace: &Workspace) -> Vec<String> {
    [
        order::check(workspace, LAYERS),
        circles::check(workspace, ALLOWED_CIRCLES),
        arch::check(workspace, ARCH_PREFIX),
    ]
    .concat()
}
