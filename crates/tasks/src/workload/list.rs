//! Tasks that are given one by one, at twelve bytes each.

use super::Task;
use xsim_pdes::Time;

#[derive(Clone, Debug)]
pub(super) struct List {
    pub lengths: Vec<Time>,
    pub cores: Vec<u32>,
    /// The tasks' numbers, or none while they are in the order of submission.
    order: Vec<u64>,
}

impl List {
    pub fn with_capacity(tasks: usize) -> List {
        List {
            lengths: Vec::with_capacity(tasks),
            cores: Vec::with_capacity(tasks),
            order: Vec::new(),
        }
    }

    pub fn push(&mut self, length: Time, cores: u32) {
        self.lengths.push(length);
        self.cores.push(cores);
    }

    #[inline]
    pub fn task(&self, index: u64) -> Task {
        let number = self.order.get(index as usize).copied().unwrap_or(index);
        Task {
            number,
            length: self.lengths[number as usize],
            cores: self.cores[number as usize],
        }
    }

    /// Sorts by the `key` of each task's cores, and keeps the order otherwise.
    pub fn sort_by_cores(&mut self, key: impl Fn(u32) -> usize) {
        if !self.cores.is_sorted_by_key(|&cores| key(cores)) {
            self.order = Vec::from_iter(0..self.cores.len() as u64);
            (self.order).sort_unstable_by_key(|&task| (key(self.cores[task as usize]), task));
        }
    }
}
