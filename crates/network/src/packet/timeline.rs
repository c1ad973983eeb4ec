//! A quantity over time, kept exactly in a fixed number of bins that widen as the run goes on.

use serde::{Deserialize, Serialize};

const BINS: usize = 128;

/// The sum of the changes within a bin, and of each change times its time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Bin {
    change: i64,
    moment: i128,
}

impl Bin {
    fn absorb(&mut self, other: Bin) {
        self.change += other.change;
        self.moment += other.moment;
    }
}

/// Changes may come in any order, and from any process: the result is the same.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Timeline {
    /// A bin is 2^shift picoseconds wide.
    shift: u32,
    bins: Vec<Bin>,
}

impl Default for Timeline {
    fn default() -> Timeline {
        Timeline {
            shift: 0,
            bins: vec![Bin::default(); BINS],
        }
    }
}

impl Timeline {
    #[inline]
    pub fn change(&mut self, time: u64, change: i64) {
        let moment = i128::from(change) * i128::from(time);
        loop {
            match self.bins.get_mut((time >> self.shift) as usize) {
                Some(bin) => return bin.absorb(Bin { change, moment }),
                None => self.widen(),
            }
        }
    }

    #[cold]
    fn widen(&mut self) {
        for index in 0..BINS {
            let bin = std::mem::take(&mut self.bins[index]);
            self.bins[index / 2].absorb(bin);
        }
        self.shift += 1;
    }

    pub fn merge(&mut self, other: &Timeline) {
        while self.shift < other.shift {
            self.widen();
        }
        for (index, &bin) in other.bins.iter().enumerate() {
            self.bins[index >> (self.shift - other.shift)].absorb(bin);
        }
    }

    /// The bins from time 0 to `end`, which is later than every change.
    pub fn intervals(mut self, end: u64) -> Vec<Interval> {
        self.change(end - 1, 0);
        let mut level = 0i128;
        let interval = |(index, bin): (u64, &Bin)| {
            let start = index << self.shift;
            let stop = start.saturating_add(1 << self.shift).min(end);
            let length = stop.checked_sub(start).filter(|&length| length > 0)?;
            let added = i128::from(bin.change) * i128::from(stop) - bin.moment;
            let area = level * i128::from(length) + added;
            level += i128::from(bin.change);
            Some(Interval {
                stop,
                mean: area as f64 / length as f64,
                rate: bin.change as f64 / length as f64,
            })
        };
        (0..).zip(&self.bins).map_while(interval).collect()
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub stop: u64,
    pub mean: f64,
    /// The change for each picosecond.
    pub rate: f64,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_are_exact_after_widening_and_merging() {
        let (mut early, mut late) = (Timeline::default(), Timeline::default());
        early.change(2, 4);
        late.change(996, -3);
        early.merge(&late);
        let means: Vec<_> = early.intervals(1002).iter().map(|i| i.mean).collect();
        assert_eq!(means.len(), 126);
        assert_eq!(
            [means[0], means[1], means[124], means[125]],
            [3.0, 4.0, 2.5, 1.0]
        );
    }
}
