//! The JSON of `xsim explain`, which is also a summary's `explanation`.
//!
//! Users keep these files: fields are only ever added, and each addition has a default.

use serde::{Deserialize, Serialize};

pub const SCHEMA: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Explanation {
    pub schema: u32,
    pub ranks: u32,
    pub network: String,
    pub model: String,
    pub simulated_seconds: f64,
    /// All of the conclusions, in plain sentences.
    pub verdict: String,
    /// The losses, the costliest first, and then compute if that is most of the run.
    pub findings: Vec<Finding>,
    pub critical_path: CriticalPath,
    pub efficiency: Efficiency,
    pub compute: Compute,
    /// The time if every message and MPI call cost nothing, and ranks still waited for each other.
    pub ideal_network_seconds: f64,
    /// Those with the most time in MPI first.
    pub sites: Vec<CallSite>,
    pub busiest_receiver: Option<Receiver>,
    /// Whether the `latency` model let a port carry more than its bandwidth allows.
    pub overloaded: bool,
    /// Only the `packet` model has links.
    pub busiest_links: Vec<BusyLink>,
    /// These two take replays.
    pub what_if: Option<WhatIf>,
    pub latency_tolerance: Option<Tolerance>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub kind: Kind,
    /// The share of the run's time that it accounts for.
    pub share: f64,
    pub text: String,
}

impl Finding {
    pub fn new(kind: Kind, share: f64, text: String) -> Finding {
        Finding { kind, share, text }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Compute,
    Imbalance,
    Serialisation,
    Latency,
    Bandwidth,
    Overhead,
    Congestion,
    Incast,
    Files,
}

/// The chain of compute and messages that ends with the last rank, each waiting for the one before.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CriticalPath {
    #[serde(flatten)]
    pub time: Parts,
    pub messages: u64,
    /// The costliest first, as are the sites.
    pub ranks: Vec<PathRank>,
    pub sites: Vec<PathSite>,
}

/// A time, and the five parts that add up to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Parts {
    pub seconds: f64,
    pub compute_seconds: f64,
    pub latency_seconds: f64,
    pub transfer_seconds: f64,
    pub overhead_seconds: f64,
    pub queueing_seconds: f64,
    /// How much of the latency, transfer and queueing is the file system's.
    pub file_seconds: f64,
}

impl Parts {
    pub fn named(&self) -> [(&'static str, f64); 5] {
        [
            ("compute", self.compute_seconds),
            ("latency", self.latency_seconds),
            ("transfer", self.transfer_seconds),
            ("overhead", self.overhead_seconds),
            ("queueing", self.queueing_seconds),
        ]
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PathRank {
    pub rank: u32,
    pub seconds: f64,
    pub compute_seconds: f64,
}

/// Compute belongs to the call that ends it, and a message to the call that waits for it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PathSite {
    #[serde(flatten)]
    pub place: Place,
    #[serde(flatten)]
    pub time: Parts,
    /// Of the path's messages that this call has started, wherever they are waited for.
    pub started_latency_seconds: f64,
    /// Their queueing included.
    pub started_transfer_seconds: f64,
}

/// A call in the program, as far as it is known.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(default)]
pub struct Place {
    /// The source file's name, without its folder.
    pub file: Option<String>,
    pub line: Option<u32>,
    pub function: Option<String>,
    /// Such as `MPI_Send`, or [`Place::EXIT`].
    pub call: String,
    pub path: Option<String>,
    /// Given where there is no line.
    pub address: Option<String>,
}

impl Place {
    /// What ends a rank's last stretch of compute.
    pub const EXIT: &str = "exit";
}

/// Times are means over all ranks.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CallSite {
    #[serde(flatten)]
    pub place: Place,
    /// Over all ranks.
    pub count: u64,
    /// Before the call.
    pub compute_seconds: f64,
    /// In the call, until the last partner that it depends on has entered its own.
    pub waiting_seconds: f64,
    /// The rest of the call.
    pub moving_seconds: f64,
}

/// As the POP methodology defines them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Efficiency {
    pub load_balance: f64,
    pub serialisation: f64,
    pub transfer: f64,
    pub parallel: f64,
}

impl Efficiency {
    pub fn new(compute: &Compute, ideal_network: f64, run: f64) -> Efficiency {
        let ratio = |part: f64, whole: f64| if whole > 0.0 { part / whole } else { 1.0 };
        let load_balance = ratio(compute.mean_seconds, compute.max_seconds);
        let serialisation = ratio(compute.max_seconds, ideal_network);
        let transfer = ratio(ideal_network, run);
        Efficiency {
            load_balance,
            serialisation,
            transfer,
            parallel: load_balance * serialisation * transfer,
        }
    }

    pub fn named(&self) -> [(&'static str, f64); 4] {
        [
            ("load balance", self.load_balance),
            ("serialisation", self.serialisation),
            ("transfer", self.transfer),
            ("parallel", self.parallel),
        ]
    }
}

/// The ranks' total times outside MPI.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Compute {
    pub mean_seconds: f64,
    pub max_seconds: f64,
    pub slowest_rank: u32,
    /// The ranks in the top quarter between the mean and the most, the slowest included.
    pub slow_ranks: u32,
    /// Where its compute on the critical path exceeds the mean rank's by most.
    pub slowest_before: Option<Place>,
}

/// The rank whose incoming messages cost the critical path most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Receiver {
    pub rank: u32,
    /// The path's transfer and queueing of messages to it, and its overhead.
    pub seconds: f64,
    pub bytes: u64,
    /// Its bytes or its messages, whichever gives more, over the mean rank's.
    pub times_the_mean: f64,
    /// Exact in a run of up to 64 ranks.
    pub senders_at_least: u32,
    /// No sender has a greater share of its traffic.
    pub one_sender_at_most: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct BusyLink {
    pub from: String,
    pub to: String,
    pub level: u32,
    /// The share of the time that it was sending.
    pub link_use: f64,
}

/// The run's time under each change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct WhatIf {
    /// A replay's, which differs from a direct run's only if the program's calls depend on time.
    pub unchanged_seconds: f64,
    pub no_latency_seconds: f64,
    pub unlimited_bandwidth_seconds: f64,
    pub even_work_seconds: f64,
}

impl WhatIf {
    pub fn named(&self) -> [(&'static str, f64); 3] {
        [
            ("no latency", self.no_latency_seconds),
            ("unlimited bandwidth", self.unlimited_bandwidth_seconds),
            ("even work", self.even_work_seconds),
        ]
    }
}

/// How much latency each link of one level can gain before the run is 1% and 5% slower. A figure is
/// null if links as slow as the whole run do not slow it so much.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tolerance {
    /// From one: the outermost that lies between any two ranks.
    pub level: u32,
    pub link_latency_seconds: f64,
    /// Whether links of another latency gain in proportion to it, rather than as much.
    pub in_proportion: bool,
    pub one_percent_seconds: Option<f64>,
    pub five_percent_seconds: Option<f64>,
}
