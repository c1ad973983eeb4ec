//! `xsim run`: becomes the program, with the library preloaded, so that its exit status and
//! signals need no passing on.

use crate::failure::{Context, Failure, Result};
use crate::launch::Processes;
use crate::library_flags::LibraryFlags;
use crate::mpi::Mpi;
use crate::program::Program;
use rustix::process::{Signal, set_parent_process_death_signal};
use std::ffi::{OsStr, OsString};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    flags: LibraryFlags<true>,
    #[command(flatten)]
    processes: Processes,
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
    if arguments.end_with_parent {
        set_parent_process_death_signal(Some(Signal::TERM))?;
    }
    arguments.processes.spread(mpi)?;
    if !program.is_script && !program.uses_mpi() && xsim_host::is_first_process() {
        eprintln!(
            "xsim: warning: {} is not linked with MPI; only MPI programs that it starts are simulated",
            name.display()
        );
    }
    xsim_host::fix_addresses();
    Err(command.exec()).context(format!("cannot run {}", name.display()))
}

fn preload(command: &mut Command, library: &Path) -> Result {
    let mut prepend = |variable: &str, value: &OsStr| {
        let rest = std::env::var_os(variable).filter(|rest| !rest.is_empty());
        let parts: Vec<_> = [Some(value), rest.as_deref()]
            .into_iter()
            .flatten()
            .collect();
        command.env(variable, parts.join(OsStr::new(":")));
    };
    let text = library.to_string_lossy();
    if text.contains(':') {
        return Err(Failure::bad_input(format!(
            "the loader cannot preload {text}: its path has a colon"
        )));
    }
    match (library.parent(), library.file_name()) {
        // LD_PRELOAD is split at spaces, and the search path is not.
        (Some(folder), Some(file)) if text.contains(' ') => {
            prepend("LD_LIBRARY_PATH", folder.as_os_str());
            prepend("LD_PRELOAD", file);
        }
        _ => prepend("LD_PRELOAD", library.as_os_str()),
    }
    Ok(())
}
