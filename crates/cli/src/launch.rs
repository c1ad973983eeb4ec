//! `-j`: the command starts itself again, several times, under an MPI launcher.

use crate::failure::{Context, Failure, Result};
use crate::mpi::{Installation, Mpi};
use std::ffi::{OsStr, OsString};
use std::io::IsTerminal;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use xsim_pdes::Transport;

pub use xsim_host::has_launcher;

/// The first argument of a relaunched command. The second form says that the user's standard
/// error is a terminal, which the launcher's pipes hide.
const RELAUNCHED: &str = "--relaunched";
const RELAUNCHED_ON_TERMINAL: &str = "--relaunched-on-terminal";
/// Precedes each further argument, because launchers take a lone `:` for their own.
const ESCAPE: &str = "=";

fn first_argument_is(text: &str) -> bool {
    std::env::args_os()
        .nth(1)
        .is_some_and(|first| first == text)
}

fn is_relaunched() -> bool {
    first_argument_is(RELAUNCHED) || first_argument_is(RELAUNCHED_ON_TERMINAL)
}

/// The command line as the user typed it.
pub fn arguments() -> Vec<OsString> {
    let mut all = std::env::args_os();
    if !is_relaunched() {
        return all.collect();
    }
    let name = all.next();
    let unescape = |argument: OsString| {
        let bytes = argument.as_bytes();
        OsStr::from_bytes(bytes.strip_prefix(ESCAPE.as_bytes()).unwrap_or(bytes)).to_owned()
    };
    name.into_iter().chain(all.skip(1).map(unescape)).collect()
}

pub fn on_terminal() -> bool {
    first_argument_is(RELAUNCHED_ON_TERMINAL) || std::io::stderr().is_terminal()
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Processes {
    /// Native processes that share the work
    #[arg(short = 'j', long = "processes", value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=4096))]
    pub count: u32,
}

impl Processes {
    /// Returns in each of the native processes; with several, the present one becomes their launcher.
    pub fn spread<'a>(self, mpi: impl Into<Installation<'a>>) -> Result {
        if is_relaunched() {
            return Ok(xsim_host::input::take()?);
        } else if self.count == 1 {
            return Ok(());
        }
        if has_launcher() {
            return Err(Failure::bad_input(
                "a launcher has started this command already; leave out -j",
            ));
        }
        let mut launcher = mpi.into().launcher(self.count)?;
        xsim_host::slurm::keep_in_step(&mut launcher);
        xsim_host::input::bypass(&mut launcher);
        launcher.arg(std::env::current_exe().context("cannot find the xsim command")?);
        launcher.arg(if on_terminal() {
            RELAUNCHED_ON_TERMINAL
        } else {
            RELAUNCHED
        });
        for argument in std::env::args_os().skip(1) {
            launcher.arg([OsStr::new(ESCAPE), &argument].join(OsStr::new("")));
        }
        let cause = launcher.exec();
        Err(cause).context(format!("cannot start {}", launcher.get_program().display()))
    }

    /// Runs `body` on each native process, connected to the others. Check the input first: until
    /// this call there is one process, and so one message.
    pub fn run<T>(self, body: impl FnOnce(Box<dyn Transport>) -> Result<T>) -> Result<T> {
        self.spread(Mpi::HOST)?;
        let result = body(xsim_host::connect()?)?;
        xsim_host::disconnect();
        Ok(result)
    }
}
