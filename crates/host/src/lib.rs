//! Connects native processes through the real MPI.
//!
//! The host is started only when a launcher started several processes: one process needs
//! none, and is spared its slow start, its signal handlers and its memory hooks.

mod addresses;
mod direct;
mod flavour;
pub mod input;
mod launcher;
mod library;
mod loading;
mod search;
pub mod slurm;
mod transport;

pub use addresses::fix_addresses;
pub use direct::Direct;
pub use flavour::{Flavour, MPICH, OPEN_MPI, OTHER, OURS, unsupported_abi};
pub use launcher::{has_launcher, is_first_process, launched_process};
pub use loading::{Program, read_abi, serve};
pub use transport::{application_number, disconnect, on_peer_stop, stop};

use xsim_pdes::{Alone, Transport};

#[derive(Debug, thiserror::Error)]
pub enum HostError {
    #[error(
        "the program is for {ours}, but {theirs}'s launcher started it; \
         use that of {ours} (mpirun.{suffix} on Debian)"
    )]
    OtherLauncher {
        ours: &'static str,
        theirs: &'static str,
        suffix: &'static str,
    },
    #[error(
        "the first native process cannot reach the launcher's standard input; \
         leave out -j, and start xsim with the launcher"
    )]
    NoInput,
    #[error("cannot load the host MPI: {0}")]
    Load(String),
    #[error(
        "the launcher started {launched} processes, but the host MPI connected {connected}; \
         it does not speak this launcher's protocol (with Slurm, try srun --mpi=pmi2)"
    )]
    Unconnected { launched: usize, connected: usize },
}

/// The transport among the processes that the launcher started, if there was one. Call it once.
pub fn connect() -> Result<Box<dyn Transport>, HostError> {
    let launched = launcher::launched_count()?;
    if launched == Some(1) {
        return Ok(Box::new(Alone));
    }
    let transport = transport::HostTransport::open()?;
    match (launched, transport.processes()) {
        (Some(launched), connected) if launched != connected => Err(HostError::Unconnected {
            launched,
            connected,
        }),
        _ => Ok(Box::new(transport)),
    }
}
