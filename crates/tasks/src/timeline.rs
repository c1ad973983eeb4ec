//! Use over time, in a fixed number of bins that double in width as the run gets longer.
//!
//! A bin holds integer sums, so neither the order of the tasks nor their split over processes
//! changes the result.

use crate::Sample;
use serde::{Deserialize, Serialize};
use xsim_pdes::Time;

const BINS: usize = 256;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Bin {
    /// Cores that became busy, less those that became free.
    change: i64,
    /// The same, each multiplied by its time.
    moment: i128,
    finished: u64,
}

impl Bin {
    fn add(&mut self, other: Bin) {
        self.change += other.change;
        self.moment += other.moment;
        self.finished += other.finished;
    }

    #[inline]
    fn step(&mut self, time: Time, cores: i64) {
        self.change += cores;
        self.moment += i128::from(cores) * i128::from(time.picos());
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Timeline {
    bins: Vec<Bin>,
    /// A bin is two to this power picoseconds wide.
    shift: u32,
}

impl Timeline {
    pub(crate) fn new() -> Timeline {
        let bins = vec![Bin::default(); BINS];
        Timeline { bins, shift: 0 }
    }

    /// A bin includes its end, so that the last one is never empty.
    #[inline]
    fn bin_of(&self, time: Time) -> usize {
        (time.picos().saturating_sub(1) >> self.shift) as usize
    }

    #[inline]
    pub(crate) fn add(&mut self, start: Time, end: Time, cores: u32) {
        while self.bin_of(end) >= BINS {
            self.widen();
        }
        let (first, last) = (self.bin_of(start), self.bin_of(end));
        self.bins[first].step(start, cores.into());
        self.bins[last].step(end, -i64::from(cores));
        self.bins[last].finished += 1;
    }

    #[cold]
    fn widen(&mut self) {
        for index in 1..BINS {
            let bin = std::mem::take(&mut self.bins[index]);
            self.bins[index / 2].add(bin);
        }
        self.shift += 1;
    }

    pub(crate) fn merge(&mut self, mut other: Timeline) {
        (self.shift..other.shift).for_each(|_| self.widen());
        (other.shift..self.shift).for_each(|_| other.widen());
        (self.bins.iter_mut().zip(other.bins)).for_each(|(bin, other)| bin.add(other));
    }

    /// The picoseconds for which cores were busy, summed over the cores.
    pub(crate) fn work(&self) -> f64 {
        -self.bins.iter().map(|bin| bin.moment).sum::<i128>() as f64
    }

    /// A sample for each bin up to `end`, on a machine of `cores`.
    pub(crate) fn samples(&self, end: Time, cores: u32) -> Vec<Sample> {
        let (mut samples, mut so_far) = (Vec::new(), Bin::default());
        let (mut from, mut earlier_work) = (0, 0);
        for &bin in &self.bins[..end.picos().div_ceil(1 << self.shift) as usize] {
            so_far.add(bin);
            let to = end.picos().min(u64::saturating_add(from, 1 << self.shift));
            let work = i128::from(so_far.change) * i128::from(to) - so_far.moment;
            samples.push(Sample {
                seconds: Time::from_picos(to).seconds(),
                utilization: (work - earlier_work) as f64 / (to - from) as f64 / f64::from(cores),
                tasks_finished: so_far.finished,
            });
            (from, earlier_work) = (to, work);
        }
        samples
    }
}
