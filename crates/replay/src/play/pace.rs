//! How long the recorded times outside MPI take in this replay.

use std::ops::Range;
use xsim_pdes::Time;
use xsim_recording::{Recording, Result, Totals};

pub struct Pace {
    /// On measured time, which has the recording's own factor in it.
    cpu: f64,
    /// On all of each rank's time, if the ranks are to have even work.
    by_rank: Vec<f64>,
}

#[inline]
fn scaled(picos: u64, factor: f64) -> u64 {
    match factor {
        1.0 => picos,
        _ => (picos as f64 * factor) as u64,
    }
}

impl Pace {
    pub fn new(recording: &Recording, ranks: Range<u32>, is_even: bool) -> Result<Pace> {
        // Without measuring, only a reduction function's declared time can have come this way.
        let cpu = (recording.manifest().cpu).map_or(1.0, |recorded| {
            xsim_base::options().cpu.unwrap_or(0.0) / recorded
        });
        let (mut own, mut sum) = (Vec::new(), 0.0);
        let add = |rank, totals: Totals| {
            let total = totals.measured as f64 * cpu + totals.unmeasured as f64;
            own.extend(ranks.contains(&rank).then_some(total));
            sum += total;
        };
        if is_even {
            recording.totals(add)?;
        }
        let mean = sum / f64::from(recording.manifest().ranks);
        let factor = |total: f64| if total > 0.0 { mean / total } else { 1.0 };
        let by_rank = own.into_iter().map(factor).collect();
        Ok(Pace { cpu, by_rank })
    }

    #[inline]
    pub fn measured(&self, rank: usize, picos: u64) -> Time {
        self.unmeasured(rank, scaled(picos, self.cpu))
    }

    #[inline]
    pub fn unmeasured(&self, rank: usize, picos: u64) -> Time {
        Time::from_picos(scaled(picos, *self.by_rank.get(rank).unwrap_or(&1.0)))
    }

    /// For the program's reduction function, which is no part of a rank's own work.
    pub fn reduction(&self, picos: u64) -> Time {
        Time::from_picos(scaled(picos, self.cpu))
    }
}
