//! Synthetic traffic on the packet model: every node sends single packets at Poisson times.

mod nodes;
mod settling;
mod simulation;
mod tally;

pub use settling::{Unsettled, timing};

use crate::packet::{Layout, Usage};
use crate::text::choose;
use crate::{Network, SpecError};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;
use xsim_pdes::{ClockOverflow, Link, LookaheadViolation, Time, Transport};

/// Who sends to whom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Pattern {
    /// Each packet goes to any other node.
    Uniform,
    /// Each node sends to the next.
    Neighbor,
    /// A permutation that is hard on the topology's minimal routing.
    Worst,
}

const PATTERNS: [(&str, Pattern); 3] = [
    ("uniform", Pattern::Uniform),
    ("neighbor", Pattern::Neighbor),
    ("worst", Pattern::Worst),
];

impl FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Pattern, String> {
        let aliases = [
            ("neighbour", Pattern::Neighbor),
            ("worst-case", Pattern::Worst),
        ];
        choose("pattern", text, &aliases).or_else(|_| choose("pattern", text, &PATTERNS))
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(PATTERNS[*self as usize].0)
    }
}

#[derive(Clone, Debug)]
pub struct Experiment {
    /// Every place in it holds a node.
    pub network: Network,
    pub pattern: Pattern,
    /// What each node offers, as fractions of its link's rate. Each is a run of its own.
    pub loads: Vec<f64>,
    /// Includes the warm-up.
    pub duration: Time,
    pub warmup: Time,
    pub seed: u64,
    /// Whether to go on after `duration`, with no new packets, until the network is empty.
    pub drain: bool,
}

/// The results of an [`Experiment`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Results {
    pub network: String,
    pub nodes: u32,
    pub pattern: Pattern,
    pub packet_bytes: u64,
    pub duration_seconds: f64,
    pub warmup_seconds: f64,
    pub seed: u64,
    pub runs: Vec<Run>,
}

/// Throughput, latency and hops are those of the packets delivered between the warm-up and the end;
/// there may be none. Latency counts from a packet's creation. The three counts cover the whole run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub load: f64,
    pub throughput: f64,
    pub mean_latency_seconds: Option<f64>,
    pub min_latency_seconds: Option<f64>,
    pub p50_latency_seconds: Option<f64>,
    pub p90_latency_seconds: Option<f64>,
    pub p99_latency_seconds: Option<f64>,
    pub p999_latency_seconds: Option<f64>,
    pub max_latency_seconds: Option<f64>,
    pub mean_hops: Option<f64>,
    pub max_hops: Option<u32>,
    /// Those that left their nodes.
    pub packets_injected: u64,
    pub packets_delivered: u64,
    /// Counted where they are, and not as the difference of the other two.
    pub packets_in_flight: u64,
    /// `None` if the run was in a steady state while it was measured.
    #[serde(default)]
    pub unsettled: Option<Unsettled>,
    #[serde(flatten)]
    pub usage: Usage,
}

#[derive(Debug, thiserror::Error)]
pub enum TrafficError {
    #[error(transparent)]
    Input(#[from] SpecError),
    #[error(transparent)]
    Clock(#[from] ClockOverflow),
    #[error(transparent)]
    Lookahead(#[from] LookaheadViolation),
}

impl Experiment {
    /// Finds every fault in the input, without running anything, and returns its warnings.
    pub fn check(&self) -> Result<Vec<String>, SpecError> {
        let (network, duration, warmup) = (&self.network, self.duration, self.warmup);
        let bad_load = self
            .loads
            .iter()
            .find(|&&load| !(load > 0.0 && load <= 1.0));
        Err(SpecError::new(if network.levels().is_empty() {
            "the network `none` has no links to carry traffic".to_owned()
        } else if network.ranks() < 2 {
            format!("traffic needs two nodes, but there is only one in {network}")
        } else if network.ranks() < network.capacity() {
            format!("traffic needs a node in every place of {network}")
        } else if let Some(load) = bad_load {
            format!("a load is a fraction of a link's rate, above 0 and at most 1, not {load}")
        } else if warmup >= duration {
            format!("the duration ({duration}) includes the warm-up ({warmup}), so must be longer")
        } else {
            return Layout::new(network, self.seed).map(|layout| layout.warnings());
        }))
    }

    /// The smallest of the levels' packets.
    fn packet_bytes(&self) -> u64 {
        let levels = self.network.levels().iter();
        levels.map(|level| level.packet).fold(u64::MAX, u64::min)
    }

    /// The time that a node's link takes for a packet.
    fn packet_time(&self) -> f64 {
        let levels = self.network.levels();
        let bandwidth = levels[levels.len() - 1].bandwidth;
        bandwidth.transfer(self.packet_bytes()).picos() as f64
    }

    /// Runs this process's share, and returns the same results on every process. `progress` is told
    /// the index of the present load and the simulated time.
    pub fn run(
        &self,
        transport: Box<dyn Transport>,
        progress: impl FnMut(usize, Time),
    ) -> Result<Results, TrafficError> {
        self.run_and_report(transport, progress, |_| {})
    }

    /// As [`Experiment::run`], and shows `report` each run as it ends.
    pub fn run_and_report(
        &self,
        transport: Box<dyn Transport>,
        mut progress: impl FnMut(usize, Time),
        mut report: impl FnMut(&Run),
    ) -> Result<Results, TrafficError> {
        self.check()?;
        let lookahead = Layout::new(&self.network, self.seed)?.lookahead();
        let mut link = Link::new(transport, Time::from_picos(lookahead));
        let mut runs = Vec::new();
        for (index, &load) in self.loads.iter().enumerate() {
            runs.push(simulation::run(self, load, &mut link, |now| {
                progress(index, now)
            })?);
            report(&runs[index]);
            link.restart();
        }
        Ok(Results {
            network: self.network.to_string(),
            nodes: self.network.ranks(),
            pattern: self.pattern,
            packet_bytes: self.packet_bytes(),
            duration_seconds: self.duration.seconds(),
            warmup_seconds: self.warmup.seconds(),
            seed: self.seed,
            runs,
        })
    }
}
