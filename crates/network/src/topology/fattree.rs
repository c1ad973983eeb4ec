//! The m-port n-tree: `levels` rows of switches, each switch with `ports` ports.
//!
//! With k = ports / 2, and u links up from a leaf, a subtree of row r > 0 has u·k^(r-1) switches in
//! that row. Up port p of the switch at position t of its subtree leads to position tk + p of the
//! subtree that contains it.

use super::figures::mean_over_pairs;
use super::sketch::element_links;
use super::{Arrangement, Bisection, Kind, Precision, Sketch, Survey, Topology, Trunks};
use crate::keys::Keys;
use crate::text::{is_blank, quote};
use crate::units::Decimal;
use crate::{Bandwidth, SpecError};
use strength_reduce::StrengthReducedU32;

pub(super) const KIND: Kind = Kind {
    name: "fattree",
    keys: &["ports", "levels", "taper"],
    build: |keys| Ok(Box::new(FatTree::read(keys)?)),
};

const MOST_LEVELS: u32 = 31;
const LEVELS_TO_FIT: u32 = 3;

/// So many links down for so many up, in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Taper {
    down: u32,
    up: u32,
}

impl Taper {
    const NONE: Taper = Taper { down: 1, up: 1 };

    fn parse(text: &str) -> Result<Taper, String> {
        const SCALE: u64 = 1_000_000;
        let number = |text: &str| match Decimal::read(text.trim_matches(is_blank))? {
            (number, "") => number.times(SCALE).filter(|&scaled| scaled > 0),
            _ => None,
        };
        let (down, up) = text.split_once(':').unwrap_or((text, "1"));
        let fault = |fault| format!("{} {fault}", quote(text));
        let (down, up) = (number(down).zip(number(up)))
            .ok_or_else(|| fault("is not a ratio such as 2, 1.5 or 7:3"))?;
        if down < up {
            return Err(fault(
                "is less than 1; it counts links down for each link up",
            ));
        }
        let (mut common, mut other) = (down, up);
        while other != 0 {
            (common, other) = (other, common % other);
        }
        let term = |term: u64| i32::try_from(term / common).map_err(|_| fault("is too large"));
        let [down, up] = [term(down)? as u32, term(up)? as u32];
        Ok(Taper { down, up })
    }

    /// The most links down and up, in exactly this ratio, that `ports` ports allow.
    fn split(self, ports: u32) -> (u32, u32) {
        let times = ports / (self.down + self.up);
        (times * self.down, times * self.up)
    }

    fn nodes(self, ports: u32, levels: u32) -> u64 {
        let leaves = u64::from(ports / 2).saturating_pow(levels - 1);
        match levels {
            1 => ports.into(),
            _ => leaves.saturating_mul(2 * u64::from(self.split(ports).0)),
        }
    }

    /// The fewest ports with which `levels` rows hold `nodes`.
    fn ports_to_fit(self, levels: u32, nodes: u32) -> u32 {
        let (mut least, mut most) = ((self.down + self.up).div_ceil(2), u32::MAX / 2);
        while least < most {
            let half = least.midpoint(most);
            match self.nodes(2 * half, levels) >= nodes.into() {
                true => most = half,
                false => least = half + 1,
            }
        }
        2 * least
    }
}

