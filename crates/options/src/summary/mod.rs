//! The JSON document that `-xsim-summary` writes.
//!
//! Users keep these files: fields are only ever added, and each addition has a default.

mod setup;
mod source;

pub use setup::{Setup, network_files};
pub use source::{Role, Source};

use serde::{Deserialize, Serialize};

pub const SCHEMA: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub schema: u32,
    pub ranks: u32,
    /// The network's full specification.
    pub network: String,
    /// The latest clock of any rank, at its end.
    pub simulated_seconds: f64,
    pub wall_seconds: f64,
    /// Messages between ranks, those inside collectives included.
    pub messages: u64,
    pub bytes: u64,
    /// From the sending of a message to the arrival of its last byte.
    pub mean_latency_seconds: f64,
    #[serde(default)]
    pub program: String,
    #[serde(default)]
    pub arguments: Vec<String>,
    #[serde(default)]
    pub model: String,
    /// The factor on measured compute time, or null if none was charged.
    #[serde(default)]
    pub cpu: Option<f64>,
    #[serde(default)]
    pub native_processes: u32,
    #[serde(default)]
    pub exit_status: i32,
    /// The sum of the native processes' peaks.
    #[serde(default)]
    pub peak_memory_bytes: u64,
    /// Time outside MPI calls, sleep included.
    #[serde(default)]
    pub compute: Spread,
    /// The costliest first.
    #[serde(default)]
    pub calls: Vec<CallTime>,
    #[serde(default)]
    pub collectives: Vec<AlgorithmUse>,
    #[serde(default)]
    pub message_sizes: Vec<SizeBucket>,
    #[serde(default)]
    pub matrix: Matrix,
    /// What a contended network model measured.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub congestion: Option<serde_json::Value>,
    /// The short name that the network's file or preset gives itself.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub network_name: Option<String>,
    /// Absent if compute time was not measured.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub host_noise: Option<HostNoise>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repeat: Option<Repeat>,
    /// The specification of the simulated noise.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub noise: Option<String>,
    /// Each `KEY=VALUE` of `--set`, in order. `network` has them applied.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub settings: Vec<String>,
    /// Which place each rank got: `block`, `cyclic`, `random:SEED` or `@FILE`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub map: Option<String>,
    /// The most ranks that a node has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ppn: Option<u32>,
    /// The nodes that hold a rank.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nodes: Option<u32>,
    /// Absent if the network does not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub network_validated: Option<bool>,
    /// Absent from the summaries of 0.1.0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub setup: Option<Setup>,
    /// The folder of the recording, if the program itself did not run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub replayed_from: Option<String>,
    /// What `xsim explain --json` prints.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub explanation: Option<serde_json::Value>,
    /// Only in the summary of a run that did not reach its end.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub partial: Option<Partial>,
}

/// Why a run stopped, and how much of it the other fields cover.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Partial {
    /// The first line of the simulator's message.
    pub cause: String,
    /// The ranks whose calls and messages are counted. A native process may die without a word.
    pub counted_ranks: u32,
    /// Those of them whose clocks could be read, for `compute` and `simulated_seconds`.
    pub timed_ranks: u32,
    /// The raw counts, for as long as other native processes may add theirs.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pending: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct HostNoise {
    pub filter: bool,
    /// A rank's measured compute time, and what the filter and repeats took from it, on average.
    pub measured_seconds: f64,
    pub removed_seconds: f64,
    /// An estimate of how much of the simulated time may still be noise.
    pub doubtful_seconds: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Repeat {
    /// Of each run, with the least times up to that one.
    pub simulated_seconds: Vec<f64>,
    /// How much of the last run's compute time the run before it had too.
    pub matched_share: f64,
}

/// How a total for each rank varies over the ranks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    pub min_seconds: f64,
    pub mean_seconds: f64,
    pub max_seconds: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CallTime {
    pub name: String,
    /// Over all ranks.
    pub count: u64,
    #[serde(flatten)]
    pub time: Spread,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AlgorithmUse {
    pub operation: String,
    pub algorithm: String,
    /// Over all ranks.
    pub count: u64,
}

/// The messages of `min_bytes` to `max_bytes`, both included. Empty buckets are left out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SizeBucket {
    pub min_bytes: u64,
    pub max_bytes: u64,
    pub messages: u64,
}

/// Who sent how much to whom, as `[sender's bin][receiver's bin]`, in at most 64 bins a side.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Matrix {
    pub ranks_per_bin: u32,
    pub messages: Vec<Vec<u64>>,
    pub bytes: Vec<Vec<u64>>,
}
