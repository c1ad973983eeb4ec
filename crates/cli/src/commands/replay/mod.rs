//! `xsim replay`: the command starts itself again with the library preloaded, which then takes the
//! process over and follows the recording.

mod defaults;
mod otf2;

use super::{explain, sweep};
use crate::failure::{Context, Failure, Result};
use crate::launch::{self, Processes};
use crate::library_flags::LibraryFlags;
use crate::mpi::Mpi;
use crate::preload::preload;
use clap::ValueEnum;
use otf2::Export;
use rustix::process::{Signal, set_parent_process_death_signal};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::Command;
use xsim_options::{Options, Repetition};
use xsim_recording::{Manifest, Recording, variables};

/// Names the recording to a command whose parent converts from OTF2 or to it.
const PREPARED: &str = "XSIM_REPLAY_PREPARED";

#[derive(clap::Args)]
#[command(
    after_help = "Without --network, the machine's options default to the recorded ones; \
                        --cpu always does. Several networks or values make a sweep, for --out."
)]
pub struct Arguments {
    /// A folder that --record has written, or an OTF2 archive
    #[arg(value_name = "DIR", value_hint = clap::ValueHint::AnyPath)]
    recording: PathBuf,
    #[command(flatten)]
    flags: LibraryFlags<true>,
    #[command(flatten)]
    processes: Processes,
    /// Write the replay as an OTF2 archive, for Vampir or ViTE
    #[arg(long, value_name = "DIR", conflicts_with = "out")]
    otf2: Option<PathBuf>,
    #[command(flatten)]
    keeping: sweep::Keeping,
    /// Lets no replay outlive a sweep that was killed
    #[arg(long, hide = true)]
    end_with_parent: bool,
}

pub fn run(arguments: Arguments) -> Result {
    let prepared = std::env::var_os(PREPARED).map(PathBuf::from);
    if arguments.end_with_parent || prepared.is_some() {
        set_parent_process_death_signal(Some(Signal::TERM))?;
    }
    let is_sweep = sweep::is_wanted(&arguments.keeping, &arguments.flags)?;
    if !is_sweep {
        arguments.flags.check()?;
        explain::supervise_if_asked(&arguments.flags, Some(&arguments.recording))?;
    }
    if prepared.is_none()
        && let Some(status) = run_between_conversions(&arguments)?
    {
        std::process::exit(status);
    }
    let recording = Recording::open(prepared.as_ref().unwrap_or(&arguments.recording))?;
    let defaults = defaults::variables(&arguments.flags, recording.manifest());
    if !defaults.is_empty() {
        return Err(again()?.envs(defaults).exec()).context("cannot start the replay");
    }
    warn_if_unmeasured(&arguments, recording.manifest());
    match is_sweep {
        true => run_sweep(&arguments, &recording),
        false => become_replay(&arguments, &recording),
    }
}

/// This command, as it was given.
fn again() -> Result<Command> {
    let mut command =
        Command::new(std::env::current_exe().context("cannot find the xsim command")?);
    command.args(std::env::args_os().skip(1));
    Ok(command)
}

/// If an OTF2 archive is to be read or written, does so around a child, and returns its status.
fn run_between_conversions(arguments: &Arguments) -> Result<Option<i32>> {
    if arguments.otf2.is_some() && launch::has_launcher() {
        return Err(Failure::bad_input(
            "--otf2 must start the launcher itself; use -j instead of mpirun",
        ));
    }
    let export = arguments.otf2.as_deref().map(Export::prepare).transpose()?;
    let converted = match Recording::is_at(&arguments.recording) {
        true => None,
        false => otf2::convert(&arguments.recording)?,
    };
    if export.is_none() && converted.is_none() {
        return Ok(None);
    }
    let recording = (converted.as_ref()).map_or(&*arguments.recording, |folder| folder.path());
    let mut command = again()?;
    command.env(PREPARED, recording);
    command.envs(export.iter().map(|it| (variables::TIMED, it.calls.path())));
    let mut wait = || {
        let mut signals = Signals::new([SIGCHLD, SIGHUP, SIGINT, SIGTERM])?;
        crate::repeat::wait(command.spawn()?, &mut signals)
    };
    let (status, _) = wait().map_err(Failure::failed)?;
    if let Some(export) = export.filter(|_| status.success()) {
        eprintln!("xsim: wrote {}", export.finish(recording)?.display());
    }
    Ok(Some(
        status.code().unwrap_or(128 + status.signal().unwrap_or(0)),
    ))
}

fn warn_if_unmeasured(arguments: &Arguments, manifest: &Manifest) {
    let is_factor = |value: &String| value.parse().is_ok_and(|factor: f64| factor > 0.0);
    let is_scaled = arguments.flags.given("cpu").last().is_some_and(is_factor);
    if is_scaled && manifest.cpu.is_none() && !launch::has_launcher() {
        eprintln!(
            "xsim: warning: {} was recorded with --cpu off, so --cpu has no measured time to scale",
            arguments.recording.display()
        );
    }
}

fn check_ranks(arguments: &Arguments, ranks: u32) -> Result {
    let given = arguments.flags.given("np").pop();
    match given.filter(|given| xsim_options::rank_count(given) != Ok(ranks)) {
        None => Ok(()),
        Some(other) => Err(Failure::bad_input(format!(
            "{} has {ranks} ranks, and cannot be replayed as {other}; record a run of that size",
            arguments.recording.display()
        ))),
    }
}

fn run_sweep(arguments: &Arguments, recording: &Recording) -> Result {
    let manifest = recording.manifest();
    check_ranks(arguments, manifest.ranks)?;
    let name = Path::new(&manifest.program).file_name().unwrap_or_default();
    let words = [std::slice::from_ref(&manifest.program), &manifest.arguments].concat();
    let processes = format!("-j{}", arguments.processes.count);
    let of_run = ["replay", "--end-with-parent", &processes, "--"].map(Into::into);
    let subject = sweep::Subject {
        title: name.to_string_lossy().into_owned(),
        command: format!("replay of {}", words.join(" ")),
        ranks: manifest.ranks,
        digest: recording.digest(),
        arguments: [
            &of_run[..],
            &[std::path::absolute(recording.path())?.into()],
        ]
        .concat(),
    };
    sweep::run_subject(&arguments.keeping, &arguments.flags, subject)
}

fn become_replay(arguments: &Arguments, recording: &Recording) -> Result {
    let manifest = recording.manifest();
    check_ranks(arguments, manifest.ranks)?;
    let given = Vec::from_iter(arguments.flags.environment());
    let value = |name: &str| Some(given.iter().find(|pair| pair.0 == name)?.1.clone());
    let (options, _) = Options::parse([], value)?;
    if options.record.is_some() {
        return Err(Failure::bad_input(
            "a replay cannot be recorded; leave out --record",
        ));
    }
    let mpi = match &manifest.mpi {
        Some(name) => Mpi::from_str(name, true).map_err(|_| {
            Failure::bad_input(format!(
                "this xsim has no library for the recording's MPI, {name:?}"
            ))
        })?,
        None => Mpi::HOST,
    };
    let mut command = again()?;
    preload(&mut command, &mpi.library()?)?;
    command.envs(given).env_remove(Repetition::VARIABLE);
    command.env(variables::FOLDER, recording.path());
    if arguments.keeping.format.json {
        if options.summary.is_some() {
            return Err(Failure::bad_input(
                "--json prints the summary; leave out --summary",
            ));
        }
        command.env("XSIM_SUMMARY", "/dev/stdout");
    }
    arguments.processes.spread(mpi)?;
    Err(command.exec()).context("cannot start the replay")
}
