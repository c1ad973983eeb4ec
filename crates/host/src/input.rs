//! Takes standard input past Open MPI 5's launcher, some of whose releases never deliver its end, or
//! deliver parts twice. The first native process opens the launcher's own descriptor instead.

use crate::HostError;
use std::fs::File;
use std::io::{IsTerminal, Seek, SeekFrom};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::process::Command;

/// Holds the launcher's process id, the input's inode, and the position in it.
const VARIABLE: &str = "OMPI_XSIM_INPUT";
/// In a batch system's job, the first process may be on another machine than the launcher.
const JOB_VARIABLES: [&str; 5] = [
    "SLURM_JOB_ID",
    "PBS_JOBID",
    "LSB_JOBID",
    "PE_HOSTFILE",
    "FLUX_URI",
];

/// `None` for a terminal or a socket, which another process cannot take over in this way.
fn describe() -> Option<String> {
    let mut input = File::from(std::io::stdin().as_fd().try_clone_to_owned().ok()?);
    let status = input.metadata().ok()?;
    let position = input.stream_position().unwrap_or(0);
    (!input.is_terminal() && !status.file_type().is_socket())
        .then(|| format!("{} {} {position}", std::process::id(), status.ino()))
}

/// For the process that is about to become `launcher`.
pub fn bypass(launcher: &mut Command) {
    let path = Path::new(launcher.get_program()).canonicalize();
    let is_of_open_mpi_5 = path.is_ok_and(|path| path.with_file_name("prterun").exists());
    let is_in_job = JOB_VARIABLES
        .iter()
        .any(|name| std::env::var_os(name).is_some());
    match describe().filter(|_| is_of_open_mpi_5 && !is_in_job) {
        Some(description) => launcher
            .args(["--stdin", "none"])
            .env(VARIABLE, description),
        None => launcher.env_remove(VARIABLE),
    };
}

fn reopen(description: &str) -> Option<File> {
    let numbers = Vec::from_iter(description.split(' ').flat_map(str::parse::<u64>));
    let [launcher, inode, position] = numbers.try_into().ok()?;
    // A named pipe whose writer has finished would wait for another.
    let mut options = File::options();
    let options = options.read(true).custom_flags(libc::O_NONBLOCK);
    let mut input = options.open(format!("/proc/{launcher}/fd/0")).ok()?;
    if position > 0 {
        input.seek(SeekFrom::Start(position)).ok()?;
    }
    (input.metadata().ok()?.ino() == inode).then_some(input)
}

/// For a native process that [`bypass`] may have been called for.
pub fn take() -> Result<(), HostError> {
    let description = std::env::var(VARIABLE).ok();
    if let Some(description) = description.filter(|_| crate::is_first_process()) {
        let input = reopen(&description).ok_or(HostError::NoInput)?;
        // SAFETY: both descriptors are open, and nothing has been read yet.
        unsafe {
            libc::dup2(input.as_raw_fd(), libc::STDIN_FILENO);
            libc::fcntl(libc::STDIN_FILENO, libc::F_SETFL, 0);
        }
    }
    Ok(())
}
