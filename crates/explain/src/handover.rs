//! What the library leaves for the command that has started it, and that will make the replays.

use serde::{Deserialize, Serialize};
use std::ffi::OsString;

#[derive(Serialize, Deserialize)]
pub struct Handover<Summary> {
    /// With its explanation so far. The library has neither printed that nor written the summary.
    pub summary: Summary,
    /// Both are absolute.
    pub summary_file: Option<OsString>,
    pub recording: Option<OsString>,
    /// Outermost first.
    pub levels: Vec<Links>,
}

/// Not a flag: the command sets it to the file that it wants.
pub const HANDOVER_VARIABLE: &str = "XSIM_EXPLANATION_TO";

/// One level of the network.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Links {
    pub kind: String,
    pub latency_seconds: f64,
    /// The keys that were given, with their values.
    pub given: Vec<(String, String)>,
    /// Whether it is the outermost that lies between any two ranks.
    pub is_outermost_in_use: bool,
}
