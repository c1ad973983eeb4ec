//! What became of the measured compute time.

use super::CLEANER;
use serde::{Deserialize, Serialize};

/// In simulated seconds, added up over the ranks unless it says otherwise.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Measurements {
    pub measured: f64,
    /// By the filter and by repeats.
    pub removed: f64,
    /// The delay that the noise which was left in would cause, if all ranks waited for each other.
    pub doubtful: f64,
    /// Long stretches that were taken for stalls of the host.
    pub stalls: f64,
    /// Timed by the wall clock, in ranks with threads; and with more threads than the host has cores.
    pub threaded: f64,
    pub crowded: f64,
    /// What repeats looked up, what they found, and by how much that was shorter.
    pub sought: f64,
    pub matched: f64,
    pub lowered: f64,
    /// The greatest share of its time that a native process was ready, but had to wait for a core.
    pub starved_share: f64,
}

impl Measurements {
    /// This native process's, so far.
    pub fn own() -> Measurements {
        let Some(cleaner) = CLEANER.try_borrow() else {
            return Measurements::default();
        };
        let (seconds, findings) = (cleaner.picos_per_nano / 1e12, cleaner.filter.findings());
        let unfiltered = if cleaner.is_filtering {
            0.0
        } else {
            findings.interruptions
        };
        let repeats = cleaner.repeats.as_ref();
        let [sought, matched, lowered] =
            repeats.map_or([0.0; 3], |r| [r.sought, r.matched, r.lowered]);
        Measurements {
            measured: cleaner.measured * seconds,
            removed: cleaner.removed * seconds,
            doubtful: (findings.doubtful + unfiltered) * seconds,
            stalls: if cleaner.is_filtering {
                findings.stalls * seconds
            } else {
                0.0
            },
            threaded: cleaner.threaded * seconds,
            crowded: cleaner.crowded * seconds,
            sought: sought * seconds,
            matched: matched * seconds,
            lowered: lowered * seconds,
            starved_share: starved_share().unwrap_or(0.0),
        }
    }

    pub fn merge(self, other: Measurements) -> Measurements {
        Measurements {
            measured: self.measured + other.measured,
            removed: self.removed + other.removed,
            doubtful: self.doubtful.max(other.doubtful),
            stalls: self.stalls + other.stalls,
            threaded: self.threaded + other.threaded,
            crowded: self.crowded + other.crowded,
            sought: self.sought + other.sought,
            matched: self.matched + other.matched,
            lowered: self.lowered + other.lowered,
            starved_share: self.starved_share.max(other.starved_share),
        }
    }
}

fn starved_share() -> Option<f64> {
    /// In nanoseconds. A short run may lose most of its time to a few turns of other processes.
    const BAD_LUCK: f64 = 200e6;
    let text = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    let mut figures = text.split(' ').map(|figure| figure.parse::<f64>().ok());
    let (running, waiting) = (figures.next()??, figures.next()??);
    Some(waiting / (running + waiting + BAD_LUCK))
}

/// Leaves the times for the next run of `--repeat`. Returns what each run so far has predicted.
pub fn finish(simulated_seconds: f64) -> Vec<f64> {
    let repeats = CLEANER.try_borrow().and_then(|mut all| all.repeats.take());
    repeats.map_or(Vec::new(), |repeats| repeats.finish(simulated_seconds))
}
