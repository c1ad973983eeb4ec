//! How long the recorded times outside MPI take in this replay.

use super::even::EvenWork;
use std::ops::Range;
use xsim_pdes::Time;
use xsim_recording::{Event, Recording, Result};

pub struct Pace {
    /// On measured time, which has the recording's own factor in it.
    cpu: f64,
    even: Option<EvenWork>,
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
        let even = is_even.then(|| EvenWork::new(recording, ranks, |picos| scaled(picos, cpu)));
        let even = even.transpose()?;
        Ok(Pace { cpu, even })
    }

    /// The compute time before an event.
    #[inline]
    pub fn work(&mut self, rank: usize, event: Event) -> Time {
        let measured = scaled(event.work, self.cpu);
        Time::from_picos(match &mut self.even {
            None => measured,
            Some(even) => even.charge(rank, measured, event.action),
        })
    }

    /// Even work counts it with the rest of its stretch.
    #[inline]
    pub fn unmeasured(&self, picos: u64) -> Time {
        Time::from_picos(if self.even.is_some() { 0 } else { picos })
    }

    /// For the program's reduction function, which is no part of a rank's own work.
    pub fn reduction(&self, picos: u64) -> Time {
        Time::from_picos(scaled(picos, self.cpu))
    }
}
