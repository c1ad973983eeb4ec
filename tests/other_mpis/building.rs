//! What `make` does with an MPI of the user's, and on a system without apt.

use super::{MPICH, pinned};
use std::os::unix::fs::symlink;
use xsim_testkit::{Run, Scratch, mpi_name, pip_mpi, repository};

/// Prints cargo's command, and builds nothing.
fn make() -> Run {
    let make = Run::command("env").args(["-u", "MPICC", "-u", "MAKEFLAGS", "-u", "MPI"]);
    make.args(["make", "--dry-run"]).in_folder(repository())
}

#[test]
fn make_checks_the_header_and_chooses_the_build() {
    let debians = format!("/usr/bin/mpicc.{}", mpi_name()).into();
    let wrappers = pinned().into_iter().map(|prefix| prefix.join("bin/mpicc"));
    for mpicc in wrappers.chain([debians]) {
        let outcome = make().arg(format!("MPICC={}", mpicc.display())).run();
        let plan = outcome.succeeds().stdout;
        assert!(!plan.contains("install-packages"), "{plan}");
        assert_eq!(plan.contains("xsim/openmpi"), mpi_name() == "openmpi");
    }
}

#[test]
fn make_refuses_an_mpi_that_xsim_does_not_match() {
    let standard = pip_mpi(MPICH).join("bin/mpicc_abi");
    let outcome = make().arg(format!("MPICC={}", standard.display())).run();
    outcome.fails().says("libmpi_abi");
    let outcome = make().args(["MPICC=mpicc.mpich", "MPI=openmpi"]).run();
    outcome.fails().says("MPICC is for mpich");

    let folder = Scratch::default();
    folder.write("mpi.h", "#define MPICH 1\n#define MPI_ANY_SOURCE -7\n");
    let outcome = make().arg("MPICC=cc").env("CPATH", &*folder).run();
    outcome.fails().says("xsim takes MPI_ANY_SOURCE for -2");
}

#[test]
fn make_says_what_a_system_without_apt_lacks() {
    let tools = Scratch::default();
    for name in ["make", "bash", "cc", "nproc", "true"] {
        symlink(format!("/usr/bin/{name}"), tools.join(name)).unwrap();
    }
    let make = Run::command("env")
        .arg("-i")
        .arg(format!("PATH={}", tools.display()));
    let outcome = make.arg("make").in_folder(repository()).run().fails();
    let outcome = outcome.says("Rust 1.95").says("MPICC=PATH");
    assert!(!outcome.stderr.contains("a C compiler"), "{outcome}");
}
