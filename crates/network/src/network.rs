use crate::placement::Room;
use crate::spec::{Change, Demand};
use crate::{Bandwidth, CostModel, Heading, Level, Placement, ProcessorCosts, SpecError};
use crate::{limits, spec};
use std::fmt;
use xsim_pdes::Time;

/// A hierarchy of levels with ranks placed on it. Cheap to clone.
#[derive(Clone, Debug)]
pub struct Network {
    levels: Vec<Level>,
    placement: Placement,
    /// A bit for each level that is the outermost between some two ranks.
    joining: u32,
    ranks_per_node: u32,
    processor: ProcessorCosts,
    heading: Heading,
    is_validated: Option<bool>,
    pub(crate) is_preset: bool,
    pub(crate) changes: Vec<Change>,
}

/// The values of `--set`, `--ppn` and `--map`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Variation<'a> {
    /// Keys and values. A later pair overrides an earlier one.
    pub settings: &'a [(String, String)],
    pub ppn: Option<u32>,
    pub map: Option<&'a str>,
}

impl Network {
    /// Reads a specification, a preset's name, `@FILE` or `none`. An outermost level without a size
    /// is made to fit `ranks`; without `ranks`, every place holds one.
    pub fn parse(text: &str, ranks: Option<u32>) -> Result<Network, SpecError> {
        Network::parse_with(text, ranks, Variation::default())
    }

    /// As [`Network::parse`], with keys changed and the ranks placed.
    pub fn parse_with(
        text: &str,
        ranks: Option<u32>,
        Variation { settings, ppn, map }: Variation,
    ) -> Result<Network, SpecError> {
        if let Some(ranks) = ranks.filter(|ranks| !(1..=limits::RANKS).contains(ranks)) {
            let most = limits::RANKS;
            return Err(SpecError::new(format!(
                "a run has 1 to {most} ranks, not {ranks}"
            )));
        }
        let description = spec::read(text, settings, Demand { ranks, ppn })?;
        let levels = description.levels;
        let room = room_in(&levels, ranks, ppn)?;
        let placement = Placement::new(map.unwrap_or("block"), ranks, room)?;
        let joins = |level: &Level| {
            u32::from(placement.separates(level.ranks_per_element(), level.ranks_per_copy()))
        };
        let costs = levels.iter().map(|level| level.processor);
        Ok(Network {
            joining: (levels.iter().rev()).fold(0, |inner, level| inner << 1 | joins(level)),
            ranks_per_node: room.in_node,
            processor: costs.fold(ProcessorCosts::default(), ProcessorCosts::or),
            heading: description.heading,
            is_validated: description.is_validated,
            is_preset: description.is_preset,
            changes: description.changes,
            placement,
            levels,
        })
    }

    /// Outermost first. `none` has no level.
    #[inline(always)]
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    pub fn ranks(&self) -> u32 {
        self.placement.ranks()
    }

    #[inline(always)]
    pub fn placement(&self) -> &Placement {
        &self.placement
    }

    /// Whether the level at `depth` is the outermost on the way between some two ranks.
    pub fn joins_ranks(&self, depth: usize) -> bool {
        self.joining >> depth & 1 == 1
    }

    /// How many ranks the network can hold.
    pub fn capacity(&self) -> u32 {
        self.levels
            .first()
            .map_or(self.ranks(), Level::ranks_per_copy)
    }

    /// The short name that a file or a preset gives itself.
    pub fn name(&self) -> Option<&str> {
        self.heading.name.as_deref()
    }

    /// The model that a file or a preset asks for, if no option chooses one.
    pub fn model(&self) -> Option<CostModel> {
        self.heading.model
    }

    /// The same for its MPI's collectives: one of [`crate::COLLECTIVES`].
    pub fn collectives(&self) -> Option<&'static str> {
        self.heading.collectives
    }

    /// Whether its times have been compared with a real machine's, if it says.
    pub fn is_validated(&self) -> Option<bool> {
        self.is_validated
    }

    pub fn processor(&self) -> ProcessorCosts {
        self.processor
    }

    /// A node is a copy of the level with `node=yes`, or else an element of the outermost level.
    /// This is the room in one; [`Placement::ranks_per_node`] may be less.
    pub fn ranks_per_node(&self) -> u32 {
        self.ranks_per_node
    }

    pub fn node_of(&self, rank: u32) -> u32 {
        self.placement.node_of(rank)
    }

    /// The index of the outermost level that a message crosses, unless it crosses none.
    #[inline]
    pub fn level_between(&self, from: u32, to: u32) -> Option<usize> {
        let (from, to) = self.placement.places_of(from, to);
        let separates = |level: &Level| from / level.stride != to / level.stride;
        self.levels.iter().position(separates)
    }

    /// The least of the levels', which is the most that one rank's copying can reach.
    pub fn memory_bandwidth(&self) -> Option<Bandwidth> {
        Bandwidth::least(
            self.levels
                .iter()
                .filter_map(|level| level.memory_bandwidth),
        )
    }

    pub(crate) fn without_curves_or_gaps(&self) -> Network {
        let mut network = self.clone();
        for level in &mut network.levels {
            (level.curve, level.gap) = (None, Time::ZERO);
        }
        network
    }

    /// Whether file data has cards to pass. A machine that is one node has none.
    pub fn has_cards(&self) -> bool {
        self.levels.first().is_some_and(|level| !level.is_node)
    }
}

/// Refuses ranks that do not fit, in the network or in a node.
fn room_in(levels: &[Level], ranks: Option<u32>, ppn: Option<u32>) -> Result<Room, SpecError> {
    let (outermost, node) = (levels.first(), levels.iter().find(|level| level.is_node));
    let places = outermost.map_or(ranks.unwrap_or(limits::RANKS), Level::ranks_per_copy);
    let in_node = (node.map(Level::ranks_per_copy))
        .unwrap_or_else(|| outermost.map_or(1, Level::ranks_per_element));
    // A machine that is one node may have been sized to fit fewer ranks than `ppn`.
    let is_one_node = outermost.is_some_and(|level| level.is_node);
    let refusal = match ppn {
        Some(0) => Some("--ppn: a node needs at least 1 rank".to_owned()),
        Some(ppn) if ppn > in_node && in_node == 1 && !is_one_node => Some(format!(
            "--ppn {ppn}: a node of this network has room for 1 rank; \
             give it a level for the cores, as in star+star:size={ppn}"
        )),
        Some(ppn) if ppn > in_node && !is_one_node => Some(format!(
            "--ppn {ppn}: a node of this network has room for {in_node} ranks"
        )),
        _ => None,
    };
    let room = Room {
        places,
        in_node,
        ppn: ppn.unwrap_or(in_node).min(in_node),
    };
    let crowding = ranks.filter(|&ranks| ranks > room.ranks()).map(|ranks| {
        let with = ppn.map_or(String::new(), |ppn| format!(" with --ppn {ppn}"));
        let (most, network) = (room.ranks(), specification(levels));
        format!("{ranks} ranks do not fit in a network that holds {most}{with}: {network}")
    });
    (refusal.or(crowding)).map_or(Ok(room), |message| Err(SpecError::new(message)))
}

fn specification(levels: &[Level]) -> String {
    match levels {
        [] => "none".to_owned(),
        _ => Vec::from_iter(levels.iter().map(Level::to_string)).join("+"),
    }
}

impl fmt::Display for Network {
    /// The specification with every size filled in. It parses to the same levels.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&specification(&self.levels))
    }
}
