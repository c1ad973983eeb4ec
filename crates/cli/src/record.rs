//! The result of one run of a program, as sweeps store it and reports read it.

use fnv::FnvHasher;
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::hash::Hasher;
use xsim_network::text::canonical_name;
use xsim_options::summary::{Role, Summary};

/// A sweep's table of all the runs in its folder.
pub const CSV: &str = "results.csv";
/// The extension under which a sweep keeps the record of a run that failed.
pub const FAILED: &str = "failed";
/// That of a partial summary, which stays only if the sweep was stopped with its run.
pub const PARTIAL: &str = "partial";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    #[serde(flatten)]
    pub summary: Summary,
    #[serde(default)]
    pub sweep: Option<Origin>,
}

/// What a sweep knows about a run, and the library does not.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    /// The program and its arguments as typed, the same for all rank counts.
    pub command: String,
    /// The user's label, or the network as typed.
    pub label: String,
    /// The library's other flags.
    pub flags: String,
    /// Of the contents of the program, the network's file and the input.
    pub fingerprint: String,
    /// Why the run failed, if it did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
}

impl Record {
    /// `None` if the file is missing or holds something else.
    pub fn read(path: &std::path::Path) -> Option<Record> {
        serde_json::from_slice(&std::fs::read(path).ok()?).ok()
    }

    pub fn command(&self) -> String {
        let words = [
            std::slice::from_ref(&self.summary.program),
            &self.summary.arguments,
        ];
        self.sweep
            .as_ref()
            .map_or_else(|| words.concat().join(" "), |origin| origin.command.clone())
    }

    /// Names the network, if possible in a way that does not change with the rank count.
    pub fn label(&self) -> String {
        let summary = &self.summary;
        let label = (self.sweep.as_ref().map(|origin| &origin.label))
            .or(summary.network_name.as_ref())
            .or(summary.setup.as_ref().map(|setup| &setup.network));
        label.unwrap_or(&summary.network).clone()
    }

    /// Why the run's figures are not those of the whole program, if they are not.
    pub fn error(&self) -> Option<String> {
        let status = Some(self.summary.exit_status).filter(|&status| status != 0);
        (self.sweep.as_ref().and_then(|origin| origin.error.clone()))
            .or_else(|| Some(self.summary.partial.as_ref()?.cause.clone()))
            .or_else(|| Some(format!("the program ended with status {}", status?)))
    }

    /// The value of an option that was not at its default.
    pub fn option(&self, name: &str) -> Option<&str> {
        let setup = self.summary.setup.as_ref()?;
        setup.options.get(name).map(String::as_str)
    }

    /// A short digest of the program and its own libraries.
    pub fn build(&self) -> Option<String> {
        let files = self.summary.setup.as_ref()?.files.iter();
        let code = files.filter(|file| file.role != Role::Data);
        let digests = BTreeSet::from_iter(code.map(|file| &file.digest));
        let mut hasher = FnvHasher::default();
        digests.iter().for_each(|it| hasher.write(it.as_bytes()));
        // The letter keeps a spreadsheet from taking it for a number.
        Some(format!("b{:08x}", hasher.finish() as u32))
    }

    /// The share of the mean rank's time that it spent in MPI calls.
    pub fn mpi_share(&self) -> Option<f64> {
        let in_calls = self.mean_mpi_seconds();
        let total = in_calls + self.summary.compute.mean_seconds;
        (total > 0.0).then(|| in_calls / total)
    }

    pub fn mean_mpi_seconds(&self) -> f64 {
        self.summary
            .calls
            .iter()
            .fold(0.0, |sum, call| sum + call.time.mean_seconds)
    }
}

/// `latency` for `1.Latency`.
pub fn setting_name(key: &str) -> String {
    let key = canonical_name(key);
    key.strip_prefix("1.").unwrap_or(&key).to_owned()
}
