//! Moves the clock on for a rank that waits for it in a loop.

use crate::timer;
use xsim_base::options;
use xsim_pdes::Time;

/// Reads of a clock that stands still, after which the rank is taken to be waiting for it to move.
const FREE_READS: u32 = 256;
/// Each further read costs a poll, doubled after every so many, so that a loop which waits for
/// hours ends soon and overshoots by less than 0.3%.
const READS_FOR_EACH_DOUBLING: u32 = 512;
/// About what a real read takes. Measured compute time keeps the clock of a waiting loop creeping,
/// so without this the wait would take several times longer in real time than it simulates.
const MEASURED_READ: Time = Time::from_picos(50_000);

#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
pub(crate) struct ClockReads {
    last_seen: Time,
    in_a_row: u32,
}

impl ClockReads {
    pub fn last_seen(self) -> Time {
        self.last_seen
    }

    /// What the next read costs, at a clock of `now`.
    pub fn count(&mut self, now: Time) -> Time {
        let gap = now.picos().wrapping_sub({ self.last_seen }.picos());
        if timer::is_on() && (1..MEASURED_READ.picos()).contains(&gap) {
            self.in_a_row = self.in_a_row.saturating_add(1).min(FREE_READS);
            self.last_seen = match self.in_a_row {
                FREE_READS => { self.last_seen }.saturating_add(MEASURED_READ),
                _ => now,
            };
            return { self.last_seen }.since(now);
        }
        self.in_a_row = if gap == 0 {
            self.in_a_row.saturating_add(1)
        } else {
            0
        };
        let cost = self
            .in_a_row
            .checked_sub(FREE_READS)
            .map_or(Time::ZERO, |spins| {
                let doublings = (spins / READS_FOR_EACH_DOUBLING).min(63);
                Time::from_picos(options().poll.picos().saturating_mul(1 << doublings))
            });
        self.last_seen = now.saturating_add(cost);
        cost
    }
}
