//! Collectives that the network performs itself, on a tree of its own hardware: fan in, compute at
//! the root, fan out. Each phase costs the sum over the tree's levels of that level's delay + nβ.

use std::ops::Range;

use xsim_pdes::Time;

use super::team::Team;
use crate::op::Reduction;

/// The children of rank r are radix × r + 1 and those that follow.
pub struct Tree {
    pub radix: u32,
    /// From the root down. The last one serves all deeper levels.
    pub delays: Vec<Time>,
    pub compute: Time,
}

impl Default for Tree {
    fn default() -> Tree {
        Tree {
            radix: 4,
            delays: vec![Time::from_picos(100_000)],
            compute: Time::ZERO,
        }
    }
}

impl Tree {
    fn parent(&self, rank: u32) -> Option<u32> {
        rank.checked_sub(1).map(|before| before / self.radix)
    }

    fn children(&self, team: &Team) -> Range<u32> {
        let first = team.rank.saturating_mul(self.radix).saturating_add(1);
        first.min(team.size)..first.saturating_add(self.radix).min(team.size)
    }

    /// Of the links between `rank` and its children.
    fn delay_below(&self, rank: u32) -> Time {
        let ancestors = std::iter::successors(self.parent(rank), |&rank| self.parent(rank));
        self.delays[ancestors.take(self.delays.len() - 1).count()]
    }

    /// Leaves the result in rank 0's `data`. A barrier has no reduction.
    pub async fn fan_in(&self, team: &Team, reduction: Option<&Reduction>, data: &mut [u8]) {
        for child in self.children(team) {
            let theirs = team.receive(child, data.len()).await;
            if let Some(reduction) = reduction {
                reduction.apply(&theirs, data);
            }
        }
        match self.parent(team.rank) {
            Some(parent) => team.send_in_network(parent, data, self.delay_below(parent)),
            None => xsim_base::advance(self.compute),
        }
    }

    /// Copies rank 0's `data` to all.
    pub async fn fan_out(&self, team: &Team, data: &mut [u8]) {
        if let Some(parent) = self.parent(team.rank) {
            let payload = team.receive(parent, data.len()).await;
            data.copy_from_slice(&payload);
        }
        let delay = self.delay_below(team.rank);
        for child in self.children(team) {
            team.send_in_network(child, data, delay);
        }
    }
}
