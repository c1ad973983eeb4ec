//! What a trace does not tell, and the warnings about it.

use std::collections::BTreeMap;

/// Times are worth a warning from this share of the traced run.
const NOTABLE: f64 = 0.001;

#[derive(Default)]
pub struct Losses {
    /// The picoseconds of calls that have no records, by name.
    kept: BTreeMap<String, u128>,
    /// The picoseconds between tests that follow each other.
    pub polling: u128,
    pub unmatched: u64,
    pub guessed_receives: u64,
    pub guessed_ends: u64,
    /// Nonblocking ones that were recorded only in part.
    pub collectives: u64,
    pub spread_alltoalls: u64,
    pub on_other_threads: u64,
    pub gaps: u64,
}

impl Losses {
    pub fn keep_time(&mut self, call: &str, picos: u64) {
        *self.kept.entry(call.to_owned()).or_default() += u128::from(picos);
    }

    /// `total` is the time of all ranks together.
    pub fn warnings(&self, total: u128) -> Vec<String> {
        let share = |picos: u128| picos as f64 / total.max(1) as f64;
        // These make ranks wait for each other, however little time they took.
        let exchanges = |name: &str| {
            ["MPI_Sendrecv", "MPI_Scan", "MPI_Exscan"]
                .iter()
                .any(|it| name.starts_with(it))
        };
        let kept = self
            .kept
            .iter()
            .filter(|(name, picos)| exchanges(name) || share(**picos) >= NOTABLE);
        let (names, times): (Vec<_>, Vec<_>) =
            kept.map(|(name, &picos)| (name.as_str(), picos)).unzip();
        let mut warnings = Vec::new();
        if !names.is_empty() {
            warnings.push(format!(
                "the trace has no messages for calls of {}, so they keep their traced time on any network ({:.1}% of the traced run)",
                names.join(", "),
                100.0 * share(times.iter().sum())
            ));
        }
        if share(self.polling) >= NOTABLE {
            warnings.push(format!(
                "the time between repeated tests counts as compute, though it may have been waiting ({:.1}% of the traced run)",
                100.0 * share(self.polling)
            ));
        }
        let counted = [
            (
                self.guessed_receives,
                "receives whose sender the trace lacks took the messages that fit best",
            ),
            (
                self.guessed_ends,
                "requests whose end the trace lacks were ended in the likeliest wait",
            ),
            (
                self.unmatched,
                "sends and receives with no partner in the trace were left out",
            ),
            (
                self.collectives,
                "nonblocking collectives that the trace has only in part were left out",
            ),
            (
                self.spread_alltoalls,
                "all-to-alls of which the trace has only each rank's totals were spread over all pairs",
            ),
            (
                self.on_other_threads,
                "messages and collectives of threads other than the main ones were left out",
            ),
            (
                self.gaps,
                "spans in which tracing was switched off count as compute",
            ),
        ];
        let counted = counted.into_iter().filter(|&(count, _)| count > 0);
        warnings.extend(counted.map(|(count, what)| format!("{what} ({count} in all)")));
        warnings
    }
}
