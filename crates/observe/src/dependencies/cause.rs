//! How a moment came about. All times are in picoseconds.

use super::log::{Log, Spent, Step, StepId};
use serde::{Deserialize, Serialize};
use xsim_base::WorldRank;
use xsim_pdes::Time;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Cause {
    pub(super) time: u64,
    /// The last of a chain of steps whose lengths add up to `time`.
    pub(super) step: StepId,
    /// When it would have been if only compute took time.
    pub(super) ideal: u64,
    /// The latest entry into an MPI call that it depends on.
    pub(super) ready: u64,
}

impl Cause {
    /// It also had to wait for `other`, which came no later.
    pub(super) fn depend_on(&mut self, other: &Cause) {
        self.ideal = self.ideal.max(other.ideal);
        self.ready = self.ready.max(other.ready);
    }

    pub(super) fn extend(
        &mut self,
        rank: WorldRank,
        site: Option<u32>,
        spent: Spent,
        log: &mut Log,
    ) {
        self.time += spent.total();
        if let Spent::Compute(work) = spent {
            self.ideal += work;
        }
        self.step = log.append(Step {
            previous: self.step,
            rank,
            site,
            spent,
        });
    }
}

/// The latest of several ranks' moments. The lowest rank wins a tie, whichever came first.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Latest {
    pub cause: Cause,
    pub rank: WorldRank,
}

impl Latest {
    pub const NONE: Latest = Latest {
        cause: Cause {
            time: 0,
            step: StepId::START,
            ideal: 0,
            ready: 0,
        },
        rank: WorldRank::ANY,
    };

    pub fn merge(self, other: Latest) -> Latest {
        let is_later = (self.cause.time, other.rank) > (other.cause.time, self.rank);
        let (mut later, earlier) = if is_later {
            (self, other)
        } else {
            (other, self)
        };
        later.cause.depend_on(&earlier.cause);
        later
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct MessageName {
    pub source: WorldRank,
    pub destination: WorldRank,
    pub order: u64,
}

/// What a message takes on an idle network.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Cost {
    pub(super) latency: u64,
    pub(super) transfer: u64,
    pub(super) bytes: u64,
}

impl Cost {
    pub fn new(latency: Time, transfer: Time, bytes: u64) -> Cost {
        Cost {
            latency: latency.picos(),
            transfer: transfer.picos(),
            bytes,
        }
    }

    /// Latency, transfer, and the rest of `duration`, which is queueing.
    pub(super) fn split(self, duration: u64) -> [u64; 3] {
        let latency = self.latency.min(duration);
        let transfer = self.transfer.min(duration - latency);
        [latency, transfer, duration - latency - transfer]
    }
}

/// A message or a request that is under way. It gets a step only if it ends somebody's wait.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Flight {
    pub start: Cause,
    pub cost: Cost,
    /// Where its bytes go. Without any, its time is overhead.
    pub toward: Option<WorldRank>,
}

impl Flight {
    /// The cause of its end at `rank`, at a `time` that is not before its start.
    pub fn end(&self, time: u64, rank: WorldRank, site: Option<u32>, log: &mut Log) -> Cause {
        let (mut cause, duration) = (self.start, time.saturating_sub(self.start.time));
        let spent = match self.toward {
            Some(toward) => Spent::Message {
                toward: (toward != rank).then_some(toward),
                parts: self.cost.split(duration),
            },
            None if duration == 0 && site.is_none() => return cause,
            None => Spent::Overhead(duration),
        };
        cause.extend(rank, site, spent, log);
        cause
    }
}
