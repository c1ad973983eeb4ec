//! Which of the network's places each rank has.
//!
//! Places are numbered through the whole network, innermost level first. A rank's *position* is its
//! index among the ranks in the order of their places, so the ranks of any one part of the network
//! have consecutive positions. By default, a rank's place and position are its own number.

mod file;
mod places;
mod shuffle;
mod table;

pub(crate) use places::{Location, Room};

use crate::SpecError;
use crate::text::{canonical_name, is_blank, quote, unknown};
use shuffle::Shuffle;
use std::fmt;
use std::sync::Arc;
use strength_reduce::StrengthReducedU32;
use table::Table;

const DEFAULT_SEED: u64 = 1;

#[derive(Clone, Debug)]
enum Map {
    Block,
    Cyclic,
    Random(Shuffle),
    File(Arc<Table>),
}

/// Cheap to clone. Only a map file takes memory for each rank.
#[derive(Clone, Debug)]
pub struct Placement {
    is_plain: bool,
    map: Map,
    ranks: u32,
    node_places: StrengthReducedU32,
    nodes: StrengthReducedU32,
    ranks_per_node: StrengthReducedU32,
}

impl Placement {
    /// `map` is the option's value. Without `ranks`, there are as many as it has places for.
    pub(crate) fn new(map: &str, ranks: Option<u32>, room: Room) -> Result<Placement, SpecError> {
        let most = ranks.unwrap_or(room.ranks());
        let map = read_map(map, most, |path| Table::load(path, ranks, room))
            .map_err(|cause| SpecError::new(format!("--map: {cause}")))?;
        let nodes = most.div_ceil(room.ppn);
        let (ranks, nodes, ranks_per_node) = match &map {
            Map::Block | Map::Random(_) => (most, nodes, room.ppn.min(most)),
            Map::Cyclic => (most, nodes, most.div_ceil(nodes)),
            Map::File(table) => {
                let loads = || table.ranks_in_each(room.in_node);
                let most = loads().fold(1, u32::max);
                (table.ranks(), loads().count() as u32, most)
            }
        };
        let has_no_gaps = nodes == 1 || ranks_per_node == room.in_node;
        Ok(Placement {
            is_plain: match map {
                Map::Block => has_no_gaps,
                Map::Cyclic => has_no_gaps && (nodes == 1 || room.in_node == 1),
                Map::Random(_) | Map::File(_) => false,
            },
            map,
            ranks,
            node_places: StrengthReducedU32::new(room.in_node),
            nodes: StrengthReducedU32::new(nodes),
            ranks_per_node: StrengthReducedU32::new(ranks_per_node),
        })
    }

    pub fn ranks(&self) -> u32 {
        self.ranks
    }

    /// How many nodes hold a rank.
    pub fn nodes(&self) -> u32 {
        self.nodes.get()
    }

    /// The most ranks that any node has.
    #[inline]
    pub fn ranks_per_node(&self) -> u32 {
        self.ranks_per_node.get()
    }

