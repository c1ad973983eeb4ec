//! `-xsim-explain`: all of an explanation that takes no replay.

use xsim_base::failure::say;
use xsim_base::{network, options};
use xsim_engine::with_link;
use xsim_explain::{Explanation, SILENT_VARIABLE};
use xsim_observe::dependencies;
use xsim_options::summary::Summary;

pub(super) fn start(process: usize, local_ranks: u32) {
    if is_wanted() {
        dependencies::start(process, local_ranks);
    }
}

fn is_wanted() -> bool {
    let repetition = options().repetition.as_ref();
    options().explain && repetition.is_none_or(|repetition| repetition.is_last())
}

/// For every native process to call, once all ranks have ended.
pub(super) fn gather() -> Option<Result<Explanation, String>> {
    is_wanted().then(|| with_link(|link| dependencies::conclude(&mut |own| link.all_gather(own))))
}

/// Draws the conclusions, puts them into the summary, and prints them. Returns an exit status.
pub(super) fn present(
    explained: Result<Explanation, String>,
    summary: &mut Summary,
    overloaded: bool,
) -> i32 {
    let mut explanation = match explained {
        Ok(explanation) => explanation,
        Err(cause) => {
            say(&format!("xsim: the run cannot be explained: {cause}\n"));
            return 1;
        }
    };
    explanation.network = network().to_string();
    explanation.model = summary.model.clone();
    explanation.overloaded = overloaded;
    let links = summary
        .congestion
        .as_ref()
        .map(|usage| usage["busiest_links"].clone());
    let links = links.and_then(|links| serde_json::from_value(links).ok());
    explanation.busiest_links = links.unwrap_or_default();
    explanation.judge();
    if std::env::var_os(SILENT_VARIABLE).is_none() {
        say(&format!(
            "\n{explanation}\nxsim run --explain also replays the run, to find what would help.\n"
        ));
    }
    summary.explanation = Some(serde_json::json!(explanation));
    0
}
