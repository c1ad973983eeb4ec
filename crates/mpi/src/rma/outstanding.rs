//! What a rank has started and not yet seen finished, by target.

use std::collections::BTreeMap;

use xsim_base::WorldRank;

use crate::datatype::Buffer;

#[derive(Default)]
pub struct Outstanding {
    pub targets: BTreeMap<WorldRank, Traffic>,
    pub requests: u32,
}

#[derive(Default)]
pub struct Traffic {
    /// The last message had no answer, so it is not known to have been applied.
    pub unconfirmed: bool,
    pub awaited: Vec<Awaited>,
}

pub enum Awaited {
    Acknowledgement,
    Data(Buffer),
    /// A request takes its own answer, and then says so on this tag.
    Request(i32),
}