/// Above the leaves, half of a switch's ports lead down and half up. In the top row all lead down.
#[derive(Clone, Debug)]
pub struct FatTree {
    ports: u32,
    taper: Taper,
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
        let taper @ Taper { down, up } = keys.get("taper", Taper::parse)?.unwrap_or(Taper::NONE);
        if let Some(few) = ports.filter(|&ports| ports < down + up) {
            let needed = down + up;
            let message = format!(
                "taper: {down} links down for {up} up need {needed} ports, but a switch has {few}"
            );
            return Err(keys.error("taper", message));
        }
        let (ports, levels) = match (ports, keys.count("levels", 1..=MOST_LEVELS)?) {
            (Some(ports), Some(levels)) => (ports, levels),
            (Some(ports), None) => {
                let nodes = u64::from(keys.fit("levels")?);
                let enough = (1..=MOST_LEVELS).find(|&levels| taper.nodes(ports, levels) >= nodes);
                (ports, enough.unwrap_or(1))
            }
            (None, levels) => {
                let (nodes, levels) = (keys.fit("ports")?, levels.unwrap_or(LEVELS_TO_FIT));
                (taper.ports_to_fit(levels, nodes), levels)
            }
        };
        let (half, down) = (ports / 2, taper.split(ports).0);
        let nodes = match levels {
            1 => ports,
            _ => keys.product((1..levels).map(|_| half).chain([down, 2]))?,
        };
        let spans = (0..levels - 1).map(|row| down * half.pow(row));
        Ok(FatTree {
            ports,
            taper,
            spans: spans.chain([nodes]).map(StrengthReducedU32::new).collect(),
        })
    }

    pub fn ports(&self) -> u32 {
        self.ports
    }

    pub fn levels(&self) -> u32 {
        self.spans.len() as u32
    }

    /// The nodes below one switch of a row.
    pub fn span(&self, row: u32) -> u32 {
        self.spans[row as usize].get()
    }

    /// The switches of a row that have the same nodes below them.
    pub fn width(&self, row: u32) -> u32 {
        row.checked_sub(1)
            .map_or(1, |row| self.links_up(0) * (self.ports / 2).pow(row))
    }

    pub fn switches_in_row(&self, row: u32) -> u32 {
        self.elements() / self.span(row) * self.width(row)
    }

    /// Of one switch.
    pub fn links_up(&self, row: u32) -> u32 {
        match row {
            _ if row + 1 == self.levels() => 0,
            0 => self.taper.split(self.ports).1,
            _ => self.ports / 2,
        }
    }

    /// The links between one row and the next, which are as many for all.
    fn links_between_rows(&self) -> u64 {
        u64::from(self.switches_in_row(0)) * u64::from(self.links_up(0))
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
        let mut keys = vec![
            ("ports", self.ports.to_string()),
            ("levels", self.levels().to_string()),
        ];
        match self.taper {
            Taper::NONE => {}
            Taper { down, up: 1 } => keys.push(("taper", down.to_string())),
            Taper { down, up } => keys.push(("taper", format!("{down}:{up}"))),
        }
        keys
    }

    fn trunks(&self, bandwidth: Bandwidth, nics: u32) -> Option<Trunks> {
        (self.taper != Taper::NONE && self.levels() > 1).then(|| Trunks::Even {
            elements: self.span(0),
            bandwidth: bandwidth.scaled(self.links_up(0), 1).scaled(nics, 1),
        })
    }

    /// A message goes up to a row, and down again, unless a switch of the row below holds both ends.
    fn survey(&self) -> Survey {
        let (nodes, levels) = (self.elements(), u64::from(self.levels()));
        let below = self.spans.iter().map(|span| span.get()).chain([1]);
        let hops_of_one: u128 = below.map(|span| 2 * u128::from(nodes - span)).sum();
        let rows = (0..self.levels()).map(|row| u64::from(self.switches_in_row(row)));
        Survey {
            routers: rows.sum(),
            links: u64::from(nodes) + (levels - 1) * self.links_between_rows(),
            diameter: 2 * levels,
            mean_hops: mean_over_pairs(hops_of_one * u128::from(nodes), nodes),
            precision: Precision::Exact,
        }
    }

    fn bisection(&self, bandwidth: Bandwidth, nics: u32) -> Option<Bisection> {
        let into_top_row = match self.levels() {
            1 => self.elements().into(),
            _ => self.links_between_rows(),
        };
        Bisection::of_links(into_top_row / 2 * u64::from(nics), bandwidth)
    }

    fn sketch(&self) -> Sketch {
        let mut links = Vec::from_iter(element_links(self.elements(), self.span(0)));
        let mut first = self.elements();
        for row in 0..self.levels() - 1 {
            let (width, above) = (self.width(row), first + self.switches_in_row(row));
            for index in 0..above - first {
                let parent = index / width * self.span(row) / self.span(row + 1);
                let start = above + parent * self.width(row + 1) + index % width * (self.ports / 2);
                links.extend((0..self.links_up(row)).map(|port| [first + index, start + port]));
            }
            first = above;
        }
        Sketch::new(Arrangement::Rows, links.into_iter())
    }
}
