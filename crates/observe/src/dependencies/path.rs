//! Walks the critical path backwards. Native processes take turns, each within its own log.

use super::gathering::{AllGather, gather};
use super::log::{Log, Spent, StepId};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::AddAssign;
use xsim_base::WorldRank;

/// A native process, and its own number for a site.
pub(super) type SiteId = (usize, u32);

/// In picoseconds.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Split {
    pub compute: u64,
    pub latency: u64,
    pub transfer: u64,
    pub overhead: u64,
    pub queueing: u64,
    /// Also among the above.
    pub file: u64,
    /// The compute of the rank that has most of it.
    pub slowest: u64,
    /// Of the messages that the site's call has started.
    pub started: Started,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Started {
    pub latency: u64,
    pub transfer_and_queueing: u64,
}

impl Split {
    fn of(spent: Spent, is_slowest: bool) -> Split {
        let mut split = Split::default();
        match spent {
            Spent::Compute(time) => split.compute = time,
            Spent::Overhead(time) => split.overhead = time,
            Spent::Message { parts, .. } | Spent::File(parts) => {
                [split.latency, split.transfer, split.queueing] = parts;
            }
        }
        split.file = spent.total() * u64::from(matches!(spent, Spent::File(_)));
        split.slowest = split.compute * u64::from(is_slowest);
        split
    }

    pub fn total(&self) -> u64 {
        self.compute + self.latency + self.transfer + self.overhead + self.queueing
    }
}

impl AddAssign for Split {
    fn add_assign(&mut self, other: Split) {
        self.compute += other.compute;
        self.latency += other.latency;
        self.transfer += other.transfer;
        self.overhead += other.overhead;
        self.queueing += other.queueing;
        self.file += other.file;
        self.slowest += other.slowest;
        self.started.latency += other.started.latency;
        self.started.transfer_and_queueing += other.started.transfer_and_queueing;
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct RankShare {
    pub total: u64,
    pub compute: u64,
    /// Its overhead, and the transfer and queueing of messages to it.
    pub receiving: u64,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Path {
    pub messages: u64,
    pub ranks: BTreeMap<WorldRank, RankShare>,
    pub sites: BTreeMap<SiteId, Split>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Position {
    step: StepId,
    /// Of the nearest later step that has one.
    site: SiteId,
    /// The messages since then, which the next step with a site has started.
    messages: Started,
}

impl Path {
    /// Every native process calls it, and gets the whole path.
    pub fn walk(
        (log, process): (&mut Log, usize),
        last: StepId,
        slowest: WorldRank,
        all_gather: AllGather,
    ) -> Result<Path, String> {
        let mut own = Path::default();
        let mut at = Position {
            step: last,
            site: (0, 0),
            messages: Started::default(),
        };
        while at.step != StepId::START {
            let is_own_turn = at.step.process() == process;
            let reached = is_own_turn.then(|| own.follow(log, at, slowest));
            let reached = gather(&reached, all_gather).flatten().next();
            at = reached.expect("a process holds the step")?;
        }
        Ok(gather(&own, all_gather).fold(Path::default(), Path::merge))
    }

    /// Goes as far as this log does.
    fn follow(
        &mut self,
        log: &mut Log,
        mut at: Position,
        slowest: WorldRank,
    ) -> Result<Position, String> {
        let process = at.step.process();
        while at.step != StepId::START && at.step.process() == process {
            let step = log.read(at.step)?;
            at.step = step.previous;
            let mut split = Split::of(step.spent, step.rank == slowest);
            if let Some(site) = step.site {
                at.site = (process, site);
                split.started = std::mem::take(&mut at.messages);
            }
            *self.sites.entry(at.site).or_default() += split;
            let share = self.ranks.entry(step.rank).or_default();
            share.total += split.total();
            share.compute += split.compute;
            share.receiving += split.overhead;
            if let Spent::Message { toward, .. } = step.spent {
                at.messages.latency += split.latency;
                at.messages.transfer_and_queueing += split.transfer + split.queueing;
                self.messages += u64::from(split.latency > 0);
                let receiver = self.ranks.entry(toward.unwrap_or(step.rank)).or_default();
                receiver.receiving += split.transfer + split.queueing;
            }
        }
        Ok(at)
    }

    fn merge(mut self, other: Path) -> Path {
        self.messages += other.messages;
        for (rank, theirs) in other.ranks {
            let share = self.ranks.entry(rank).or_default();
            share.total += theirs.total;
            share.compute += theirs.compute;
            share.receiving += theirs.receiving;
        }
        for (site, split) in other.sites {
            *self.sites.entry(site).or_default() += split;
        }
        self
    }
}
