//! What one native process counts during the run, and how those counts add up.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use xsim_binding::Call;
use xsim_pdes::Time;

const MATRIX_BINS: u32 = 64;

/// Outside the engine, so that a call which needs nothing of it need not reach for it.
static CALL_COUNTS: [AtomicU64; Call::ALL.len()] = [const { AtomicU64::new(0) }; Call::ALL.len()];

#[inline]
pub fn count_call(call: Call) {
    let count = &CALL_COUNTS[call as usize];
    count.store(count.load(Relaxed) + 1, Relaxed);
}

/// The algorithms that ran here. Names are compared by address, and merged by text at the end.
#[derive(Default)]
struct Algorithms(Vec<(&'static str, &'static str, u64)>);

pub fn count_algorithm(operation: &'static str, algorithm: &'static str) {
    crate::mpi::engine::with(|engine| {
        let Algorithms(counts) = &mut engine.statistics.running_algorithms;
        match counts
            .iter_mut()
            .find(|c| std::ptr::eq(c.0, operation) && std::ptr::eq(c.1, algorithm))
        {
            Some((.., count)) => *count += 1,
            None => counts.push((operation, algorithm, 1)),
        }
    });
}

/// One rank's time in each call that has taken any.
#[derive(Default)]
pub struct CallTimes(SmallVec<[(Call, Time); 1]>);

impl CallTimes {
    #[inline]
    pub fn add(&mut self, call: Call, spent: Time) {
        match self.0.iter_mut().find(|(known, _)| *known == call) {
            Some((_, total)) => *total = total.saturating_add(spent),
            None => self.0.push((call, spent)),
        }
    }
}

/// A total in picoseconds for each of some ranks.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Totals {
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

#[derive(Default, Serialize, Deserialize)]
pub struct Statistics {
    pub messages: u64,
    pub(super) bytes: u64,
    /// All arrival times less all sending times. One process may see only one of a message's two.
    pub(super) latency: i128,
    pub(super) end: u64,
    pub(super) exit_status: u8,
    pub(super) compute: Totals,
    /// By [`Call`].
    pub(super) call_times: Vec<Totals>,
    pub(super) call_counts: Vec<u64>,
    #[serde(skip)]
    running_algorithms: Algorithms,
    /// By operation, then by algorithm.
    pub(super) algorithms: BTreeMap<String, BTreeMap<String, u64>>,
    /// Messages by the number of bits in their length.
    pub(super) sizes: Vec<u64>,
    /// A bin of the matrix holds two to this power of ranks.
    pub(super) bin_shift: u32,
    pub(super) bins: usize,
    /// Messages and bytes, row by row. Empty if no file is to hold it.
    pub(super) matrix: Vec<[u64; 2]>,
    pub(super) peak_memory: u64,
}

impl Statistics {
    pub fn new(ranks: u32, is_detailed: bool) -> Statistics {
        let ranks_per_bin = ranks.div_ceil(MATRIX_BINS).next_power_of_two();
        let bins = if is_detailed {
            ranks.div_ceil(ranks_per_bin) as usize
        } else {
            0
        };
        Statistics {
            call_times: vec![Totals::default(); Call::ALL.len()],
            sizes: vec![0; u64::BITS as usize + 1],
            bin_shift: ranks_per_bin.ilog2(),
            bins,
            matrix: vec![[0; 2]; bins * bins],
            ..Statistics::default()
        }
    }

    #[inline]
    pub fn count_message(&mut self, from: u32, to: u32, bytes: u64, sent: Time) {
        self.messages += 1;
        self.bytes = self.bytes.saturating_add(bytes);
        self.latency -= i128::from(sent.picos());
        if self.bins > 0 {
            self.sizes[(u64::BITS - bytes.leading_zeros()) as usize] += 1;
            let cell =
                (from >> self.bin_shift) as usize * self.bins + (to >> self.bin_shift) as usize;
            self.matrix[cell][0] += 1;
            self.matrix[cell][1] += bytes;
        }
    }

    #[inline]
    pub fn count_arrival(&mut self, time: Time) {
        self.latency += i128::from(time.picos());
    }

    pub fn count_rank(&mut self, end: Time, calls: &CallTimes, exit_status: i32) {
        self.end = self.end.max(end.picos());
        self.exit_status = self.exit_status.max(exit_status as u8);
        let mut compute = end;
        for &(call, total) in &calls.0 {
            self.call_times[call as usize].add_rank(total);
            compute = compute.since(total);
        }
        self.compute.add_rank(compute);
    }

    /// Adds what was counted elsewhere in this process, once the run is over.
    pub(super) fn close(&mut self) {
        self.call_counts = CALL_COUNTS
            .iter()
            .map(|count| count.load(Relaxed))
            .collect();
        for (operation, algorithm, count) in std::mem::take(&mut self.running_algorithms.0) {
            self.count_uses(operation.to_owned(), algorithm.to_owned(), count);
        }
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let peak = status.lines().find_map(|line| {
            line.strip_prefix("VmHWM:")?
                .strip_suffix("kB")?
                .trim()
                .parse::<u64>()
                .ok()
        });
        self.peak_memory = peak.unwrap_or(0) << 10;
    }

    fn count_uses(&mut self, operation: String, algorithm: String, count: u64) {
        *self
            .algorithms
            .entry(operation)
            .or_default()
            .entry(algorithm)
            .or_default() += count;
    }

    pub(super) fn merge(mut self, other: Statistics) -> Statistics {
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
