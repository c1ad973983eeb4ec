//! `-xsim-explain`: all of an explanation that takes no replay. The command adds the rest.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::OnceLock;
use xsim_base::failure::say;
use xsim_base::{context, network, options};
use xsim_engine::with_link;
use xsim_explain::{Explanation, HANDOVER_VARIABLE, Handover, Links};
use xsim_network::Level;
use xsim_observe::dependencies;
use xsim_options::output_file::OutputFile;
use xsim_options::summary::Summary;

/// Found at the start, since ranks may change the folder and the environment.
struct Paths {
    handover: OsString,
    summary: Option<OsString>,
    recording: Option<OsString>,
}

static FOR_COMMAND: OnceLock<Paths> = OnceLock::new();

pub(super) fn start(process: usize, local_ranks: u32) {
    let repetition = options().repetition.as_ref();
    if !options().explain || repetition.is_some_and(|repetition| !repetition.is_last()) {
        return;
    }
    dependencies::start(process, local_ranks);
    let absolute = |path: &Option<PathBuf>| Some(std::path::absolute(path.as_ref()?).ok()?.into());
    if let Some(handover) = std::env::var_os(HANDOVER_VARIABLE) {
        FOR_COMMAND.get_or_init(|| Paths {
            handover,
            summary: absolute(&options().summary),
            recording: absolute(&options().record),
        });
    }
}

/// For every native process to call, once all ranks have ended.
pub(super) fn gather() -> Option<Result<Explanation, String>> {
    let conclude = || with_link(|link| dependencies::conclude(&mut |own| link.all_gather(own)));
    dependencies::is_on().then(conclude)
}

/// Adds the explanation to the summary, and prints it. If the command is to do the printing, that
/// writes the summary too, and `file` is taken.
pub(super) fn present(
    explained: Result<Explanation, String>,
    overloaded: bool,
    summary: &mut Summary,
    file: &mut Option<OutputFile>,
) -> Result<(), String> {
    let links = (summary.congestion.as_ref()).map(|usage| usage["busiest_links"].clone());
    let links = links.and_then(|links| serde_json::from_value(links).ok());
    let mut explanation = Explanation {
        network: summary.network.clone(),
        model: summary.model.clone(),
        overloaded,
        busiest_links: links.unwrap_or_default(),
        ..explained?
    };
    explanation.judge();
    summary.explanation = Some(serde_json::json!(explanation));
    let Some(paths) = FOR_COMMAND.get() else {
        say(&format!(
            "\n{explanation}\nWhat would help takes replays: use xsim run --explain, with -j in \
             place of a launcher.\n"
        ));
        return Ok(());
    };
    let handover = serde_json::to_vec(&Handover {
        summary,
        summary_file: paths.summary.clone(),
        recording: paths.recording.clone(),
        levels: levels(),
    });
    let written = OutputFile::reserve(paths.handover.as_ref())
        .and_then(|file| file.write(&handover.expect("a summary is valid JSON")));
    written.map_err(|error| error.to_string())?;
    *file = None;
    Ok(())
}

fn levels() -> Vec<Links> {
    let crossed = (1..context::world_size()).filter_map(|rank| network().level_between(0, rank));
    let outermost = crossed.min();
    let links = |(index, level): (usize, &Level)| Links {
        kind: level.kind.to_owned(),
        latency_seconds: level.latency.seconds(),
        given: Vec::from_iter(
            (level.given.iter()).map(|(key, value)| (key.to_string(), value.clone())),
        ),
        is_outermost_in_use: outermost == Some(index),
    };
    network().levels().iter().enumerate().map(links).collect()
}
