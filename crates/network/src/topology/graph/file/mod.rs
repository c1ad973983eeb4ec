//! What a graph's file says, in either format.

mod edges;
mod hostlist;
mod slurm;
mod table;
mod words;

pub(super) use hostlist::natural_key;

use crate::keys::parse_count;
use crate::text::{decode, quote};
use crate::units::{parse_bandwidth, parse_time};
use crate::{Bandwidth, limits};
use rustc_hash::FxHashMap;
use std::io::Read;
use xsim_pdes::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Node,
    Switch,
}

/// What a line says of its links.
#[derive(Clone, Copy, Default)]
pub(super) struct Figures {
    pub latency: Option<Time>,
    pub bandwidth: Option<Bandwidth>,
    /// How many there are between each pair.
    count: Option<u32>,
}

#[derive(Clone, Copy)]
enum Figure {
    Latency,
    Bandwidth,
    Count,
}

const FIGURES: [(&str, Figure); 3] = [
    ("latency", Figure::Latency),
    ("bandwidth", Figure::Bandwidth),
    ("links", Figure::Count),
];

impl Figures {
    fn set(&mut self, figure: Figure, text: &str) -> Result<(), String> {
        let (name, is_repeated) = match figure {
            Figure::Latency => {
                let latency = parse_time(text).map_err(|error| format!("latency: {error}"))?;
                ("latency", self.latency.replace(latency).is_some())
            }
            Figure::Bandwidth => {
                let rate = parse_bandwidth(text).map_err(|error| format!("bandwidth: {error}"))?;
                ("bandwidth", self.bandwidth.replace(rate).is_some())
            }
            Figure::Count => {
                let count = parse_count(text, &(1..=u16::MAX.into()));
                let count = count.map_err(|error| format!("links: {error}"))?;
                ("number of links", self.count.replace(count).is_some())
            }
        };
        match is_repeated {
            true => Err(format!("the {name} is given twice")),
            false => Ok(()),
        }
    }
}

/// Vertices are numbered as they first appear.
#[derive(Default)]
pub(super) struct Listing {
    pub names: Vec<String>,
    pub roles: Vec<Option<Role>>,
    numbers: FxHashMap<String, u32>,
    /// The nodes, if the file puts them in an order.
    pub node_order: Vec<u32>,
    /// Each link's ends, and its place in `figures`.
    pub links: Vec<([u32; 2], u32)>,
    pub figures: Vec<Figures>,
    pub warnings: Vec<String>,
}

/// A fault, and the number of its line if it has one.
type Fault = (Option<usize>, String);

impl Listing {
    /// Every vertex of the result has a role.
    pub fn load(path: &str) -> Result<Listing, String> {
        let (mut bytes, most) = (Vec::new(), limits::GRAPH_BYTES);
        std::fs::File::open(path)
            .and_then(|file| file.take(most as u64 + 1).read_to_end(&mut bytes))
            .map_err(|cause| format!("cannot read {path}: {cause}"))?;
        if bytes.len() > most {
            return Err(format!("{path}: a graph's file has at most {most} bytes"));
        }
        let lines = words::lines(&decode(&bytes).map_err(|cause| format!("{path}: {cause}"))?);
        let listing = match lines.iter().any(|(_, line)| slurm::recognises(line)) {
            true => slurm::read(&lines),
            false => edges::read(&lines),
        };
        listing.map_err(|fault| match fault {
            (Some(line), message) => format!("{path}, line {line}: {message}"),
            (None, message) => format!("{path}: {message}"),
        })
    }

    /// The numbers of the names that `pattern` stands for.
    fn vertices(&mut self, pattern: &str, role: Option<Role>) -> Result<Vec<u32>, String> {
        let mut vertices = Vec::new();
        for name in hostlist::expand(pattern)? {
            let next = self.names.len() as u32;
            let number = *self.numbers.entry(name).or_insert_with_key(|name| {
                self.names.push(name.clone());
                self.roles.push(role);
                next
            });
            let known = &mut self.roles[number as usize];
            if role.is_some_and(|role| *known.get_or_insert(role) != role) {
                return Err(format!("{} is both a node and a switch", self.name(number)));
            }
            vertices.push(number);
        }
        match self.names.len() > limits::GRAPH_NAMES {
            true => Err(format!("a graph has at most {} names", limits::GRAPH_NAMES)),
            false => Ok(vertices),
        }
    }

    /// Fit to be printed.
    pub fn name(&self, vertex: u32) -> String {
        quote(&self.names[vertex as usize])
    }

    /// Adds links with the last of `figures`.
    fn join(&mut self, ends: [u32; 2]) -> Result<(), String> {
        let last = self.figures.len() - 1;
        let count = self.figures[last].count.unwrap_or(1) as usize;
        if ends[0] == ends[1] {
            return Err(format!("{} is linked to itself", self.name(ends[0])));
        }
        if self.links.len() + count > limits::GRAPH_LINKS {
            return Err(format!("a graph has at most {} links", limits::GRAPH_LINKS));
        }
        (self.links).extend(std::iter::repeat_n((ends, last as u32), count));
        Ok(())
    }
}
