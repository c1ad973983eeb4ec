//! Which process decides about which ports, and when.
//!
//! Ranks that share any port, memory or trunk form a *group*. The ranks' positions are split among the
//! processes as their numbers are, and a group's ports belong to the process of its first. When a
//! group is split over processes, a piece changes process up to three times, and each change needs
//! lookahead. So the sources' side decides a fixed time after a piece is there, and the destinations'
//! side a fixed time before. The shift is the same for all, so no result depends on it.

use super::banks::trunks_of;
use crate::placement::Location;
use crate::{Network, Placement};
use std::ops::Range;
use strength_reduce::StrengthReducedU32;
use xsim_pdes::Partition;

/// The changes of process among which the least latency is shared out.
const CHANGES: u64 = 3;

/// Times are in picoseconds.
#[derive(Clone)]
pub(super) struct Homes {
    partition: Partition,
    /// `None` if a rank's own number finds its ports.
    placement: Option<Placement>,
    group: StrengthReducedU32,
    pub least_latency: u64,
    pub departure_lag: u64,
    pub arrival_lead: u64,
    /// The least time from a piece's departure until its send buffer hears of it. It is the same for
    /// any partition.
    pub report_delay: u64,
}

impl Homes {
    pub fn new(network: &Network, partition: Partition) -> Homes {
        let outermost = &network.levels()[0];
        let group = match outermost.memory_bandwidth {
            Some(_) => outermost.ranks_per_copy(),
            None => outermost.ranks_per_element(),
        };
        let group = trunks_of(network, 0).map_or(group, |(_, stride)| stride.max(group));
        let is_shared = group > 1;
        let floor = if is_shared { CHANGES } else { 1 };
        let least_latency = network.lookahead().picos().max(floor);
        let share = if is_shared {
            least_latency / CHANGES
        } else {
            0
        };
        let placement = Some(network.placement()).filter(|all| is_shared && !all.is_plain());
        let splits = |process| !partition.block(process).start.is_multiple_of(group);
        let is_scattered = placement.is_some() && partition.processes() > 1;
        let is_split = is_scattered || (0..partition.processes()).any(splits);
        let (departure_lag, arrival_lead) = match is_split {
            true => (share, share),
            // A picosecond's wait lets everything that is sent in one instant reach the port.
            false => (share.min(1), 0),
        };
        Homes {
            partition,
            placement: placement.cloned(),
            group: StrengthReducedU32::new(group),
            least_latency,
            departure_lag,
            arrival_lead,
            report_delay: 2 * share,
        }
    }

    pub fn lookahead(&self) -> u64 {
        match self.arrival_lead {
            0 => self.least_latency - self.departure_lag,
            lead => lead,
        }
    }

    /// Whether no rank shares anything with another.
    #[inline]
    pub fn ranks_are_alone(&self) -> bool {
        self.group.get() == 1
    }

    /// Where a rank is, as far as its ports go.
    #[inline(always)]
    pub fn locate(&self, rank: u32) -> Location {
        match &self.placement {
            None => Location::plain(rank),
            Some(placement) => placement.locate(rank),
        }
    }

    fn place_in_position(&self, position: u32) -> u32 {
        (self.placement.as_ref()).map_or(position, |all| all.place_in_position(position))
    }

    #[inline]
    fn ranks_before(&self, place: u32) -> u32 {
        (self.placement.as_ref()).map_or(place, |all| all.ranks_before(place))
    }

    /// The positions of the ranks whose ports `process` has.
    pub fn served_by(&self, process: usize) -> Range<u32> {
        let next_group = |position: u32| {
            let Some(before) = position.checked_sub(1) else {
                return 0;
            };
            let place = self.place_in_position(before);
            let next = (place - place % self.group).saturating_add(self.group.get());
            self.ranks_before(next).min(self.partition.elements())
        };
        let block = self.partition.block(process);
        next_group(block.start)..next_group(block.end)
    }

    /// From the first place of those ranks to the last.
    pub fn places_served_by(&self, process: usize) -> Range<u32> {
        match self.served_by(process) {
            none if none.is_empty() => 0..0,
            all => self.place_in_position(all.start)..self.place_in_position(all.end - 1) + 1,
        }
    }

    #[inline]
    pub fn of_rank(&self, rank: u32) -> usize {
        match self.partition.processes() {
            1 => 0,
            _ => self.partition.owner(rank),
        }
    }

    #[inline]
    pub fn of_ports(&self, rank: u32) -> usize {
        if self.partition.processes() == 1 {
            return 0;
        }
        let place = self.locate(rank).place;
        (self.partition).owner(self.ranks_before(place - place % self.group))
    }
}
