//! From measured times to the keys of a network level.

use super::measure::Measured;
use xsim_network::CostModel;

/// A point stays on the curve if leaving it out would change a message's time by more than this.
const TOLERANCE: f64 = 0.02;
/// The two overheads of a message may overlap in reality, but not in the model.
const MOST_OVERHEAD_SHARE: f64 = 0.4;
/// A request, a grant and the data.
const RENDEZVOUS_FLIGHTS: f64 = 3.0;

pub struct Fit {
    /// From rank to rank, without the overheads.
    pub latency: f64,
    keys: String,
}

fn nanoseconds(seconds: f64) -> String {
    format!("{:.1}ns", seconds * 1e9)
}

/// The times nearest in ratio to the measured ones that never fall.
fn never_falling(points: &[(usize, f64)]) -> Vec<(usize, f64)> {
    let level = |index: usize| {
        let highest = points[..=index]
            .iter()
            .map(|point| point.1)
            .fold(0.0, f64::max);
        let lowest = points[index..]
            .iter()
            .map(|point| point.1)
            .fold(f64::MAX, f64::min);
        (points[index].0, (highest * lowest).sqrt())
    };
    (0..points.len()).map(level).collect()
}

/// Those after the first that straight lines need to pass near all `points`. Errors count against
/// a point's time plus `base`.
fn corners(points: &[(usize, f64)], base: f64) -> Vec<(usize, f64)> {
    let (first, last) = (points[0], points[points.len() - 1]);
    let error = |&index: &usize| {
        let (size, time) = points[index];
        let along = (size - first.0) as f64 / (last.0 - first.0) as f64;
        (first.1 + along * (last.1 - first.1) - time).abs() / (time + base)
    };
    let worst = (1..points.len() - 1).max_by(|a, b| error(a).total_cmp(&error(b)));
    match worst.filter(|index| error(index) > TOLERANCE) {
        Some(index) => [
            corners(&points[..=index], base),
            corners(&points[index..], base),
        ]
        .concat(),
        None => vec![last],
    }
}

impl Fit {
    pub fn new(measured: &Measured, model: CostModel) -> Fit {
        let times = never_falling(&measured.one_way);
        let (base, (largest, longest)) = (times[0].1, times[times.len() - 1]);
        let mut keys = format!("bandwidth={:.1}MB/s", largest as f64 / longest / 1e6);
        let (mut latency, mut eager) = (base, usize::MAX);
        if model == CostModel::LogGp {
            let overhead = measured.send_overhead.midpoint(measured.receive_overhead);
            let overhead = overhead.min(MOST_OVERHEAD_SHARE * base);
            latency -= 2.0 * overhead;
            keys += &format!(
                ",overhead={},gap={}",
                nanoseconds(overhead),
                nanoseconds(measured.gap)
            );
            if let Some(limit) = measured.eager {
                eager = limit;
                keys += &format!(",eager={limit}B");
            }
        }
        let transfer = |&(size, time): &(usize, f64)| {
            let handshake = if size > eager {
                (RENDEZVOUS_FLIGHTS - 1.0) * latency
            } else {
                0.0
            };
            (size, (time - base - handshake).max(0.0))
        };
        let transfers: Vec<_> = [(0, 0.0)]
            .into_iter()
            .chain(times.iter().map(transfer))
            .collect();
        let point = |(size, time)| format!("{size}B:{}", nanoseconds(time));
        let curve: Vec<_> = corners(&never_falling(&transfers), base)
            .into_iter()
            .map(point)
            .collect();
        Fit {
            latency,
            keys: format!("{keys},curve={}", curve.join("/")),
        }
    }

    /// A star's keys. Of the latency, `inside` is spent on inner levels, and the rest on two links.
    pub fn star_keys(&self, inside: f64) -> String {
        format!(
            "latency={},{}",
            nanoseconds((self.latency - inside).max(0.0) / 2.0),
            self.keys
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use xsim_network::Network;

    #[test]
    fn the_network_follows_a_change_of_protocol() {
        let truth = |size: usize| match size {
            ..=4096 => 4e-7 + size as f64 / 2e9,
            _ => 5e-6 + size as f64 / 1e10,
        };
        let sizes = [8, 64, 512, 2048, 4096, 4097, 1 << 14, 1 << 18, 1 << 22];
        let measured = Measured {
            one_way: sizes.map(|size| (size, truth(size))).to_vec(),
            send_overhead: 5e-8,
            receive_overhead: 5e-8,
            gap: 1e-7,
            eager: Some(4096),
            spread: 0.0,
        };
        let spec = format!(
            "star:{}",
            Fit::new(&measured, CostModel::Latency).star_keys(0.0)
        );
        let network = Network::parse(&spec, Some(2)).unwrap();
        let path = network.path(0, 1);
        for size in [8, 1000, 4096, 5000, 100_000, 1 << 22, 1 << 24] {
            let modelled = path.latency.seconds() + path.transfer(size as u64).seconds();
            assert!(
                (modelled / truth(size) - 1.0).abs() < TOLERANCE,
                "{size} B on {spec}"
            );
        }
        assert_eq!(spec.matches("B:").count(), 3, "{spec}");
    }

    #[test]
    fn a_dip_is_levelled() {
        let levelled = never_falling(&[(1, 1.0), (2, 9.0), (3, 4.0), (4, 16.0)]);
        assert_eq!(levelled, [(1, 1.0), (2, 6.0), (3, 6.0), (4, 16.0)]);
    }
}
