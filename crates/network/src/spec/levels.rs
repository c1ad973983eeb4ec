//! Gives the written levels their meaning, and the outermost its size.

use super::presets::PRESETS;
use crate::keys::{Keys, Word, Written};
use crate::level::LEVEL_KEYS;
use crate::processor::PROCESSOR_KEYS;
use crate::text::{canonical_name, choose, unknown};
use crate::topology::{KINDS, Kind};
use crate::{Level, SpecError, limits};

/// What an outermost level without a size has to hold.
#[derive(Clone, Copy, Default)]
pub(crate) struct Demand {
    pub ranks: Option<u32>,
    pub ppn: Option<u32>,
}

impl Demand {
    pub(super) const LEAST: Demand = Demand {
        ranks: Some(1),
        ppn: None,
    };

    /// How many elements it takes, given the places in each of them and in each node.
    fn elements(self, in_element: u32, in_node: u32) -> Option<u32> {
        let ppn = self.ppn.unwrap_or(in_node).clamp(1, in_node);
        Some(self.ranks?.div_ceil(in_element / in_node * ppn))
    }
}

pub(super) fn keys_of(kind: &Kind) -> Vec<&'static str> {
    [kind.keys, LEVEL_KEYS, &PROCESSOR_KEYS].concat()
}

/// Builds from the inside out, since the inner levels decide how large the outermost must be.
pub(super) fn build(written: &[Written], demand: Demand) -> Result<Vec<Level>, SpecError> {
    if let Some(extra) = written.get(limits::LEVELS) {
        let most = limits::LEVELS;
        return Err(extra
            .kind
            .error(format!("a network has at most {most} levels")));
    }
    let (mut levels, mut inner_nodes) = (Vec::<Level>::new(), 1u32);
    let mut given_once = Vec::new();
    for (depth, level) in written.iter().enumerate().rev() {
        let node = levels.iter().find(|level| level.is_node);
        let fit = demand.elements(inner_nodes, node.map_or(inner_nodes, Level::ranks_per_copy));
        let kind = find_kind(&level.kind)?;
        let keys = Keys::new(level, kind.name, &keys_of(kind), depth == 0, fit)?;
        let level = Level::build(kind, &keys, inner_nodes)?;
        let once = PROCESSOR_KEYS.into_iter().filter(|key| keys.has(key));
        for key in once.chain(level.is_node.then_some("node")) {
            if given_once.contains(&key) {
                let message = format!("`{key}` is given on two levels; a network has only one");
                return Err(keys.error(key, message));
            }
            given_once.push(key);
        }
        inner_nodes = keys.product([inner_nodes, level.elements()])?;
        levels.insert(0, level);
    }
    Ok(levels)
}

pub(super) fn find_kind(word: &Word) -> Result<&'static Kind, SpecError> {
    let kinds: Vec<_> = KINDS.iter().map(|kind| (kind.name, kind)).collect();
    choose("network", &word.text, &kinds).map_err(|_| {
        let whole_networks = PRESETS.iter().map(|preset| preset.name).chain(["none"]);
        let names: Vec<_> = kinds.iter().map(|k| k.0).chain(whole_networks).collect();
        let name = canonical_name(&word.text);
        word.error(if names.contains(&name.as_str()) {
            format!("`{name}` is a whole network: it takes no keys and no other levels")
        } else if name.ends_with(".toml") {
            format!("to read a network file, write @{}", word.text)
        } else {
            unknown("network", &word.text, &names)
        })
    })
}
