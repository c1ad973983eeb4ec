//! The m-port n-tree: `levels` rows of switches, each switch with `ports` ports.

use super::{Kind, Survey, Topology, mean_over_pairs};
use crate::SpecError;
use crate::keys::Keys;
use strength_reduce::StrengthReducedU32;

pub(super) const KIND: Kind = Kind {
    name: "fattree",
    keys: &["ports", "levels"],
    build: |keys| Ok(Box::new(FatTree::read(keys)?)),
};

const MOST_LEVELS: u32 = 31;
const LEVELS_TO_FIT: u32 = 3;

/// Half of a switch's ports lead down and half up, except in the top row, where all lead down.
#[derive(Clone, Debug)]
pub struct FatTree {
    ports: u32,
    /// The nodes below one switch of each row, from the lowest. The top row has them all.
    spans: Vec<StrengthReducedU32>,
}

impl FatTree {
    fn read(keys: &Keys) -> Result<FatTree, SpecError> {
        let ports = keys.count("ports", 2..=u32::MAX - 1)?;
        if let Some(odd) = ports.filter(|ports| ports % 2 == 1) {
            let reason = "half of a switch's ports lead up and half lead down";
            return Err(keys.error("ports", format!("ports: {odd} is odd, but {reason}")));
        }
        let holds = |ports: u32, levels, nodes: u32| {
            u64::from(ports / 2).saturating_pow(levels) >= nodes.div_ceil(2).into()
        };
        let (ports, levels) = match (ports, keys.count("levels", 1..=MOST_LEVELS)?) {
            (Some(ports), Some(levels)) => (ports, levels),
            (Some(ports), None) => {
                let nodes = keys.fit("levels")?;
                let enough = (1..=MOST_LEVELS).find(|&levels| holds(ports, levels, nodes));
                (ports, enough.unwrap_or(1))
            }
            (None, levels) => {
                let (nodes, levels) = (keys.fit("ports")?, levels.unwrap_or(LEVELS_TO_FIT));
                let near = f64::from(nodes / 2).powf(1.0 / f64::from(levels)) as u32;
                let mut ports = 2 * near.max(1);
                while !holds(ports, levels, nodes) {
                    ports += 2;
                }
                (ports, levels)
            }
        };
        let nodes = keys.product((0..levels).map(|_| ports / 2).chain([2]))?;
        let spans = (1..levels).map(|row| (ports / 2).pow(row)).chain([nodes]);
        Ok(FatTree {
            ports,
            spans: spans.map(StrengthReducedU32::new).collect(),
        })
    }

    pub fn ports(&self) -> u32 {
        self.ports
    }

    pub fn levels(&self) -> u32 {
        self.spans.len() as u32
    }

    /// The switches of each row but the top one, which has half as many.
    pub fn switches_in_row(&self) -> u32 {
        self.elements() / (self.ports / 2)
    }
}

impl Topology for FatTree {
    fn elements(&self) -> u32 {
        self.spans[self.spans.len() - 1].get()
    }

    fn hops(&self, from: u32, to: u32) -> u32 {
        let apart = |span: &&StrengthReducedU32| from / **span != to / **span;
        2 * (u32::from(from != to) + self.spans.iter().take_while(apart).count() as u32)
    }

    fn keys(&self) -> Vec<(&'static str, String)> {
        vec![
            ("ports", self.ports.to_string()),
            ("levels", self.levels().to_string()),
        ]
    }

    /// A message goes up to a row, and down again, unless a switch of the row below holds both ends.
    fn survey(&self) -> Survey {
        let (nodes, levels) = (self.elements(), u64::from(self.levels()));
        let below = self.spans.iter().map(|span| span.get()).chain([1]);
        let hops_of_one: u128 = below.map(|span| 2 * u128::from(nodes - span)).sum();
        Survey {
            routers: (2 * levels - 1) * u64::from(self.switches_in_row() / 2),
            links: levels * u64::from(nodes),
            diameter: 2 * levels,
            mean_hops: mean_over_pairs(hops_of_one * u128::from(nodes), nodes),
            exact: true,
        }
    }
}
