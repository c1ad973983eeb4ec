//! What the environment says about the launcher, before any MPI is loaded.

use crate::HostError;

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.parse().ok()
}

/// This process's number among those that any known launcher started.
pub fn launched_process() -> usize {
    let variables = ["PMI_RANK", "PMI_ID", "OMPI_COMM_WORLD_RANK", "PMIX_RANK"];
    variables.into_iter().find_map(number).unwrap_or(0)
}

/// How many processes were started together, or `None` if only the host MPI can find out.
pub(crate) fn launched_count() -> Result<Option<usize>, HostError> {
    if let Some(count) = number("PMI_SIZE") {
        return Ok(Some(count));
    }
    if number("OMPI_COMM_WORLD_SIZE").is_some() {
        let launcher = "mpirun.mpich";
        return Err(HostError::OtherLauncher {
            ours: "MPICH",
            theirs: "Open MPI",
            launcher,
        });
    }
    if number("PMI_ID").is_some() || number("PMIX_RANK").is_some() {
        return Ok(number("SLURM_STEP_NUM_TASKS"));
    }
    Ok(Some(1))
}
