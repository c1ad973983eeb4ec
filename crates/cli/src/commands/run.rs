//! `xsim run`: becomes the program, with the library preloaded, so that its exit status and
//! signals need no passing on.

use crate::failure::{Context, Result};
use crate::launch::Processes;
use crate::library_flags::LibraryFlags;
use crate::mpi::Mpi;
use crate::preload::preload;
use crate::program::Program;
use crate::repeat::Repeat;
use rustix::process::{Signal, set_parent_process_death_signal};
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use xsim_options::Repetition;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    flags: LibraryFlags<true>,
    #[command(flatten)]
    processes: Processes,
    #[command(flatten)]
    repeat: Repeat,
    /// Which of those runs this is
    #[arg(long, hide = true)]
    repetition: Option<Repetition>,
    /// The MPI that the program was built for [default: read from the program, unless it is a script]
    #[arg(long, value_name = "MPI")]
    mpi: Option<Mpi>,
    /// Lets no run outlive a sweep that was killed
    #[arg(long, hide = true)]
    end_with_parent: bool,
    /// The program, and its arguments
    #[arg(value_name = "PROGRAM", required = true, trailing_var_arg = true)]
    #[arg(value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

pub fn run(arguments: Arguments) -> Result {
    let name = Path::new(&arguments.command[0]);
    let program = Program::open(name)?;
    let mpi = program.mpi_or(arguments.mpi);
    let mut command = Command::new(&program.path);
    preload(&mut command, &mpi.library()?)?;
    arguments.flags.check()?;
    command.envs(arguments.flags.environment());
    command.arg0(name).args(&arguments.command[1..]);
    if arguments.end_with_parent || arguments.repetition.is_some() {
        set_parent_process_death_signal(Some(Signal::TERM))?;
    }
    super::explain::supervise_if_asked(&arguments.flags, None)?;
    match &arguments.repetition {
        Some(repetition) => command.env(Repetition::VARIABLE, repetition.to_string()),
        None if arguments.repeat.applies(&arguments.flags) => return arguments.repeat.run(),
        None => command.env_remove(Repetition::VARIABLE),
    };
    arguments.processes.spread(mpi)?;
    if !program.is_script && !program.uses_mpi() && xsim_host::is_first_process() {
        eprintln!(
            "xsim: warning: {} is not linked with MPI; it is simulated only if it loads MPI later, as are MPI programs that it starts",
            name.display()
        );
    }
    xsim_host::fix_addresses();
    Err(command.exec()).context(format!("cannot run {}", name.display()))
}
