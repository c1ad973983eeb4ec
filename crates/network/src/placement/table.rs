//! The places that a map file gives, checked against the network.

use super::file::{self, Entry, Target};
use super::places::{Location, Room};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;

#[derive(Debug)]
pub(super) struct Table {
    pub path: String,
    /// How many ranks the file has, which may be more than the run's.
    listed: usize,
    /// By rank.
    locations: Vec<Location>,
    /// By position: the place and the rank.
    in_order: Vec<(u32, u32)>,
}

impl Table {
    pub fn load(path: &str, ranks: Option<u32>, room: Room) -> Result<Table, String> {
        let at_line = |(line, cause): file::Fault| format!("{path}, line {line}: {cause}");
        let mut entries = file::read(&file::text_of(path)?).map_err(at_line)?;
        entries.sort_by_key(|entry| entry.rank);
        if let Some([first, again]) = entries.array_windows().find(|[a, b]| a.rank == b.rank) {
            let cause = format!("rank {} has its place on line {}", first.rank, first.line);
            return Err(at_line((again.line, cause)));
        }
        let listed = entries.len();
        let ranks = ranks.map_or(listed.max(1), |ranks| ranks as usize);
        let is_missing = |&rank: &usize| entries.get(rank).is_none_or(|e| e.rank as usize != rank);
        if let Some(rank) = (0..ranks).find(is_missing) {
            return Err(format!(
                "{path} has no place for rank {rank}; the run has ranks 0 to {}",
                ranks - 1
            ));
        }
        entries.truncate(ranks);
        let mut in_order = resolve(&entries, room).map_err(at_line)?;
        let line_of = |rank: u32| entries[rank as usize].line;
        in_order.sort_unstable_by_key(|&(place, rank)| (place, line_of(rank), rank));
        let clashes = in_order.array_windows().filter(|[a, b]| a.0 == b.0);
        if let Some(&[(place, first), (_, second)]) = clashes.min_by_key(|[_, b]| line_of(b.1)) {
            let cause = format!(
                "place {place} is used twice: by rank {second}, and by rank {first} on line {}",
                line_of(first)
            );
            return Err(at_line((line_of(second), cause)));
        }
        let mut locations = vec![Location::plain(0); ranks];
        for (position, &(place, rank)) in (0..).zip(&in_order) {
            locations[rank as usize] = Location { place, position };
        }
        Ok(Table {
            path: path.to_owned(),
            listed,
            locations,
            in_order,
        })
    }

    pub fn ranks(&self) -> u32 {
        self.locations.len() as u32
    }

    pub fn locate(&self, rank: u32) -> Location {
        self.locations[rank as usize]
    }

    pub fn ranks_before(&self, place: u32) -> u32 {
        self.in_order.partition_point(|used| used.0 < place) as u32
    }

    pub fn rank_in_position(&self, position: u32) -> u32 {
        self.in_order[position as usize].1
    }

    /// For each block of so many `places` that has any.
    pub fn ranks_in_each(&self, places: u32) -> impl Iterator<Item = u32> {
        let blocks = (self.in_order).chunk_by(move |a, b| a.0 / places == b.0 / places);
        blocks.map(|block| block.len() as u32)
    }

    pub fn separates(&self, inner: u32, outer: u32) -> bool {
        (self.in_order.array_windows())
            .any(|[a, b]| a.0 / outer == b.0 / outer && a.0 / inner != b.0 / inner)
    }

    pub fn digest(&self) -> u64 {
        FxBuildHasher.hash_one(&self.in_order)
    }

    pub fn warning(&self) -> Option<String> {
        let (path, listed, ranks) = (&self.path, self.listed, self.locations.len());
        (listed > ranks)
            .then(|| format!("--map: {path} places {listed} ranks, and the run has only {ranks}"))
    }
}

/// Each entry's place, and its rank.
fn resolve(entries: &[Entry], room: Room) -> Result<Vec<(u32, u32)>, file::Fault> {
    let mut ranks_on = FxHashMap::<u32, u32>::default();
    let mut place_of = |entry: &Entry| {
        let (node, core) = node_and_core(entry.target, room)?;
        let ranks = ranks_on.entry(node).or_default();
        let core = core.unwrap_or(*ranks);
        *ranks += 1;
        if core == room.in_node {
            return Err(format!("node {node} is full: it has room for {core}"));
        }
        // Ranks beyond a whole node's have the place of another, which says more.
        if *ranks > room.ppn && room.ppn < room.in_node {
            let ppn = room.ppn;
            return Err(format!("node {node} has more ranks than --ppn {ppn}"));
        }
        Ok(node * room.in_node + core)
    };
    let resolved = |entry| match place_of(entry) {
        Ok(place) => Ok((place, entry.rank)),
        Err(cause) => Err((entry.line, cause)),
    };
    entries.iter().map(resolved).collect()
}

fn node_and_core(target: Target, room: Room) -> Result<(u32, Option<u32>), String> {
    let check = |what: &str, number: u32, holder: &str, count: u32| match number < count {
        true => Ok(number),
        false => Err(format!(
            "{what} {number} does not exist: {holder} has {what}s 0 to {}",
            count - 1
        )),
    };
    match target {
        Target::Place(place) => {
            check("place", place, "the network", room.places)?;
            Ok((place / room.in_node, Some(place % room.in_node)))
        }
        Target::Node { node, core } => {
            let node = check("node", node, "the network", room.places / room.in_node)?;
            let core = core.map(|core| check("core", core, "a node", room.in_node));
            Ok((node, core.transpose()?))
        }
    }
}
