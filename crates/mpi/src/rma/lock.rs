//! The lock on one rank's part of a window.

use std::collections::VecDeque;

use xsim_base::WorldRank;
use xsim_pdes::Time;

#[derive(Clone, Copy)]
pub struct Claim {
    pub origin: WorldRank,
    pub exclusive: bool,
    /// When the application asked. `MPI_Win_lock_all` sends its claims later, on first use; they
    /// must not wait behind claims that they would have preceded.
    pub asked: u64,
}

#[derive(Default)]
pub struct Lock {
    holders: u32,
    exclusive: bool,
    waiting: VecDeque<Claim>,
    /// The latest release, and the latest of an exclusive lock. A release is handled at its first
    /// byte, but takes effect only once the data before it has arrived.
    released: Time,
    exclusive_released: Time,
}

impl Lock {
    pub fn enqueue(&mut self, claim: Claim) {
        let place = self
            .waiting
            .partition_point(|other| other.asked <= claim.asked);
        self.waiting.insert(place, claim);
    }

    pub fn release(&mut self, at: Time) {
        self.holders -= 1;
        self.released = self.released.max(at);
        if self.exclusive {
            self.exclusive_released = self.released;
        }
    }

    /// The next origin that gets the lock now, if any does, and the earliest time it may have it.
    pub fn grant(&mut self) -> Option<(WorldRank, Time)> {
        let shareable = !self.exclusive && !self.waiting.front()?.exclusive;
        if self.holders > 0 && !shareable {
            return None;
        }
        let claim = self.waiting.pop_front()?;
        self.holders += 1;
        self.exclusive = claim.exclusive;
        let free = if claim.exclusive {
            self.released
        } else {
            self.exclusive_released
        };
        Some((claim.origin, free))
    }
}
