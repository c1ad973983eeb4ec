//! Translates between the ranks of an archive's communicators and the world's.

use crate::archive::{Comm, Definitions};
use crate::error::{Error, Result};
use std::collections::{BTreeMap, HashMap};

pub struct Comms<'a> {
    pub all: &'a BTreeMap<u32, Comm>,
    /// The side and the rank there, by communicator and world rank.
    places: HashMap<(u32, u32), (usize, u32)>,
}

impl<'a> Comms<'a> {
    pub fn new(known: &'a Definitions) -> Comms<'a> {
        let mut places = HashMap::new();
        for (&id, comm) in &known.comms {
            let sides = match comm {
                Comm::Own => &[],
                Comm::Members { ranks, .. } => std::slice::from_ref(ranks),
                Comm::Inter(sides) => sides,
            };
            for (side, ranks) in sides.iter().enumerate() {
                places.extend(
                    (0..)
                        .zip(ranks)
                        .map(|(place, &rank)| ((id, rank), (side, place))),
                );
            }
        }
        Comms {
            all: &known.comms,
            places,
        }
    }

    /// Checks that `rank` may use `comm`, and gives its side.
    pub fn side(&self, comm: u32, rank: u32) -> Result<usize> {
        match (self.all.get(&comm), self.places.get(&(comm, rank))) {
            (Some(Comm::Own), _) => Ok(0),
            (_, Some(place)) => Ok(place.0),
            _ => Err(Error::invalid(format!(
                "it uses communicator {comm}, of which the archive does not make it a member"
            ))),
        }
    }

    /// The world rank that `rank` calls `peer`. There is none for `MPI_PROC_NULL` and wildcards.
    pub fn world_rank(&self, comm: u32, rank: u32, peer: u32) -> Result<Option<u32>> {
        let side = self.side(comm, rank)?;
        Ok(match &self.all[&comm] {
            Comm::Own => (peer == 0).then_some(rank),
            Comm::Members {
                has_world_peers: true,
                ..
            } => self.places.contains_key(&(comm, peer)).then_some(peer),
            Comm::Members { ranks, .. } => ranks.get(peer as usize).copied(),
            Comm::Inter(sides) => sides[1 - side].get(peer as usize).copied(),
        })
    }

    /// How many take part in its collectives, of which only those on a list of members are kept.
    pub fn size(&self, comm: u32) -> usize {
        match &self.all[&comm] {
            Comm::Members { ranks, .. } => ranks.len(),
            Comm::Own | Comm::Inter(_) => 1,
        }
    }

    /// A member's rank on its own side.
    pub fn place(&self, comm: u32, rank: u32) -> u32 {
        self.places.get(&(comm, rank)).map_or(0, |place| place.1)
    }
}
