//! `xsim explain`, and `--explain`: the library explains a run, and replays add what would help.

mod changes;
mod children;
mod what_if;

use crate::failure::{Failure, Result};
use crate::launch::{self, Processes};
use crate::library_flags::LibraryFlags;
use crate::output::{self, Format};
use children::{Children, Replay};
use rustix::process::{Signal, set_parent_process_death_signal};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;
use xsim_explain::{Explanation, HANDOVER_VARIABLE, Handover};
use xsim_options::Options;
use xsim_options::output_file::OutputFile;
use xsim_options::summary::Summary;

#[derive(clap::Args)]
pub struct Arguments {
    /// A recording, or an OTF2 archive
    #[arg(value_name = "DIR")]
    recording: PathBuf,
    #[command(flatten)]
    flags: LibraryFlags<true>,
    #[command(flatten)]
    processes: Processes,
    #[command(flatten)]
    format: Format,
}

pub fn run(arguments: Arguments) -> Result {
    arguments.flags.check()?;
    if launch::has_launcher() {
        return Err(Failure::bad_input(
            "explain starts several replays; use -j instead of mpirun",
        ));
    }
    let replay = Replay::new(&arguments.recording, arguments.flags.environment());
    let mut children = Children::new()?;
    let mut command = replay.command()?;
    command.args([
        "--explain",
        "--quiet",
        &format!("-j{}", arguments.processes.count),
    ]);
    let (mut status, handover) = children.explain(&mut command)?;
    if let Some(handover) = handover {
        let (explanation, is_whole) = complete(handover, &replay, &mut children)?;
        output::print(match arguments.format.json {
            true => serde_json::to_string_pretty(&explanation).map_err(Failure::failed)? + "\n",
            false => for_terminal(&explanation),
        })?;
        status = ExitStatus::from_raw(i32::from(!is_whole) << 8);
    } else if status.success() {
        return Err(Failure::failed("the replay has left no explanation"));
    }
    end(children, status)
}

/// For `run`, and for `replay` with its `recording`. If they are to explain, this starts the same
/// command again, completes its explanation, and ends the process as that has ended.
pub fn supervise_if_asked(flags: &LibraryFlags<true>, recording: Option<&Path>) -> Result {
    let variables = Vec::from_iter(flags.environment());
    let value = |name: &str| Some(variables.iter().find(|pair| pair.0 == name)?.1.clone());
    let (options, _) = Options::parse([], value)?;
    if !options.explain || launch::has_launcher() {
        return Ok(());
    } else if std::env::var_os(HANDOVER_VARIABLE).is_some() {
        return Ok(set_parent_process_death_signal(Some(Signal::TERM))?);
    }
    let mut children = Children::new()?;
    let mut command = children::xsim()?;
    command.args(launch::arguments().into_iter().skip(1));
    if recording.is_none() && options.record.is_none() {
        command.env("XSIM_RECORD", children.folder().join("recording"));
    }
    let (status, handover) = children.explain(&mut command)?;
    if let Some(handover) = handover {
        let recorded = PathBuf::from(handover.recording.clone().unwrap_or_default());
        let replay = match recording {
            Some(recording) => Replay::new(recording, variables),
            None => Replay::of_run(&recorded),
        };
        let (explanation, _) = complete(handover, &replay, &mut children)?;
        eprint!("\n{}", for_terminal(&explanation));
    }
    end(children, status)
}

/// Makes the replays, and writes the summary. Says whether they all succeeded.
fn complete(
    handover: Handover<Summary>,
    replay: &Replay,
    children: &mut Children,
) -> Result<(Explanation, bool)> {
    let Handover {
        mut summary,
        levels,
        ..
    } = handover;
    let measured = summary.explanation.take().unwrap_or_default();
    let mut explanation =
        serde_json::from_value::<Explanation>(measured).map_err(Failure::failed)?;
    let outcome = what_if::add(&mut explanation, &levels, replay, children);
    if let Err(failure) = &outcome {
        eprintln!(
            "xsim: warning: the replays that find what would help were not finished: {}",
            failure.message
        );
    }
    explanation.judge();
    summary.explanation = Some(serde_json::json!(explanation));
    if let Some(path) = handover.summary_file {
        let json = serde_json::to_string(&summary).map_err(Failure::failed)? + "\n";
        let written =
            OutputFile::reserve(path.as_ref()).and_then(|file| file.write(json.as_bytes()));
        written.map_err(Failure::failed)?;
    }
    Ok((explanation, outcome.is_ok()))
}

/// The names of files and functions come from a recording, which may hold anything.
fn for_terminal(explanation: &Explanation) -> String {
    let text = explanation.to_string();
    text.lines()
        .map(|line| output::printable(line) + "\n")
        .collect()
}

fn end(children: Children, status: ExitStatus) -> ! {
    let status = match children.finish() {
        true if matches!(status.code(), Some(0 | 1)) => ExitStatus::from_raw(Signal::INT.as_raw()),
        _ => status,
    };
    std::process::exit(status.code().unwrap_or(128 + status.signal().unwrap_or(0)))
}
