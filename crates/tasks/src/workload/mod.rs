//! The tasks: generated from their numbers, or listed in a file.

mod cell;
mod header;
mod list;
mod rows;
mod sheet;
mod slurm;

pub use cell::DecimalMark;
pub use sheet::CsvOptions;

/// Reading what spreadsheets save, for other kinds of table too.
pub mod spreadsheet {
    pub use super::cell::Notation;
    pub use super::rows::{SEPARATORS, check_quotes, fault, rows, text_of};
}

use crate::InputError;
use list::List;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};
use std::ops::RangeInclusive;
use xsim_pdes::{RandomStream, Time, random_stream};

const MOST_TASKS: u64 = 1 << 40;
/// The step of SplitMix64's counter, so that a task's draw is found without those before it.
const STREAM_STEP: u64 = 0x9E37_79B9_7F4A_7C15;
/// The entity whose random stream gives the lengths. Nodes have the streams of their numbers.
const LENGTHS: u64 = u64::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Task {
    /// Its place in the order of submission, from zero.
    pub number: u64,
    pub length: Time,
    /// All on one node.
    pub cores: u32,
}

#[derive(Clone, Debug)]
enum Source {
    Generated {
        shortest: u64,
        choices: u64,
        stream: u64,
    },
    Listed(List),
}

#[derive(Clone, Debug)]
pub struct Workload {
    source: Source,
    count: u64,
    longest: Time,
    most_cores: u32,
    left_out: LeftOut,
}

/// The rows of a listing of Slurm's that are not tasks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LeftOut {
    /// Parts of jobs. They are tasks only in a listing of nothing else.
    pub steps: u64,
    /// Jobs that never ran.
    pub unstarted: u64,
}

impl Workload {
    /// `count` tasks of `cores` cores each, with lengths drawn evenly from `lengths`.
    pub fn uniform(
        count: u64,
        lengths: RangeInclusive<Time>,
        cores: u32,
        seed: u64,
    ) -> Result<Workload, InputError> {
        let (shortest, longest) = lengths.into_inner();
        if shortest > longest {
            return Err(InputError(format!(
                "the lengths {shortest}..{longest} run backwards"
            )));
        }
        let source = Source::Generated {
            shortest: shortest.picos(),
            choices: longest.since(shortest).picos().saturating_add(1),
            stream: random_stream(seed, LENGTHS).next_u64(),
        };
        Workload::checked(source, count, longest, cores..=cores)
    }

    /// Tasks with these lengths and cores, in this order.
    pub fn listed(tasks: impl IntoIterator<Item = (Time, u32)>) -> Result<Workload, InputError> {
        let mut list = List::with_capacity(0);
        (tasks.into_iter()).for_each(|(length, cores)| list.push(length, cores));
        Workload::of_list(list)
    }

    fn of_list(list: List) -> Result<Workload, InputError> {
        let longest = list.lengths.iter().copied().max().unwrap_or_default();
        let cores = || list.cores.iter().copied();
        let cores = cores().min().unwrap_or(1)..=cores().max().unwrap_or(1);
        let count = list.lengths.len() as u64;
        Workload::checked(Source::Listed(list), count, longest, cores)
    }

    fn checked(
        source: Source,
        count: u64,
        longest: Time,
        cores: RangeInclusive<u32>,
    ) -> Result<Workload, InputError> {
        if !(1..=MOST_TASKS).contains(&count) {
            return Err(InputError(format!(
                "a workload has 1 to {MOST_TASKS} tasks, not {count}"
            )));
        }
        if cores.contains(&0) {
            return Err(InputError("a task needs at least one core".into()));
        }
        let most_cores = *cores.end();
        Ok(Workload {
            source,
            count,
            longest,
            most_cores,
            left_out: LeftOut::default(),
        })
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn left_out(&self) -> LeftOut {
        self.left_out
    }

    /// No task is longer.
    pub fn longest(&self) -> Time {
        self.longest
    }

    /// The cores of the widest task.
    pub fn most_cores(&self) -> u32 {
        self.most_cores
    }

    #[inline]
    pub fn task(&self, index: u64) -> Task {
        match self.source {
            Source::Listed(ref tasks) => tasks.task(index),
            Source::Generated {
                shortest,
                choices,
                stream,
            } => {
                let place = stream.wrapping_add(index.wrapping_mul(STREAM_STEP));
                let extra = draw_below(choices, &mut RandomStream::seed_from_u64(place));
                Task {
                    number: index,
                    length: Time::from_picos(shortest + extra),
                    cores: self.most_cores,
                }
            }
        }
    }

    /// Puts first the tasks that fit on the fewest of the node `sizes`, and keeps the order
    /// otherwise. Returns, for each size, the index from which every task fits it.
    pub(crate) fn widest_first(&mut self, sizes: &[u32]) -> Vec<u64> {
        if let Source::Listed(tasks) = &mut self.source {
            tasks.sort_by_cores(|cores| sizes.iter().filter(|&&size| cores <= size).count());
        }
        let first_fitting = |&size: &u32| match &self.source {
            Source::Listed(tasks) => {
                tasks.cores.iter().filter(|&&cores| cores > size).count() as u64
            }
            Source::Generated { .. } if self.most_cores > size => self.count,
            Source::Generated { .. } => 0,
        };
        sizes.iter().map(first_fitting).collect()
    }
}

/// A number below `bound`. The unevenness is at most `bound` parts in 2^64.
#[inline]
pub(crate) fn draw_below(bound: u64, stream: &mut RandomStream) -> u64 {
    ((u128::from(stream.next_u64()) * u128::from(bound)) >> u64::BITS) as u64
}
