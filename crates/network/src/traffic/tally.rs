//! What one process counts of a run, and the result that all the counts make.

use super::settling::{Half, judge};
use super::{Experiment, Run};
use crate::packet::{Usage, gather};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use xsim_pdes::{Link, Time};

/// Each power of two has 2^10 bins, so that a percentile is within 0.1%.
const PRECISION_BITS: u32 = 10;

#[inline]
fn bin_of(latency: u64) -> usize {
    let dropped = (latency | 1).ilog2().saturating_sub(PRECISION_BITS);
    ((dropped as usize) << PRECISION_BITS) + (latency >> dropped) as usize
}

fn least_in(bin: usize) -> u64 {
    let dropped = (bin >> PRECISION_BITS).saturating_sub(1);
    ((bin - (dropped << PRECISION_BITS)) as u64) << dropped
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Tally {
    pub injected: u64,
    pub in_flight: u64,
    delivered: u64,
    /// Packets that arrive at or after this time are still in flight.
    end: u64,
    /// The rest is about the packets that arrive in this time.
    measured: Range<u64>,
    latencies: Vec<u64>,
    halves: [Half; 2],
    min_latency: u64,
    max_latency: u64,
    total_hops: u64,
    max_hops: u32,
}

impl Tally {
    pub fn new(measured: Range<u64>, end: u64) -> Tally {
        Tally {
            injected: 0,
            in_flight: 0,
            delivered: 0,
            end,
            latencies: vec![0; bin_of(measured.end) + 1],
            measured,
            halves: Default::default(),
            min_latency: u64::MAX,
            max_latency: 0,
            total_hops: 0,
            max_hops: 0,
        }
    }

    #[inline]
    pub fn deliver(&mut self, created: u64, arrival: u64, hops: u32) {
        if arrival >= self.end {
            self.in_flight += 1;
            return;
        }
        self.delivered += 1;
        if self.measured.contains(&arrival) {
            let latency = arrival - created;
            self.latencies[bin_of(latency)] += 1;
            let is_late = arrival - self.measured.start >= self.measured.end - arrival;
            let half = &mut self.halves[usize::from(is_late)];
            half.packets += 1;
            half.total_latency += u128::from(latency);
            self.min_latency = self.min_latency.min(latency);
            self.max_latency = self.max_latency.max(latency);
            self.total_hops += u64::from(hops);
            self.max_hops = self.max_hops.max(hops);
        }
    }

    fn merge(mut self, other: Tally) -> Tally {
        self.injected += other.injected;
        self.in_flight += other.in_flight;
        self.delivered += other.delivered;
        (self.latencies.iter_mut().zip(other.latencies)).for_each(|(sum, count)| *sum += count);
        for (half, other) in self.halves.iter_mut().zip(other.halves) {
            half.packets += other.packets;
            half.total_latency += other.total_latency;
        }
        self.min_latency = self.min_latency.min(other.min_latency);
        self.max_latency = self.max_latency.max(other.max_latency);
        self.total_hops += other.total_hops;
        self.max_hops = self.max_hops.max(other.max_hops);
        self
    }

    /// The latency of the `nth` fastest packet, from 1.
    fn nth_latency(&self, nth: u64) -> u64 {
        let mut seen = 0;
        let reaches = |count: &u64| {
            seen += count;
            seen >= nth
        };
        let bin = self.latencies.iter().position(reaches);
        bin.map_or(0, least_in).max(self.min_latency)
    }

    /// All processes call it together.
    pub fn into_run(
        self,
        experiment: &Experiment,
        load: f64,
        usage: Usage,
        link: &mut Link,
    ) -> Run {
        let all = gather(&self, Tally::merge, link);
        let count: u64 = all.latencies.iter().sum();
        let seconds = |picos| (count > 0).then(|| Time::from_picos(picos).seconds());
        let percentile =
            |share: f64| seconds(all.nth_latency((count as f64 * share).ceil() as u64));
        let mean = |total: f64| (count > 0).then(|| total / count as f64);
        let node_time =
            f64::from(experiment.network.ranks()) * (all.measured.end - all.measured.start) as f64;
        let total_latency: u128 = all.halves.iter().map(|half| half.total_latency).sum();
        let offered = load * node_time / experiment.packet_time();
        Run {
            load,
            throughput: count as f64 * experiment.packet_time() / node_time,
            mean_latency_seconds: mean(total_latency as f64 * Time::PICOSECOND.seconds()),
            min_latency_seconds: seconds(all.min_latency),
            p50_latency_seconds: percentile(0.5),
            p90_latency_seconds: percentile(0.9),
            p99_latency_seconds: percentile(0.99),
            p999_latency_seconds: percentile(0.999),
            max_latency_seconds: seconds(all.max_latency),
            mean_hops: mean(all.total_hops as f64),
            max_hops: (count > 0).then_some(all.max_hops),
            packets_injected: all.injected,
            packets_delivered: all.delivered,
            packets_in_flight: all.in_flight,
            unsettled: judge(experiment, offered / 2.0, all.halves),
            usage,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_within_a_thousandth() {
        let mut tally = Tally::new(0..u64::MAX, u64::MAX);
        (1..=3000u64).for_each(|n| tally.deliver(0, n.pow(5), 1));
        for nth in 1..=3000u64 {
            let (found, exact) = (tally.nth_latency(nth), nth.pow(5));
            assert!(found <= exact && exact - found <= exact / 1000, "{nth}");
        }
    }
}
