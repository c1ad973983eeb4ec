//! The ports of one level that one process holds: those of the elements whose first rank it has.
//!
//! When an element's ranks are on several processes, a message changes process up to three times,
//! and each change needs lookahead that the inner links may not give. So a port decides about a
//! message a fixed time away from when the message reaches it: later when injecting, earlier when
//! ejecting. The shift is the same for all of a port's messages, so no result depends on it.

use super::message::Message;
use crate::Level;
use strength_reduce::StrengthReducedU32;
use xsim_pdes::{ClockOverflow, Partition, Time};

/// The changes of process among which the latency between two ports is shared out.
const CHANGES: u64 = 3;

pub(super) struct Ports {
    stride: StrengthReducedU32,
    first_element: u32,
    /// In picoseconds, since zeroed integers take no memory until they are used.
    injection_free_at: Vec<u64>,
    ejection_free_at: Vec<u64>,
    gap: Time,
    least_across: Time,
    pub injection_lag: Time,
    ejection_lead: Time,
    /// `None` if no message crosses this level.
    pub lookahead: Option<Time>,
}

impl Ports {
    pub(super) fn new(level: &Level, partition: Partition, process: usize) -> Ports {
        let stride = level.ranks_per_element();
        let crossed = level.elements() > 1 && stride < partition.elements();
        let hops = if crossed {
            level.topology.least_hops()
        } else {
            0
        };
        let floor = if stride > 1 { CHANGES } else { 1 };
        let least_across = level.delay(hops.into()).picos().max(floor);
        let splits = |process| !partition.block(process).start.is_multiple_of(stride);
        let (lag, lead) = if (0..partition.processes()).any(splits) {
            (least_across / CHANGES, least_across / CHANGES)
        } else {
            // A picosecond's wait lets everything that is sent in one instant reach the port.
            ((least_across - 1).min(1), 0)
        };
        let ranks = partition.block(process);
        let elements = ranks.start.div_ceil(stride)..ranks.end.div_ceil(stride);
        let lookahead = if lead > 0 { lead } else { least_across - lag };
        Ports {
            stride: level.stride,
            first_element: elements.start,
            injection_free_at: vec![0; elements.len()],
            ejection_free_at: vec![0; elements.len()],
            gap: level.gap,
            least_across: Time::from_picos(least_across),
            injection_lag: Time::from_picos(lag),
            ejection_lead: Time::from_picos(lead),
            lookahead: crossed.then_some(Time::from_picos(lookahead)),
        }
    }

    /// The first rank of the element that holds `rank`.
    pub(super) fn first_rank_beside(&self, rank: u32) -> u32 {
        rank - rank % self.stride
    }

    fn index(&self, rank: u32) -> usize {
        (rank / self.stride - self.first_element) as usize
    }

    /// Sends the message out, and returns when the destination's port decides about it.
    pub(super) fn inject(&mut self, message: &Message) -> Result<Time, ClockOverflow> {
        let (port, ready) = (
            self.index(message.source),
            message.time.since(self.injection_lag),
        );
        let start = occupy(&mut self.injection_free_at[port], ready, message, self.gap);
        let arrival = start.checked_add(message.across.max(self.least_across))?;
        Ok(arrival.since(self.ejection_lead))
    }

    /// Takes the message in, and returns when its first byte passes the port.
    pub(super) fn eject(&mut self, message: &Message) -> Result<Time, ClockOverflow> {
        let port = self.index(message.destination);
        let ready = message.time.checked_add(self.ejection_lead)?;
        Ok(occupy(
            &mut self.ejection_free_at[port],
            ready,
            message,
            self.gap,
        ))
    }
}

/// When `message`, which is `ready`, gets the port.
fn occupy(free_at: &mut u64, ready: Time, message: &Message, gap: Time) -> Time {
    let start = ready.max(Time::from_picos(*free_at));
    *free_at = start
        .saturating_add(message.duration)
        .saturating_add(gap)
        .picos();
    start
}
