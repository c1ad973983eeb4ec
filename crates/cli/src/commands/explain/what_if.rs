//! Replays a run with each change that might help, and with more and more latency.

use super::changes;
use super::children::{Children, Replay};
use crate::failure::Result;
use crate::output::progress_bar;
use xsim_explain::tolerance::Search;
use xsim_explain::words::time;
use xsim_explain::{Explanation, Links, Tolerance, WhatIf};

const USUAL_REPLAYS: u64 = 8;
/// Most messages cross at least so many links.
const LINKS_OF_A_MESSAGE: f64 = 2.0;

/// What has been found stays, if a replay fails.
pub fn add(
    explanation: &mut Explanation,
    levels: &[Links],
    replay: &Replay,
    children: &mut Children,
) -> Result {
    let progress = progress_bar(USUAL_REPLAYS).with_message("replaying, to find what would help");
    let mut time_with = |settings: Vec<String>, is_even: bool| {
        let mut command = replay.without_outputs()?;
        command.args(settings.iter().map(|setting| format!("--set={setting}")));
        command.envs(is_even.then_some(("XSIM_EVEN_WORK", "1")));
        progress.inc(1);
        children.time(&mut command)
    };
    let run = explanation.simulated_seconds;
    let unchanged = match replay.is_what_was_explained {
        true => run,
        false => time_with(Vec::new(), false)?,
    };
    if (unchanged - run).abs() > 0.01 * run {
        let (unchanged, run) = (time(unchanged), time(run));
        progress.suspend(|| eprintln!(
            "xsim: warning: the program's calls depend on time, so that a replay takes {unchanged} \
             rather than {run}; compare the what-ifs with that"
        ));
    }
    explanation.what_if = Some(WhatIf {
        unchanged_seconds: unchanged,
        no_latency_seconds: time_with(changes::no_latency(levels), false)?,
        unlimited_bandwidth_seconds: time_with(changes::unlimited_bandwidth(levels), false)?,
        even_work_seconds: match explanation.compute.max_seconds > 0.0 {
            true => time_with(Vec::new(), true)?,
            false => unchanged,
        },
    });
    let in_use = (1..).zip(levels).find(|level| level.1.is_outermost_in_use);
    let Some((level, links)) = in_use.filter(|_| unchanged > 0.0) else {
        return Ok(());
    };
    let in_proportion = changes::grows_in_proportion(links);
    if in_proportion && links.latency_seconds == 0.0 {
        return Ok(());
    }
    let crossings = LINKS_OF_A_MESSAGE * explanation.critical_path.messages as f64;
    let mut search = Search::new(unchanged, crossings, |added| {
        time_with(changes::added_latency((level, links), added), false)
    });
    explanation.latency_tolerance = Some(Tolerance {
        level,
        link_latency_seconds: links.latency_seconds,
        in_proportion,
        one_percent_seconds: search.tolerance(0.01)?,
        five_percent_seconds: search.tolerance(0.05)?,
    });
    Ok(())
}
