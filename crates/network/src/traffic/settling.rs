//! How long a network takes to reach a steady state, and the signs that a run has not.

use super::Experiment;
use crate::Network;
use serde::{Deserialize, Serialize};
use std::fmt;
use xsim_pdes::Time;

const LEAST_WARMUP: u64 = 20_000_000;
const LEAST_MEASURED: u64 = 200_000_000;
/// A link could carry this many packets in each part, which lets its buffers fill a few times.
const WARMUP_PACKETS: u64 = 900;
const MEASURED_PACKETS: u64 = 9000;
/// Without a warm-up of its own, at least this part of a given duration is one.
const WARMUP_DIVISOR: u64 = 11;
const SAMPLED_PAIRS: u64 = 256;
/// Odd, and near 2^32 over the golden ratio, so that its multiples spread evenly.
const SPREAD: u64 = 0x9E37_79B9;

/// The halves of a settled run differ by less than these shares, or by what chance explains.
const THROUGHPUT_DRIFT: f64 = 0.02;
const LATENCY_DRIFT: f64 = 0.2;
const DEVIATIONS: f64 = 4.0;
const PACKETS_FOR_A_MEAN: f64 = 100.0;

/// Why a run's figures depend on when it was measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Unsettled {
    Empty,
    Filling,
    Queueing,
}

impl fmt::Display for Unsettled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Unsettled::Empty => "no packet arrived while it was measured; raise --duration",
            Unsettled::Filling => {
                "the network was still filling when the warm-up ended, so the throughput is too \
                 low; raise --warmup and --duration"
            }
            Unsettled::Queueing => {
                "queues were still growing, so its figures depend on --duration; the load is \
                 near or above what the network carries"
            }
        })
    }
}

/// The packets that arrived in one half of the measured time.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Half {
    pub packets: u64,
    pub total_latency: u128,
}

fn packet_time(network: &Network) -> u64 {
    let levels = network.levels().iter();
    let times = levels.map(|level| level.bandwidth.transfer(level.packet).picos());
    times.max().unwrap_or(0)
}

/// About the longest that a packet takes through the idle network, in picoseconds.
fn crossing(network: &Network) -> u64 {
    let delays = network.levels().iter().map(|it| it.router_delay.picos());
    let hop = delays
        .max()
        .unwrap_or(0)
        .saturating_add(packet_time(network));
    let nodes = u64::from(network.ranks());
    let node = |index: u64| ((index * SPREAD % (1 << 32) * nodes) >> 32) as u32;
    let pairs = (1..=SAMPLED_PAIRS).map(|index| (node(index), node(index * index + 1)));
    let time = |(from, to)| {
        let path = network.path(from, to);
        (path.latency.picos()).saturating_add(path.hops.saturating_mul(hop))
    };
    let ends = (0, network.ranks() - 1);
    pairs.chain([ends]).map(time).max().unwrap_or(0)
}

/// The warm-up and the duration: those given, or else ones that suit `network`.
pub fn timing(network: &Network, warmup: Option<Time>, duration: Option<Time>) -> (Time, Time) {
    let two_digits = |picos: u64| {
        let step = 10u64.pow(picos.max(10).ilog10() - 1);
        picos.div_ceil(step).saturating_mul(step)
    };
    // A detour may be twice as long as the shortest way.
    let needed = two_digits(crossing(network).saturating_mul(2));
    let packets = |count| two_digits(packet_time(network).saturating_mul(count));
    let measured = LEAST_MEASURED
        .max(packets(MEASURED_PACKETS))
        .max(needed.saturating_mul(2));
    let usual = (needed.max(LEAST_WARMUP).max(packets(WARMUP_PACKETS))).saturating_add(measured);
    let (warmup, duration) = match (warmup.map(Time::picos), duration.map(Time::picos)) {
        (Some(warmup), Some(duration)) => (warmup, duration),
        (None, Some(duration)) => (
            (duration / WARMUP_DIVISOR).max(needed.min(duration / 2)),
            duration,
        ),
        (Some(warmup), None) if warmup <= usual / 2 => (warmup, usual),
        (Some(warmup), None) => (warmup, warmup.saturating_add(measured)),
        (None, None) => (usual - measured, usual),
    };
    (Time::from_picos(warmup), Time::from_picos(duration))
}

/// `offered` is how many packets the nodes create in half of the measured time, on average.
pub(super) fn judge(experiment: &Experiment, offered: f64, halves: [Half; 2]) -> Option<Unsettled> {
    let [first, second] = halves.map(|half| half.packets as f64);
    let [early, late] = halves.map(|half| half.total_latency as f64 / half.packets as f64);
    let exceeds = |more: f64, less: f64| {
        more - less > (THROUGHPUT_DRIFT * more).max(DEVIATIONS * (more + less).sqrt())
    };
    let is_early = experiment.warmup.picos() < crossing(&experiment.network);
    let is_short = exceeds(2.0 * offered, first + second);
    let grows = first.min(second) >= PACKETS_FOR_A_MEAN && late > early * (1.0 + LATENCY_DRIFT);
    if first + second == 0.0 {
        Some(Unsettled::Empty)
    } else if is_early && is_short || exceeds(second, first) && !grows {
        Some(Unsettled::Filling)
    } else {
        (grows || is_short).then_some(Unsettled::Queueing)
    }
}
