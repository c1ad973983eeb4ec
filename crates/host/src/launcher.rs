//! What the environment says about the launcher, before any MPI is loaded.

use crate::HostError;
use crate::flavour::{OTHER, OURS};

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.parse().ok()
}

/// The last is that of Cray's launchers, among them Slurm's plugin.
const RANK_VARIABLES: [&str; 5] = [
    "PMI_RANK",
    "PMI_ID",
    "OMPI_COMM_WORLD_RANK",
    "PMIX_RANK",
    "PALS_RANKID",
];

fn launched_rank() -> Option<usize> {
    RANK_VARIABLES.into_iter().find_map(number)
}

/// Whether any known launcher has started this process as one of an MPI program's.
pub fn has_launcher() -> bool {
    launched_rank().is_some() && !crate::slurm::is_alone_in_step()
}

/// This process's number among those that the launcher started.
pub fn launched_process() -> usize {
    launched_rank().unwrap_or(0)
}

/// The one process of a launch that speaks to the user.
pub fn is_first_process() -> bool {
    launched_process() == 0
}

/// Whether some of the `processes` may be on another machine.
pub(crate) fn spans_hosts(processes: usize) -> bool {
    let variables = ["MPI_LOCALNRANKS", "OMPI_COMM_WORLD_LOCAL_SIZE"];
    variables.into_iter().find_map(number) != Some(processes)
}

/// How many processes were started together, or `None` if only the host MPI can find out.
pub(crate) fn launched_count() -> Result<Option<usize>, HostError> {
    if crate::slurm::is_alone_in_step() {
        return Ok(Some(1));
    }
    if let Some(count) = number(OURS.count_variable) {
        return Ok(Some(count));
    }
    if number(OTHER.launcher_variable).is_some() {
        return Err(HostError::OtherLauncher {
            ours: OURS.name,
            theirs: OTHER.name,
            suffix: OURS.suffix,
        });
    }
    if has_launcher() {
        return Ok(number("SLURM_STEP_NUM_TASKS"));
    }
    if let (Some(0), Some(tasks @ 2..)) = (number("SLURM_PROCID"), number("SLURM_STEP_NUM_TASKS")) {
        eprintln!(
            "xsim: warning: srun started {tasks} tasks with no MPI plugin, so each simulates alone; \
             to share the work, use srun --mpi=pmi2 (MPICH) or --mpi=pmix (Open MPI)"
        );
    }
    Ok(Some(1))
}
