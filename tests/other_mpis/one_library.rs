//! `-lxsim` serves a program of either MPI, wherever it stands in the link.

use std::path::Path;
use xsim_testkit::{
    Compile, Run, Scratch, command, library, mpi_name, other_library, other_mpi_name, repository,
};

fn of_other_mpi(source: &str, wrapper: &str) -> Compile {
    other_library();
    Compile::new(source).compiler(&format!("{wrapper}.{}", other_mpi_name()))
}

#[test]
fn the_readmes_lines_work_with_either_mpi() {
    let scratch = Scratch::default();
    let prefix = scratch.join("with space");
    command();
    let install = Run::command(repository().join("scripts/install")).arg(mpi_name());
    let folder = |library: &'static Path| library.parent().unwrap();
    let install = install.args([folder(library()), &prefix, folder(other_library())]);
    install.run().succeeds();
    // These stand for the system's own search of /usr/local/lib.
    let tool = |name: String| {
        let run = Run::command(name).env("LIBRARY_PATH", prefix.join("lib"));
        run.env("LD_LIBRARY_PATH", prefix.join("lib"))
            .in_folder(&scratch)
    };
    for mpi in ["mpich", "openmpi"] {
        let source = repository().join("c-examples/ring.c");
        let compile = tool(format!("mpicc.{mpi}")).arg(source);
        compile.args(["-lxsim", "-o", "app"]).run().succeeds();
        let launch = tool(format!("mpirun.{mpi}")).env("OMPI_MCA_rmaps_base_oversubscribe", "1");
        let outcome = launch.args("-np 2 ./app -xsim-np 30".split(' ')).run();
        outcome.succeeds().prints("ring ok ranks=30");
    }
}

/// It checks `MPI_IN_PLACE` and the other sentinels, which are variables of the program.
#[test]
fn fortran_that_is_relinked_with_the_other_build_runs() {
    for name in ["fortran_77.f", "fortran_90.f90", "fortran_08.f90"] {
        let source = of_other_mpi(&format!("tests/programs/mpi/{name}"), "mpif90");
        let program = source.args(["-w"]).relinked().build();
        program.simulated(3).run().succeeds();
    }
}

#[test]
fn a_profiling_library_keeps_its_place_before_the_other_build() {
    let tool = of_other_mpi("tests/programs/launches/tool.c", "mpicc");
    let ring = of_other_mpi("c-examples/ring.c", "mpicc").args([tool.shared().build().path]);
    let outcome = ring.relinked().build().simulated(3).arg("5").run();
    outcome.succeeds().prints("rank 2 made 5 exchanges");
}

#[test]
fn a_program_that_looks_for_an_mpi_first_loads_its_own() {
    other_library();
    let source = Compile::new("tests/programs/other_mpis/looks_first.c");
    let program = source.compiler("cc").build();
    for (mpi, name) in [("mpich", "libmpich.so.12"), ("openmpi", "libmpi.so.40")] {
        let outcome = program.simulated(2).arg(name).run().succeeds();
        assert_eq!(outcome.sorted_lines(), [mpi; 2]);
    }
}

#[test]
fn a_real_mpi_that_is_linked_first_gets_no_calls() {
    let real = if mpi_name() == "mpich" {
        "-lmpich"
    } else {
        "-lmpi"
    };
    let ring = Compile::new("c-examples/ring.c").args([real]).relinked();
    let outcome = ring.build().simulated(30).run();
    outcome.succeeds().prints("ring ok ranks=30");
}
