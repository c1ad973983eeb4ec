//! Draws conclusions from an explanation's figures.
//!
//! A run's time is the mean rank's compute and three losses: to uneven work, to serialisation and
//! to the network. The critical path divides the last further, and says where each arises.

mod network;
mod phrases;
mod work;

use crate::words::percent;
use crate::{Explanation, Finding};
use phrases::{NOTABLE, Run};

const MOST_LOSSES: usize = 3;
/// From this parallel efficiency on, the verdict says where the compute is.
const MOSTLY_COMPUTE: f64 = 0.8;

impl Explanation {
    /// Writes the findings and the verdict anew.
    pub fn judge(&mut self) {
        let findings = findings(&Run(self));
        let texts = findings.iter().map(|finding| finding.text.clone());
        self.verdict = Vec::from_iter(texts.chain(remarks(self))).join(" ");
        self.findings = findings;
    }
}

fn findings(run: &Run) -> Vec<Finding> {
    let mut findings = vec![work::imbalance(run), work::serialisation(run)];
    findings.extend(network::findings(run));
    findings.retain(|finding| finding.share >= NOTABLE);
    findings.sort_by(|a, b| b.share.total_cmp(&a.share));
    findings.truncate(MOST_LOSSES);
    let is_mostly_compute = run.efficiency.parallel >= MOSTLY_COMPUTE || findings.is_empty();
    if is_mostly_compute && run.compute.max_seconds > 0.0 {
        findings.push(work::compute(run, findings.is_empty()));
    }
    findings
}

fn remarks(run: &Explanation) -> Vec<String> {
    let mut remarks = Vec::new();
    let network = 1.0 - run.efficiency.transfer;
    if run.simulated_seconds == 0.0 {
        remarks.push("The run takes no simulated time.".to_owned());
    } else if run.compute.max_seconds == 0.0 {
        remarks.push("No compute time was charged, so this is the communication alone.".to_owned());
    } else if network < NOTABLE && !run.overloaded {
        let saving = percent(network);
        remarks.push(format!(
            "No network would help much: an ideal one would save {saving}."
        ));
    }
    if run.overloaded {
        remarks.push(
            "Ports carried more than they can, because messages never queue under the latency \
             model: explain it with --model loggp too."
                .to_owned(),
        );
    }
    remarks
}
