//! Commands that run inside a step of a Slurm job, without being one of several tasks that share work.
//!
//! Every process of a step inherits the variables that tie its task to the step's MPI plugin. And a
//! launcher that finds itself in a job asks Slurm for a new step, which waits for this one's cores.

use std::process::Command;

/// Slurm numbers the batch script and `salloc`'s shell from here on. They hold no cores.
const FIRST_SPECIAL_STEP: u32 = 0xffff_fff0;

/// Has the launchers of MPICH, Intel MPI and Open MPI 4 and 5 start their processes by themselves.
const WITHOUT_SLURM: [(&str, &str); 8] = [
    ("HYDRA_BOOTSTRAP", "fork"),
    ("HYDRA_RMK", "user"),
    ("I_MPI_HYDRA_BOOTSTRAP", "fork"),
    ("I_MPI_HYDRA_RMK", "user"),
    ("OMPI_MCA_plm", "^slurm"),
    ("OMPI_MCA_ras", "^slurm"),
    ("PRTE_MCA_plm", "^slurm"),
    ("PRTE_MCA_ras", "^slurm"),
];

/// How the variables start that lead to the step's plugin, or to the job's other nodes.
const OF_THE_STEP: [&str; 13] = [
    "PMI_",
    "PMIX_DSTORE_",
    "PMIX_GDS_MODULE",
    "PMIX_HOSTNAME",
    "PMIX_NAMESPACE",
    "PMIX_RANK",
    "PMIX_SECURITY_MODE",
    "PMIX_SERVER_",
    "PMIX_VERSION",
    "SLURM_NODELIST",
    "SLURM_JOB_NODELIST",
    "HYDRA_LAUNCHER",
    "I_MPI_HYDRA_BOOTSTRAP_EXEC",
];

fn number(variable: &str) -> Option<u32> {
    std::env::var(variable).ok()?.parse().ok()
}

fn is_set(variable: &str) -> bool {
    std::env::var_os(variable).is_some()
}

/// The task of `srun --pty` leads a session, and only an interactive shell gives each command a
/// process group of its own.
fn is_typed_into_task() -> bool {
    let task = number("SLURM_TASK_PID").and_then(|id| libc::pid_t::try_from(id).ok());
    // SAFETY: both calls only ask.
    let is_shell = |task| unsafe { libc::getsid(task) == task && libc::getpgrp() != task };
    is_set("SLURM_PTY_PORT") && task.is_some_and(is_shell)
}

/// Whether this process has no peers, whatever the variables of Slurm's MPI plugin say.
pub fn is_alone_in_step() -> bool {
    let is_under_mpirun = is_set("MPI_LOCALNRANKS") || is_set("OMPI_COMM_WORLD_SIZE");
    let sees_no_peers = number("PMI_SIZE").is_none_or(|size| size == 1);
    let is_only_task = number("SLURM_STEP_NUM_TASKS") == Some(1) && sees_no_peers;
    !is_under_mpirun && (is_only_task || is_typed_into_task())
}

/// Has a launcher use the present step's cores on this node, if there is such a step.
pub fn keep_in_step(launcher: &mut Command) {
    if number("SLURM_STEP_ID").is_none_or(|step| step >= FIRST_SPECIAL_STEP) {
        return;
    }
    for (name, _) in std::env::vars_os() {
        let starts_with = |start: &&str| name.as_encoded_bytes().starts_with(start.as_bytes());
        if OF_THE_STEP.iter().any(starts_with) {
            launcher.env_remove(&name);
        }
    }
    launcher.envs(WITHOUT_SLURM);
}
