//! From measured times to the keys of a network level.

use super::super::curve::{Curve, nanoseconds, never_falling};
use super::measure::Measured;
use super::processor::{OWN_MESSAGE_BYTES, Processor};

const TOLERANCE: f64 = 0.02;
/// The two overheads of a message may overlap in reality, but not in the model.
const MOST_OVERHEAD_SHARE: f64 = 0.4;

/// Which costs a file holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    /// Those that the `latency` model knows.
    Latency,
    /// Also those that leave the time of a lone message as it is, and so suit either model.
    Shared,
    /// Also the overheads and the handshake, which come out of the latency and the curve.
    LogGp,
}

pub struct Fit {
    /// From rank to rank, without the overheads.
    pub latency: f64,
    /// The highest of any size, in bytes a second, since a port must not slow any of them.
    pub bandwidth: f64,
    keys: String,
}

fn megabytes(rate: f64) -> String {
    format!("{:.1}MB/s", rate / 1e6)
}

impl Fit {
    pub fn new(measured: &Measured, detail: Detail) -> Fit {
        let times = never_falling(&measured.one_way);
        let (base, (largest, longest)) = (times[0].1, times[times.len() - 1]);
        let mut curve = Curve {
            base,
            latency: base,
            eager: None,
            most_rate: f64::INFINITY,
            tolerance: TOLERANCE,
        };
        let mut keys = String::new();
        if detail >= Detail::Shared {
            // A stream is never slower than a ping-pong, unless something disturbed it.
            keys += &format!(",gap={}", nanoseconds(measured.gap.min(base)));
        }
        if detail == Detail::LogGp {
            let overhead = measured.send_overhead.midpoint(measured.receive_overhead);
            let overhead = overhead.min(MOST_OVERHEAD_SHARE * base);
            curve.latency -= 2.0 * overhead;
            curve.eager = measured.eager;
            keys += &format!(",overhead={}", nanoseconds(overhead));
            keys.extend(measured.eager.map(|limit| format!(",eager={limit}B")));
        }
        // A size that takes hardly longer than the smallest says nothing of the rate.
        let rate = |point: &(usize, f64)| point.0 as f64 / curve.transfer(*point);
        let telling = times.iter().filter(|&&point| curve.transfer(point) > base);
        let bandwidth = telling.map(rate).fold(largest as f64 / longest, f64::max);
        Fit {
            latency: curve.latency,
            bandwidth,
            keys: format!(
                "bandwidth={}{keys},curve={}",
                megabytes(bandwidth),
                curve.through(&times)
            ),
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

    /// The key for a node whose level this is. Its memory does not slow a lone message.
    pub fn memory_key(&self, processor: &Processor) -> String {
        let rate = processor.memory.max(self.bandwidth);
        format!("memory-bandwidth={}", megabytes(rate))
    }
}

/// Whether a message to oneself takes at least half as long as one to a node-mate.
pub fn has_loopback(processor: &Processor, within_node: &Measured) -> bool {
    let mut times = within_node.one_way.iter();
    times.any(|&(size, time)| size == OWN_MESSAGE_BYTES && 2.0 * processor.own_message >= time)
}

pub fn processor_keys(processor: &Processor) -> String {
    format!(
        "copy-bandwidth={},combine-bandwidth={},block-overhead={}",
        megabytes(processor.copy),
        megabytes(processor.combine),
        nanoseconds(processor.block)
    )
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
            Fit::new(&measured, Detail::Latency).star_keys(0.0)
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
}
