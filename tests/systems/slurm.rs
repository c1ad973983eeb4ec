//! `-j` inside a Slurm job. The variables are those that Slurm 22.05 sets, and `srun` is a stand-in.

use std::os::unix::fs::PermissionsExt;
use xsim_testkit::{Outcome, Program, Run, Scratch, command, library};

const JOB: &str = "SLURM_JOB_ID=7 SLURM_JOBID=7 SLURM_NODELIST=localhost SLURM_JOB_NODELIST=localhost \
    SLURM_NNODES=1 SLURM_JOB_NUM_NODES=1 SLURM_TASKS_PER_NODE=2 SLURM_JOB_CPUS_PER_NODE=2";
const PMI2: &str = "PMI_FD=99 PMI_JOBID=7.0 PMI_RANK=0 PMI_SIZE=$SLURM_STEP_NUM_TASKS";
const PMIX: &str = "PMIX_NAMESPACE=slurm.pmix.7.0 PMIX_RANK=0 PMIX_GDS_MODULE=ds21,ds12,hash";

/// An interactive shell has job control.
const TYPED: &str = "export SLURM_PTY_PORT=1; set -m";
const AS_TASK: &str = ":";

fn in_step(tasks: u32, plugin: &str, how: &str, processes: u32) -> Outcome {
    library();
    let tools = Scratch::default();
    let srun = tools.write(
        "srun",
        "#!/bin/sh\necho the step holds every core >&2\nexit 1\n",
    );
    std::fs::set_permissions(srun, PermissionsExt::from_mode(0o755)).unwrap();
    let script = format!(
        "export PATH=\"$0:$PATH\" {JOB} SLURM_STEP_ID=0 SLURM_PROCID=0 SLURM_TASK_PID=$$ \
         SLURM_STEP_NUM_TASKS={tasks}; export {plugin}; {how}; \"$@\"; exit $?"
    );
    let shell = Run::command("setsid").args(["--wait", "bash", "-c", &script]);
    let xsim = shell.arg(&*tools).arg(command());
    let run = xsim.args(["run", "-n", "4", "-j", &processes.to_string()]);
    run.arg(Program::build("c-examples/hello.c").path).run()
}

#[test]
fn a_step_of_one_task_starts_native_processes_on_its_own_cores() {
    for plugin in ["SLURM_MPI_TYPE=none", PMI2, PMIX] {
        let outcome = in_step(1, plugin, AS_TASK, 2).succeeds();
        outcome.says("on 2 native processes");
    }
}

#[test]
fn a_command_that_is_typed_into_a_step_is_none_of_its_tasks() {
    for plugin in [PMI2, PMIX] {
        for processes in [1, 2] {
            let outcome = in_step(2, plugin, TYPED, processes).succeeds();
            outcome.says(&format!("on {processes} native process"));
        }
        in_step(2, plugin, AS_TASK, 2).fails().says("leave out -j");
    }
}
