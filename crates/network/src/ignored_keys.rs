//! The keys and settings that can make no difference to a run, and the warnings about them.

use crate::processor::PROCESSOR_KEYS;
use crate::spec::Change;
use crate::topology::{Cable, Dragonfly};
use crate::{CostModel, Level, Network};

impl CostModel {
    /// Whether a level's `key` makes no difference under this model.
    fn ignores(self, key: &str) -> bool {
        match key {
            "curve" => self == CostModel::Packet,
            "gap" => self != CostModel::LogGp,
            "packet" | "router-delay" | "routing" => self != CostModel::Packet,
            "overhead" | "eager" | "buffer" | "nics" | "memory-bandwidth" | "taper" => {
                self == CostModel::Latency
            }
            _ => self == CostModel::Latency && PROCESSOR_KEYS.contains(&key),
        }
    }
}

impl Network {
    /// All that the user should know before a run under `model`.
    pub fn warnings(&self, model: CostModel) -> Vec<String> {
        let idle = self.changes.iter().filter_map(|change| {
            let reason = self.doubt_about(change)?;
            Some(format!("--set {} {reason}", change.text))
        });
        (self.ignored_keys(model).into_iter().chain(idle))
            .chain((self.levels().iter()).flat_map(|level| level.topology.warnings().to_vec()))
            .chain(self.placement().warning())
            .collect()
    }

    /// Why a setting will not do what it seems to, with the ranks where they are.
    fn doubt_about(&self, change: &Change) -> Option<String> {
        let (depth, number, levels) = (change.depth, change.depth + 1, self.levels());
        let is_passed = (0..=depth).any(|outer| self.joins_ranks(outer));
        let idle = |reason: String| Some(format!("changes no message's time: {reason}"));
        match change.key {
            "memory-bandwidth" if !change.names_level && !levels[0].is_node => {
                let inner = levels[1..]
                    .iter()
                    .position(|l| l.memory_bandwidth.is_some());
                Some(format!(
                    "is for the whole machine, not for each node; a node's is {}.memory-bandwidth",
                    inner.or(levels.get(1).map(|_| 0))? + 2
                ))
            }
            "latency" | "bandwidth" | "curve" | "nics" | "packet" | "router-delay" | "routing"
            | "taper" | "buffer" | "overhead" | "gap" | "eager" | "latency-scale"
            | "bandwidth-scale"
                if !is_passed =>
            {
                idle(format!(
                    "all ranks are within one element of level {number}"
                ))
            }
            key if change.spares_global_links => Some(format!(
                "leaves the links between groups at their `global-{key}`"
            )),
            key @ ("latency" | "bandwidth") if has_own_links(&levels[depth], key) => Some(format!(
                "leaves the links that have their own {key}; a factor such as {key}=2x changes all"
            )),
            "overhead" | "gap" | "eager" if !self.joins_ranks(depth) => idle(format!(
                "level {number} is not the outermost between any two ranks"
            )),
            "global-latency" | "global-bandwidth" => {
                let (level, span) = (&levels[depth], self.placement().span());
                let dragonfly = level.topology_as::<Dragonfly>()?;
                let nodes = dragonfly.nodes_per_router() * dragonfly.routers_per_group();
                (span <= nodes * level.ranks_per_element())
                    .then(|| idle("all ranks are within one group".to_owned()))?
            }
            _ => None,
        }
    }

    /// One warning for all the given keys that `model` ignores. A preset under its own model may have
    /// keys for the others, and only those that were set are the user's.
    pub fn ignored_keys(&self, model: CostModel) -> Option<String> {
        let is_as_meant = self.is_preset && self.model() == Some(model);
        let levels = self.levels().iter().filter(|_| !is_as_meant);
        let given = levels.flat_map(|level| level.given.iter().map(|pair| pair.0));
        let set = self.changes.iter().map(|change| change.key);
        let mut keys = Vec::new();
        for key in given.chain(set).filter(|key| model.ignores(key)) {
            if !keys.contains(&key) {
                keys.push(key);
            }
        }
        if keys.is_empty() {
            return None;
        }
        let uses_all = |other: &CostModel| !keys.iter().any(|key| other.ignores(key));
        let own = self.model().filter(|own| *own != model);
        let advice = match (
            own,
            [CostModel::LogGp, CostModel::Packet]
                .into_iter()
                .find(uses_all),
        ) {
            (Some(own), _) => format!("; the network was written for {own}"),
            (None, Some(other)) => format!("; --model {other} does not"),
            (None, None) => String::new(),
        };
        let keys = Vec::from_iter(keys.iter().map(|key| format!("`{key}`"))).join(", ");
        Some(format!("the {model} model ignores {keys}{advice}"))
    }
}

/// Whether it is a graph whose links differ in `latency` or `bandwidth`.
fn has_own_links(level: &Level, key: &str) -> bool {
    let differ = |[a, b]: &[Cable; 2]| match key {
        "latency" => a.latency != b.latency,
        _ => a.bandwidth != b.bandwidth,
    };
    level.kind == "graph" && level.cables().array_windows().any(differ)
}
