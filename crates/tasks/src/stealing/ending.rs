//! When idle nodes stop asking for work: as the last task ends.
//!
//! That moment is known once every task has started. A process reports what it has started
//! whenever it runs out of tasks, so all know one lookahead after the last start.

use serde::{Deserialize, Serialize};
use xsim_pdes::Time;

/// What a process has started since its last report. Times are in picoseconds.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Report {
    pub tasks: u64,
    /// When the last of them was entered in the ledger.
    pub entered: u64,
    pub latest_end: u64,
}

impl Report {
    pub(super) fn add(&mut self, other: Report) {
        self.tasks += other.tasks;
        self.entered = self.entered.max(other.entered);
        self.latest_end = self.latest_end.max(other.latest_end);
    }

    /// From the sum of the reports so far: when the polling stops, if no task waits after `now`.
    /// For the same result on any split, that is never before every process can know it.
    pub(super) fn polling_ends(&self, tasks: u64, now: Time, lookahead: Time) -> Option<Time> {
        let entered = Time::from_picos(self.entered);
        let known_to_all = entered.saturating_add(lookahead);
        (self.tasks == tasks && now >= entered)
            .then(|| known_to_all.max(Time::from_picos(self.latest_end)))
    }
}
