//! What one native process counts during the run, and how those counts add up.

use crate::observer::{CallEnd, Observer};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::collections::BTreeMap;
use xsim_base::{LocalRank, WorldRank, arch, context};
use xsim_binding::Call;
use xsim_pdes::Time;

const MATRIX_BINS: u32 = 64;

/// A total in picoseconds for each of some ranks.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Totals {
    pub ranks: u64,
    pub min: u64,
    pub max: u64,
    pub sum: u128,
}

impl Totals {
    #[inline]
    fn add_rank(&mut self, total: Time) {
        self.merge(Totals {
            ranks: 1,
            min: total.picos(),
            max: total.picos(),
            sum: total.picos().into(),
        });
    }

    #[inline]
    fn merge(&mut self, other: Totals) {
        if other.ranks > 0 {
            self.min = if self.ranks == 0 {
                other.min
            } else {
                self.min.min(other.min)
            };
            self.max = self.max.max(other.max);
            self.ranks += other.ranks;
            self.sum += other.sum;
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Statistics {
    pub messages: u64,
    pub bytes: u64,
    /// All arrival times less all sending times. One process may see only one of a message's two.
    pub latency: i128,
    pub end: u64,
    pub exit_status: u8,
    pub compute: Totals,
    /// By [`Call`].
    pub call_times: Vec<Totals>,
    pub call_counts: Vec<u64>,
    /// By operation, then by algorithm.
    pub algorithms: BTreeMap<String, BTreeMap<String, u64>>,
    /// Messages by the number of bits in their length.
    pub sizes: Vec<u64>,
    /// A bin of the matrix holds two to this power of ranks.
    pub bin_shift: u32,
    pub bins: usize,
    /// Messages and bytes, row by row. Empty if no file is to hold it.
    pub matrix: Vec<[u64; 2]>,
    pub peak_memory: u64,
}

impl Statistics {
    fn new(ranks: u32, is_detailed: bool) -> Statistics {
        let ranks_per_bin = ranks.div_ceil(MATRIX_BINS).next_power_of_two();
        let bins = if is_detailed {
            ranks.div_ceil(ranks_per_bin) as usize
        } else {
            0
        };
        Statistics {
            call_times: vec![Totals::default(); Call::ALL.len()],
            call_counts: vec![0; Call::ALL.len()],
            sizes: vec![0; u64::BITS as usize + 1],
            bin_shift: ranks_per_bin.ilog2(),
            bins,
            matrix: vec![[0; 2]; bins * bins],
            ..Statistics::default()
        }
    }

    fn count_uses(&mut self, operation: String, algorithm: String, count: u64) {
        *self
            .algorithms
            .entry(operation)
            .or_default()
            .entry(algorithm)
            .or_default() += count;
    }

    pub fn merge(mut self, other: Statistics) -> Statistics {
        let add = |(mine, theirs): (&mut u64, &u64)| *mine = mine.saturating_add(*theirs);
        [&mut self.messages, &mut self.bytes, &mut self.peak_memory]
            .into_iter()
            .zip(&[other.messages, other.bytes, other.peak_memory])
            .for_each(add);
        self.call_counts
            .iter_mut()
            .zip(&other.call_counts)
            .for_each(add);
        self.sizes.iter_mut().zip(&other.sizes).for_each(add);
        self.matrix
            .as_flattened_mut()
            .iter_mut()
            .zip(other.matrix.as_flattened())
            .for_each(add);
        self.latency += other.latency;
        self.end = self.end.max(other.end);
        self.exit_status = self.exit_status.max(other.exit_status);
        self.compute.merge(other.compute);
        self.call_times
            .iter_mut()
            .zip(other.call_times)
            .for_each(|(mine, theirs)| mine.merge(theirs));
        for (operation, algorithms) in other.algorithms {
            algorithms
                .into_iter()
                .for_each(|(name, count)| self.count_uses(operation.clone(), name, count));
        }
        self
    }
}

/// The observer that keeps this native process's [`Statistics`].
pub struct Counter {
    statistics: Statistics,
    /// By local rank, its time in each call that has taken any.
    call_times: Vec<SmallVec<[(Call, Time); 1]>>,
    /// Operations and algorithms. Names are compared by address, and merged by text at the end.
    algorithms: Vec<(&'static str, &'static str, u64)>,
}

impl Counter {
    /// Only a detailed count has the messages' sizes and the matrix.
    pub fn new(world_size: u32, local_ranks: u32, is_detailed: bool) -> Counter {
        Counter {
            statistics: Statistics::new(world_size, is_detailed),
            call_times: vec![SmallVec::new(); local_ranks as usize],
            algorithms: Vec::new(),
        }
    }

    pub fn messages(&self) -> u64 {
        self.statistics.messages
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, local: LocalRank) {
        arch::prefetch(
            self.call_times.as_ptr().wrapping_add(local.index()).addr(),
            1,
        );
    }

    /// Adds a rank's times up to `clock` to the totals.
    pub fn close_rank(&mut self, local: LocalRank, clock: Time) {
        let all = &mut self.statistics;
        all.end = all.end.max(clock.picos());
        let mut compute = clock;
        for (call, total) in std::mem::take(&mut self.call_times[local.index()]) {
            all.call_times[call as usize].add_rank(total);
            compute = compute.since(total);
        }
        all.compute.add_rank(compute);
    }

    /// The same for the calls of every rank that is still open, when their clocks cannot be read.
    pub fn close_calls(&mut self) {
        for (call, total) in self.call_times.iter_mut().flat_map(std::mem::take) {
            self.statistics.call_times[call as usize].add_rank(total);
        }
    }

    /// The counts so far.
    pub fn statistics(&self) -> Statistics {
        let mut statistics = self.statistics.clone();
        for &(operation, algorithm, count) in &self.algorithms {
            statistics.count_uses(operation.to_owned(), algorithm.to_owned(), count);
        }
        statistics.peak_memory = peak_memory().unwrap_or(0);
        statistics
    }
}

fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(peak.strip_suffix("kB")?.trim().parse::<u64>().ok()? << 10)
}

impl Observer for Counter {
    #[inline(always)]
    fn call_ended(&mut self, end: CallEnd) {
        self.statistics.call_counts[end.call as usize] += 1;
        let spent = context::now().since(end.began);
        if spent == Time::ZERO || end.is_nested {
            return;
        }
        let times = &mut self.call_times[context::local_rank().index()];
        match times.iter_mut().find(|(known, _)| *known == end.call) {
            Some((_, total)) => *total = total.saturating_add(spent),
            None => times.push((end.call, spent)),
        }
    }

    #[inline]
    fn algorithm_chosen(&mut self, operation: &'static str, algorithm: &'static str) {
        let mut known = self.algorithms.iter_mut();
        match known.find(|c| std::ptr::eq(c.0, operation) && std::ptr::eq(c.1, algorithm)) {
            Some((.., count)) => *count += 1,
            None => self.algorithms.push((operation, algorithm, 1)),
        }
    }

    #[inline(always)]
    fn message_sent(&mut self, to: WorldRank, _: u64, bytes: u64) {
        let all = &mut self.statistics;
        all.messages += 1;
        all.bytes = all.bytes.saturating_add(bytes);
        all.latency -= i128::from(context::now().picos());
        if all.bins > 0 {
            all.sizes[(u64::BITS - bytes.leading_zeros()) as usize] += 1;
            let bin = |rank: WorldRank| rank.index() >> all.bin_shift;
            let (row, column) = (bin(context::world_rank()), bin(to));
            let cell = &mut all.matrix[row * all.bins + column];
            cell[0] += 1;
            cell[1] += bytes;
        }
    }

    #[inline(always)]
    fn message_arrives(&mut self, time: Time) {
        self.statistics.latency += i128::from(time.picos());
    }

    fn rank_ended(&mut self, status: u8) {
        self.statistics.exit_status = self.statistics.exit_status.max(status);
        self.close_rank(context::local_rank(), context::now());
    }
}
