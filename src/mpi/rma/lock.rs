//! The lock on one rank's part of a window.

use std::collections::VecDeque;

#[derive(Clone, Copy)]
pub struct Claim {
    pub origin: u32,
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
}

impl Lock {
    pub fn enqueue(&mut self, claim: Claim) {
        let place = self.waiting.partition_point(|other| other.asked <= claim.asked);
        self.waiting.insert(place, claim);
    }

    pub fn release(&mut self) {
        self.holders -= 1;
    }

    /// The next origin that gets the lock now, if any does.
    pub fn grant(&mut self) -> Option<u32> {
        let shareable = !self.exclusive && !self.waiting.front()?.exclusive;
        if self.holders > 0 && !shareable {
            return None;
        }
        let claim = self.waiting.pop_front()?;
        self.holders += 1;
        self.exclusive = claim.exclusive;
        Some(claim.origin)
    }
}
