//! The runs and replays behind an explanation, each a process of its own, one at a time.

use crate::failure::{Context, Failure, Result};
use crate::repeat::wait;
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use tempfile::TempDir;
use xsim_explain::{HANDOVER_VARIABLE, Handover};
use xsim_options::summary::Summary;
use xsim_options::{FLAGS, scratch_folder};

/// The flags that only the first replay has.
const OUTPUTS: [&str; 5] = ["summary", "partial-summary", "trace", "record", "explain"];

pub fn xsim() -> Result<Command> {
    let path = std::env::current_exe().context("cannot find the xsim command")?;
    Ok(Command::new(path))
}

/// A recording, and the flags that it is replayed with, as variables.
pub struct Replay {
    recording: PathBuf,
    variables: Vec<(String, OsString)>,
    /// Or else that was the direct run which has made the recording.
    pub is_what_was_explained: bool,
}

impl Replay {
    /// On the machine that it was recorded for.
    pub fn of_run(recording: &Path) -> Replay {
        Replay {
            is_what_was_explained: false,
            ..Replay::new(recording, [])
        }
    }

    pub fn new(
        recording: &Path,
        variables: impl IntoIterator<Item = (String, OsString)>,
    ) -> Replay {
        Replay {
            // So that it does not start like an option.
            recording: match recording.as_os_str().as_encoded_bytes() {
                [b'-', ..] => Path::new(".").join(recording),
                _ => recording.to_owned(),
            },
            variables: variables.into_iter().collect(),
            is_what_was_explained: true,
        }
    }

    pub fn command(&self) -> Result<Command> {
        let mut command = xsim()?;
        command
            .arg("replay")
            .arg(&self.recording)
            .stdin(Stdio::null());
        for flag in FLAGS {
            command.env_remove(flag.variable());
        }
        command.envs(self.variables.iter().cloned());
        Ok(command)
    }

    /// One that writes nothing of the user's.
    pub fn without_outputs(&self) -> Result<Command> {
        let mut command = self.command()?;
        for flag in FLAGS.iter().filter(|flag| OUTPUTS.contains(&flag.name)) {
            command.env_remove(flag.variable());
        }
        Ok(command)
    }
}

/// Passes signals on to them, and keeps their files until it is dropped.
pub struct Children {
    folder: TempDir,
    signals: Signals,
    was_stopped: bool,
}

impl Children {
    pub fn new() -> Result<Children> {
        let signals = Signals::new([SIGCHLD, SIGHUP, SIGINT, SIGTERM]).map_err(Failure::failed)?;
        let scratch = std::path::absolute(scratch_folder())?;
        let folder = TempDir::with_prefix_in("xsim-explain-", &scratch);
        let need = format!(
            "explaining needs a folder in {} (TMPDIR)",
            scratch.display()
        );
        Ok(Children {
            folder: folder.context(need)?,
            signals,
            was_stopped: false,
        })
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Removes the files, and says whether a signal has asked the command to stop.
    pub fn finish(self) -> bool {
        self.was_stopped
    }

    fn run(&mut self, command: &mut Command) -> Result<ExitStatus> {
        if self.was_stopped {
            return Err(Failure::failed("interrupted"));
        }
        let ended = command
            .spawn()
            .and_then(|child| wait(child, &mut self.signals));
        let (status, was_stopped) = ended.map_err(Failure::failed)?;
        self.was_stopped = was_stopped;
        Ok(status)
    }

    /// A command that leaves no explanation has said why.
    pub fn explain(
        &mut self,
        command: &mut Command,
    ) -> Result<(ExitStatus, Option<Handover<Summary>>)> {
        let file = self.folder().join("explanation.json");
        let status = self.run(command.env(HANDOVER_VARIABLE, &file))?;
        let handover = std::fs::read(file)
            .ok()
            .map(|json| serde_json::from_slice(&json));
        Ok((status, handover.transpose().map_err(Failure::failed)?))
    }

    /// The simulated time of a replay, which prints nothing.
    pub fn time(&mut self, command: &mut Command) -> Result<f64> {
        let [summary, log] = ["summary.json", "log"].map(|name| self.folder().join(name));
        let _ = std::fs::remove_file(&summary);
        command.arg("--quiet").arg("--summary").arg(&summary);
        let errors = File::create(&log).context(log.display())?;
        let status = self.run(command.stdout(Stdio::null()).stderr(errors))?;
        match std::fs::read(summary).map(|json| serde_json::from_slice::<Summary>(&json)) {
            Ok(Ok(summary)) => Ok(summary.simulated_seconds),
            _ if self.was_stopped => Err(Failure::failed("interrupted")),
            _ => {
                let said = std::fs::read_to_string(log).unwrap_or_default();
                let mut messages = said.lines().filter_map(|line| line.strip_prefix("xsim: "));
                let cause = messages.find(|message| !message.starts_with("warning: "));
                Err(Failure::failed(
                    cause.map_or(status.to_string(), str::to_owned),
                ))
            }
        }
    }
}
