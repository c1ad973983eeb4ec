//! Gives every rank the mean rank's time outside MPI, and changes as little else as it can.
//!
//! A rank with too much loses it at the sites where it exceeds the mean, and one with too little
//! gains it where it falls short. Scaling all of a rank's time would move its imbalance elsewhere.

use std::collections::BTreeMap;
use std::ops::Range;
use xsim_recording::{Action, Recording, Result};

/// A rank's stretches of compute before one of the manifest's calls.
#[derive(Clone, Copy, Debug, Default)]
struct Load {
    call: u32,
    stretches: f64,
    recorded: f64,
    wanted: f64,
}

/// Stands for a rank's end among its calls.
const END: u32 = u32::MAX;

pub struct EvenWork {
    /// For each rank of this native process, sorted by call.
    loads: Vec<Box<[Load]>>,
    /// Its time since its last call.
    pending: Vec<u64>,
}

/// The call that ends a stretch, and the unmeasured time that an event adds to it.
fn meaning(action: Action) -> (Option<u32>, u64) {
    match action {
        Action::Call { call, .. } => (Some(call), 0),
        Action::End => (Some(END), 0),
        Action::Spend(_, picos) => (None, picos),
        Action::Question(_) | Action::Reduction { .. } => (None, 0),
    }
}

impl EvenWork {
    /// Reads the whole recording once. `measured` gives a measured time's length in this replay.
    pub fn new(
        recording: &Recording,
        own: Range<u32>,
        measured: impl Fn(u64) -> u64,
    ) -> Result<EvenWork> {
        let (ranks, calls) = (recording.manifest().ranks, recording.manifest().calls.len());
        let index = |call: u32| calls.min(call as usize);
        let (mut means, mut loads) = (vec![0.0; calls + 1], Vec::new());
        let (mut streams, mut arguments) = (recording.streams(0..ranks)?, Vec::new());
        for rank in 0..ranks {
            let (mut by_call, mut stretch) = (BTreeMap::<u32, Load>::new(), 0.0);
            while !by_call.contains_key(&END) {
                let event = streams.next(rank as usize, &mut arguments)?;
                let (call, unmeasured) = meaning(event.action);
                stretch += measured(event.work) as f64 + unmeasured as f64;
                if let Some(call) = call {
                    let load = by_call.entry(call).or_default();
                    (load.call, load.stretches) = (call, load.stretches + 1.0);
                    load.recorded += stretch;
                    means[index(call)] += std::mem::take(&mut stretch) / f64::from(ranks);
                }
            }
            loads.extend(
                own.contains(&rank)
                    .then(|| by_call.into_values().collect::<Box<_>>()),
            );
        }
        let total = means.iter().sum();
        for loads in &mut loads {
            level(loads, total, |call| means[index(call)]);
        }
        let pending = vec![0; loads.len()];
        Ok(EvenWork { loads, pending })
    }

    /// The time to charge at an event: none, until its stretch ends.
    pub fn charge(&mut self, rank: usize, measured: u64, action: Action) -> u64 {
        let (call, unmeasured) = meaning(action);
        let pending = &mut self.pending[rank];
        *pending = pending.saturating_add(measured).saturating_add(unmeasured);
        let Some(call) = call else { return 0 };
        let (stretch, loads) = (std::mem::take(pending), &self.loads[rank]);
        let load = loads.binary_search_by_key(&call, |load| load.call);
        load.map_or(stretch, |place| loads[place].resize(stretch))
    }
}

impl Load {
    /// Stretches keep their proportions, unless they are too short to have any.
    fn resize(&self, stretch: u64) -> u64 {
        let resized = match self.wanted < 2.0 * self.recorded {
            true => stretch as f64 * (self.wanted / self.recorded),
            false => stretch as f64 + (self.wanted - self.recorded) / self.stretches,
        };
        resized.round() as u64
    }
}

/// Has one rank's loads add up to `total`.
fn level(loads: &mut [Load], total: f64, mean: impl Fn(u32) -> f64) {
    let change = total - loads.iter().map(|load| load.recorded).sum::<f64>();
    let gap = |load: &Load| ((mean(load.call) - load.recorded) * change.signum()).max(0.0);
    let gaps = loads.iter().map(gap).sum::<f64>();
    let closed = if gaps > 0.0 {
        (change / gaps).clamp(-1.0, 1.0)
    } else {
        0.0
    };
    for load in &mut *loads {
        load.wanted = load.recorded + closed * gap(load);
    }
    // The rest is work before calls that this rank does not make.
    let placed = loads.iter().map(|load| load.wanted).sum::<f64>();
    match loads {
        [first, ..] if placed == 0.0 => first.wanted = total,
        _ => loads
            .iter_mut()
            .for_each(|load| load.wanted *= total / placed),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A rank's times before the calls that it makes, after levelling.
    fn levelled(own: &[(u32, f64)], means: &[f64]) -> Vec<u64> {
        let load = |&(call, recorded): &(u32, f64)| Load {
            call,
            stretches: 1.0,
            recorded,
            wanted: 0.0,
        };
        let mut loads = Vec::from_iter(own.iter().map(load));
        level(&mut loads, means.iter().sum(), |call| means[call as usize]);
        Vec::from_iter(loads.iter().map(|load| load.resize(load.recorded as u64)))
    }

    #[test]
    fn work_moves_only_where_it_is_uneven() {
        assert_eq!(
            levelled(&[(0, 100.0), (1, 80.0)], &[100.0, 10.0]),
            [100, 10]
        );
        assert_eq!(levelled(&[(0, 100.0), (1, 0.0)], &[100.0, 10.0]), [100, 10]);
    }

    #[test]
    fn a_rank_with_the_mean_stays_as_it_is() {
        assert_eq!(
            levelled(&[(1, 60.0), (2, 50.0)], &[50.0, 10.0, 50.0]),
            [60, 50]
        );
    }

    #[test]
    fn work_before_the_calls_of_others_is_spread_over_its_own() {
        assert_eq!(
            levelled(&[(0, 75.0), (1, 25.0)], &[75.0, 25.0, 20.0]),
            [90, 30]
        );
        assert_eq!(levelled(&[(0, 0.0), (1, 0.0)], &[0.0, 0.0, 20.0]), [20, 0]);
    }
}