    /// If so, each rank's place is its own number.
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.is_plain
    }

    #[inline(always)]
    pub fn place_of(&self, rank: u32) -> u32 {
        self.locate(rank).place
    }

    #[inline(always)]
    pub(crate) fn locate(&self, rank: u32) -> Location {
        match self.is_plain {
            true => Location::plain(rank),
            false => self.work_out(rank),
        }
    }

    /// Both places at once, for the price of one test.
    #[inline(always)]
    pub(crate) fn places_of(&self, from: u32, to: u32) -> (u32, u32) {
        match self.is_plain {
            true => (from, to),
            false => (self.work_out(from).place, self.work_out(to).place),
        }
    }

    #[cold]
    #[inline(never)]
    fn work_out(&self, rank: u32) -> Location {
        let in_blocks = |position| {
            let (node, core) = StrengthReducedU32::div_rem(position, self.ranks_per_node);
            (node, core, position)
        };
        let (node, core, position) = match &self.map {
            Map::Block => in_blocks(rank),
            Map::Random(shuffle) => in_blocks(shuffle.forwards(rank)),
            Map::Cyclic => {
                let (core, node) = StrengthReducedU32::div_rem(rank, self.nodes);
                (node, core, self.ranks_before_node(node) + core)
            }
            Map::File(table) => return table.locate(rank),
        };
        let place = node * self.node_places.get() + core;
        Location { place, position }
    }

    /// For a computed map.
    fn ranks_before_node(&self, node: u32) -> u32 {
        match self.map {
            _ if node >= self.nodes() => self.ranks,
            Map::Cyclic => {
                let (rounds, rest) = StrengthReducedU32::div_rem(self.ranks, self.nodes);
                node * rounds + node.min(rest)
            }
            _ => node * self.ranks_per_node(),
        }
    }

    /// How many ranks have lower places: the position of the rank at `place`, if one is there.
    #[inline]
    pub(crate) fn ranks_before(&self, place: u32) -> u32 {
        match &self.map {
            _ if self.is_plain => place.min(self.ranks),
            Map::File(table) => table.ranks_before(place),
            _ => {
                let (node, core) = StrengthReducedU32::div_rem(place, self.node_places);
                (self.ranks_before_node(node) + core).min(self.ranks_before_node(node + 1))
            }
        }
    }

    /// How many ranks are in the `earlier` places just before `place`.
    #[inline]
    pub(crate) fn ranks_among(&self, earlier: u32, place: u32) -> u32 {
        match self.is_plain {
            true => earlier,
            false => self.ranks_before(place) - self.ranks_before(place - earlier),
        }
    }

    fn rank_in_position(&self, position: u32) -> u32 {
        match &self.map {
            Map::Block => position,
            Map::Random(shuffle) => shuffle.backwards(position),
            Map::Cyclic => {
                let (rounds, rest) = StrengthReducedU32::div_rem(self.ranks, self.nodes);
                // The first `rest` nodes have a rank more than the others.
                let node = (position / (rounds + 1)).max(position.saturating_sub(rest) / rounds);
                (position - self.ranks_before_node(node)) * self.nodes() + node
            }
            Map::File(table) => table.rank_in_position(position),
        }
    }

    pub(crate) fn place_in_position(&self, position: u32) -> u32 {
        self.place_of(self.rank_in_position(position))
    }

    /// The rank at `place`. If none is there, it is the next one, or else the last.
    #[inline]
    pub fn rank_near(&self, place: u32) -> u32 {
        let position = self.ranks_before(place).min(self.ranks - 1);
        match self.is_plain {
            true => position,
            false => self.rank_in_position(position),
        }
    }

    /// One more than the highest place in use.
    pub fn span(&self) -> u32 {
        self.place_in_position(self.ranks - 1) + 1
    }

    #[inline]
    pub fn node_of(&self, rank: u32) -> u32 {
        self.place_of(rank) / self.node_places
    }

    pub fn last_node(&self) -> u32 {
        (self.span() - 1) / self.node_places
    }

    /// Whether any two ranks lie in one block of `outer` places, but in different blocks of `inner`.
    /// Both are the sizes of elements of the network.
    pub(crate) fn separates(&self, inner: u32, outer: u32) -> bool {
        match &self.map {
            Map::File(table) => table.separates(inner, outer),
            // No node has more ranks than the first.
            _ => inner < outer && self.ranks_before(inner) < self.ranks_before(inner + 1),
        }
    }

    /// What the user should know of it.
    pub(crate) fn warning(&self) -> Option<String> {
        match &self.map {
            Map::File(table) => table.warning(),
            _ => None,
        }
    }
}

impl fmt::Display for Placement {
    /// The value of `--map` that gives it. `{:#}` tells the contents of two files apart.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.map {
            Map::Block => write!(f, "block"),
            Map::Cyclic => write!(f, "cyclic"),
            Map::Random(shuffle) => write!(f, "random:{}", shuffle.seed),
            Map::File(table) if f.alternate() => write!(f, "a file of hash {:x}", table.digest()),
            Map::File(table) => write!(f, "@{}", table.path),
        }
    }
}

fn read_map(
    text: &str,
    ranks: u32,
    load: impl FnOnce(&str) -> Result<Table, String>,
) -> Result<Map, String> {
    let text = text.trim_matches(is_blank);
    if let Some(path) = text.strip_prefix('@') {
        return Ok(Map::File(load(path.trim_start_matches(is_blank))?.into()));
    }
    let (name, seed) = match text.split_once(':') {
        Some((name, seed)) => (name, Some(seed)),
        None => (text, None),
    };
    match (canonical_name(name).as_str(), seed) {
        ("block", None) => Ok(Map::Block),
        ("cyclic", None) => Ok(Map::Cyclic),
        ("random", seed) => {
            let seed = seed.map_or(Ok(DEFAULT_SEED), read_seed)?;
            Ok(Map::Random(Shuffle::new(ranks, seed)))
        }
        ("block" | "cyclic", Some(_)) => Err(format!("{} takes nothing after it", quote(name))),
        _ if std::path::Path::new(text).exists() => Err(format!("to read a file, write @{text}")),
        _ => Err(unknown(
            "map",
            name,
            &["block", "cyclic", "random", "@FILE"],
        )),
    }
}

/// `7` or `seed=7`.
fn read_seed(text: &str) -> Result<u64, String> {
    let number = match text.split_once('=') {
        Some((key, number)) if canonical_name(key) == "seed" => number,
        _ => text,
    };
    (number.trim_matches(is_blank).parse()).map_err(|_| {
        format!(
            "the seed {} is not a whole number, as in random:7",
            quote(text)
        )
    })
}
