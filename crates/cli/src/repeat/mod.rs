//! `--repeat`: the command starts itself again for each run, and shows only the last.

mod input;

use crate::failure::{Context, Failure, Result};
use crate::launch;
use crate::library_flags::LibraryFlags;
use input::Input;
use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::{SIGCHLD, SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use std::fs::File;
use std::io::{self, Seek};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus};
use xsim_options::{Repetition, scratch_folder};

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Repeat {
    /// Run the program N times, and charge each stretch of compute its least time
    #[arg(long = "repeat", value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub runs: u32,
}

impl Repeat {
    /// Without measured compute time, every run is the same.
    pub fn applies<const ALL: bool>(self, flags: &LibraryFlags<ALL>) -> bool {
        self.runs > 1 && flags.measures_compute()
    }

    /// Ends this process as the last run ends.
    pub fn run(self) -> Result {
        if launch::has_launcher() {
            return Err(Failure::bad_input(
                "--repeat must start the launcher for each run; use -j instead of mpirun",
            ));
        }
        let scratch = std::path::absolute(scratch_folder())?;
        let folder = tempfile::TempDir::with_prefix_in("xsim-repeat-", &scratch);
        let folder = folder.context(format!(
            "--repeat needs a folder in {} (TMPDIR)",
            scratch.display()
        ))?;
        let status = self.run_all(folder.path());
        drop(folder);
        let status = status.map_err(|cause| Failure::failed(format!("--repeat: {cause}")))?;
        std::process::exit(status.code().unwrap_or(128 + status.signal().unwrap_or(0)))
    }

    fn run_all(self, folder: &Path) -> io::Result<ExitStatus> {
        let mut signals = Signals::new([SIGCHLD, SIGHUP, SIGINT, SIGTERM])?;
        let input = Input::new(folder)?;
        let mut repetition = Repetition {
            run: 1,
            runs: self.runs,
            folder: folder.to_owned(),
        };
        while !repetition.is_last() {
            let mut output = [
                tempfile::tempfile_in(folder)?,
                tempfile::tempfile_in(folder)?,
            ];
            let mut command = command(&repetition)?;
            command
                .stdout(output[0].try_clone()?)
                .stderr(output[1].try_clone()?);
            if launch::on_terminal() {
                eprintln!("xsim: run {} of {}", repetition.run, self.runs);
            }
            let (status, was_stopped) = wait(input.start(&mut command)?, &mut signals)?;
            // A program may end with a status of its own, and still have been timed.
            if was_stopped || !status.success() && !repetition.folder_of(repetition.run).exists() {
                show(&mut output)?;
                eprintln!(
                    "xsim: --repeat stopped in run {} of {}",
                    repetition.run, self.runs
                );
                return Ok(if status.success() {
                    ExitStatus::from_raw(SIGINT)
                } else {
                    status
                });
            }
            let _ = std::fs::remove_dir_all(repetition.folder_of(repetition.run - 1));
            repetition.run += 1;
        }
        Ok(wait(input.start(&mut command(&repetition)?)?, &mut signals)?.0)
    }
}

fn command(repetition: &Repetition) -> io::Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["run", &format!("--repetition={repetition}")]);
    command.args(launch::arguments().into_iter().skip(2));
    Ok(command)
}

/// Passes signals on, and says whether there was any.
pub(crate) fn wait(mut child: Child, signals: &mut Signals) -> io::Result<(ExitStatus, bool)> {
    let mut was_stopped = false;
    loop {
        for signal in signals.wait().filter(|&signal| signal != SIGCHLD) {
            was_stopped = true;
            // A terminal has sent Ctrl-C to the run itself, and a second would cut its report short.
            if let Some(signal) =
                Signal::from_named_raw(signal).filter(|_| signal != SIGINT || !is_in_foreground())
            {
                kill_process(Pid::from_child(&child), signal)?;
            }
        }
        if let Some(status) = child.try_wait()? {
            return Ok((status, was_stopped));
        }
    }
}

fn is_in_foreground() -> bool {
    let foreground = File::open("/dev/tty").map(rustix::termios::tcgetpgrp);
    matches!(foreground, Ok(Ok(group)) if group == rustix::process::getpgrp())
}

fn show([stdout, stderr]: &mut [File; 2]) -> io::Result<()> {
    stdout.rewind()?;
    stderr.rewind()?;
    io::copy(stdout, &mut io::stdout())?;
    io::copy(stderr, &mut io::stderr()).map(drop)
}
