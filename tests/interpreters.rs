//! Programs that are not linked with MPI and load it later. Debian's mpi4py is built for Open MPI.

use std::path::PathBuf;
use xsim_testkit::{
    Compile, Outcome, Program, Run, Scratch, library, mpi_library, mpi_name, other_library,
};

const PYTHON: &str = "/usr/bin/python3";

/// Objects, NumPy's buffers, and what a module keeps for its process.
const SCRIPT: &str = "
import os, random, socket
os.write(1, b'before MPI\\n')
import numpy
from mpi4py import MPI
world = MPI.COMM_WORLD
rank, size = world.rank, world.size
random.seed(rank)
numpy.random.seed(rank)
total = numpy.empty(3)
world.Allreduce(numpy.arange(3.0) * rank, total)
left = world.sendrecv({'from': rank}, (rank + 1) % size)
assert len(set(world.allgather(os.getpid()))) == size
assert socket.gethostname().startswith(MPI.Get_processor_name())
os.write(1, f'{rank} {total} {left} {random.random()} {numpy.random.rand()}\\n'.encode())
";

fn xsim_run(options: &str) -> Run {
    library();
    Run::xsim(&format!("run --cpu off {options}")).env("OPENBLAS_NUM_THREADS", "1")
}

fn loader() -> PathBuf {
    let source = Compile::new("tests/programs/interpreters/loader.c");
    source.compiler("cc").build().path
}

fn plugin() -> PathBuf {
    Compile::new("tests/programs/interpreters/plugin.c")
        .shared()
        .build()
        .path
}

fn loading(options: &str) -> Run {
    xsim_run(options)
        .args([loader(), plugin()])
        .arg("plugin_main")
}

#[test]
fn a_program_that_loads_mpi_later_is_simulated() {
    let real = Program::existing(loader())
        .real(4)
        .arg(plugin())
        .arg("plugin_main");
    let real = real.run().succeeds().prints("rank 3 has the sum 6");
    for processes in [1, 2] {
        let outcome = loading(&format!("-n 4 -j {processes}")).run().succeeds();
        assert_eq!(outcome.sorted_lines(), real.sorted_lines(), "{outcome}");
    }
}

#[test]
fn functions_that_are_found_in_the_mpi_library_itself_are_simulated() {
    let outcome = xsim_run("-n 5")
        .arg(loader())
        .args([&mpi_library(), "MPI_Init"])
        .run();
    assert_eq!(
        outcome.succeeds().says("5 ranks").sorted_lines(),
        ["before, with 0"; 5]
    );
}

#[test]
fn what_a_program_did_before_it_loaded_mpi_is_undone_or_reported() {
    let outcome = loading("-n 2").arg("read").stdin("A").run().succeeds();
    assert_eq!(
        outcome.sorted_lines()[..2],
        ["before, with -1", "before, with 65"]
    );
    let outcome = loading("-n 2").arg("elsewhere").run().succeeds();
    assert!(!outcome.folder.join("below/below").exists());
    let piped = xsim_run("-n 2").args(["sh", "-c", r#"echo A | "$0" "$1" plugin_main read"#]);
    let outcome = piped.args([loader(), plugin()]).run();
    outcome.is_refused("read from a pipe on standard input before it loaded MPI");
}

/// Runs the loader in a folder that holds the file `old`, which is also its descriptor 3.
fn with_prelude(prelude: &str, redirection: &str) -> Outcome {
    let script =
        format!(r#"echo AB > old; exec "$0" "$1" plugin_main {prelude} 3{redirection}old"#);
    let run = xsim_run("-n 2").args(["sh", "-c", &script]);
    run.args([loader(), plugin()]).run().succeeds()
}

#[test]
fn what_cannot_be_undone_before_mpi_is_loaded_gets_a_warning() {
    for (prelude, deeds) in [
        ("append", "appended to old"),
        ("overwrite", "opened old for writing"),
        ("make", "made new"),
        ("remove", "removed old"),
        ("rename", "removed old, made new"),
        ("system", "ran `uname; true`"),
        ("spawn", "ran `true`"),
        ("vfork", "started another process"),
        ("descriptor", "used descriptor 3"),
        (
            "many",
            "made 0, made 1, made 2, made 3, did more outside itself",
        ),
    ] {
        with_prelude(prelude, ">>").says(&format!("before it loaded MPI, the program {deeds};"));
    }
}

#[test]
fn what_leaves_no_trace_before_mpi_is_loaded_gets_no_warning() {
    let outcome = with_prelude("tidy", "<");
    assert!(!outcome.stderr.contains("before it loaded"), "{outcome}");
    // Descriptor 3 is read again from its start, and each rank has left one temporary folder.
    assert_eq!(
        outcome.sorted_lines()[..2],
        ["before, with 65", "before, with 66"]
    );
    let entries = std::fs::read_dir(&*outcome.folder).unwrap().flatten();
    let folders = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("temp"));
    assert_eq!(folders.count(), 2);
}

#[test]
fn no_rank_has_to_look_up_the_mpi_functions_of_a_library_from_dlopen() {
    let outcome = loading("-n 2")
        .arg("lazy")
        .env("LD_DEBUG", "bindings")
        .run();
    let by_plugin = format!("binding file {} ", plugin().display());
    let is_looked_up = |name: &str| {
        let mut lines = outcome.stderr.lines();
        lines.any(|line| line.contains(&by_plugin) && line.contains(name))
    };
    assert!(is_looked_up("printf"));
    assert!(!is_looked_up("MPI_Allreduce"));
}

#[test]
fn python_gives_the_real_mpis_results_under_either_build() {
    let folder = Scratch::default();
    let script = folder.write("app.py", SCRIPT);
    if mpi_name() != "openmpi" {
        other_library();
        let outcome = xsim_run("-n 4 --mpi mpich").arg(PYTHON).arg(&script).run();
        outcome.succeeds().says("4 ranks");
        return;
    }
    let real = Program::existing(PYTHON)
        .real(4)
        .arg(&script)
        .run()
        .succeeds();
    for processes in [1, 2] {
        let outcome = xsim_run(&format!("-n 4 -j {processes}"))
            .arg(PYTHON)
            .arg(&script)
            .run();
        let outcome = outcome.succeeds().says("4 ranks");
        assert_eq!(outcome.sorted_lines(), real.sorted_lines(), "{outcome}");
        assert!(!outcome.stderr.contains("warning"), "{outcome}");
    }
}

#[test]
fn a_script_that_only_starts_an_mpi_program_runs_once() {
    let program = Program::build("tests/programs/command/probe.c");
    let script = "import subprocess, sys; print('once'); subprocess.run([sys.argv[1], '0'])";
    let run = xsim_run(&format!("-n 3 --mpi {}", mpi_name()));
    let outcome = run.args([PYTHON, "-c", script]).arg(program.path).run();
    assert_eq!(
        outcome
            .succeeds()
            .prints("ranks=3")
            .stdout
            .matches("once")
            .count(),
        1
    );
}
