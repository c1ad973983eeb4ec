//! The library's face: its symbols, its languages, and the calls that it adds to MPI.

use std::collections::BTreeSet;
use std::path::Path;
use xsim_testkit::{Compile, Program, Run, library, mpi_name, mpi_tool};

fn functions(library: &Path) -> BTreeSet<String> {
    let listing = Run::command("nm")
        .args(["-D", "--defined-only"])
        .arg(library);
    let function = |line: &str| match line.split(' ').collect::<Vec<_>>()[..] {
        [_, "T" | "W", name] => Some(name.to_owned()),
        _ => None,
    };
    listing
        .run()
        .succeeds()
        .stdout
        .lines()
        .filter_map(function)
        .collect()
}

fn host_functions(name: &str) -> BTreeSet<String> {
    let find = Run::command(mpi_tool("mpif90")).arg(format!("-print-file-name={name}"));
    functions(Path::new(find.run().succeeds().stdout.trim()))
}

/// Whether a call of this function of the host's would reach the host's own MPI.
fn must_be_replaced(name: &str) -> bool {
    let lower = name.to_lowercase();
    let bare = lower.strip_prefix('p').unwrap_or(&lower);
    let is_mpi = ["mpi_", "mpix_", "mpii_"]
        .iter()
        .any(|start| bare.starts_with(start));
    let is_for_f08 = name.starts_with("ompi_") && name.ends_with("_f");
    // These only compute, or only call the C functions.
    let layers = [
        "_f08_",
        "_f08ts_",
        "sizeof",
        "_f90",
        "_fn_f",
        "_fn_null_f",
        "test_fortran",
    ];
    let is_layer = layers.iter().any(|part| lower.contains(part));
    (is_mpi || is_for_f08) && !is_layer
}

#[test]
fn every_function_of_the_host_is_exported() {
    let libraries = match mpi_name() {
        "mpich" => ["libmpich.so.12", "libmpichfort.so.12"],
        _ => ["libmpi.so.40", "libmpi_mpifh.so.40"],
    };
    let ours = functions(library());
    for name in libraries {
        let mut theirs = host_functions(name);
        theirs.retain(|function| must_be_replaced(function));
        assert!(theirs.len() > 800, "{name} has only {}", theirs.len());
        let missing: Vec<_> = theirs.difference(&ours).collect();
        assert!(missing.is_empty(), "{name}: {missing:?}");
    }
}

#[test]
fn the_library_starts_first_and_does_not_load_mpich() {
    let dynamic = Run::command("readelf").arg("-d").arg(library()).run();
    let dynamic = dynamic
        .succeeds()
        .prints("INITFIRST")
        .prints("[libxsim.so]");
    assert!(!dynamic.stdout.contains("libmpich"), "{}", dynamic.stdout);
}

#[test]
fn c_and_fortran_share_objects() {
    let mixed = || {
        let c = Compile::new("tests/programs/abi/mixed.c")
            .args(["-c"])
            .build();
        let object = c.path.with_extension("o");
        std::fs::copy(&c.path, &object).unwrap();
        Compile::new("tests/programs/abi/mixed.f90").args([object])
    };
    let plain = mixed().build();
    plain.real(2).run().succeeds();
    plain.simulated(3).run().succeeds();
    mixed()
        .relinked()
        .build()
        .simulated(3)
        .processes(2)
        .run()
        .succeeds();
}

#[test]
fn relinked_programs_see_the_same_sentinels() {
    for name in ["fortran_77.f", "fortran_08.f90"] {
        let source = Compile::new(format!("tests/programs/mpi/{name}")).args(["-w"]);
        source
            .relinked()
            .build()
            .simulated(3)
            .processes(2)
            .run()
            .succeeds();
    }
}

#[test]
fn programs_can_charge_time_and_share_memory() {
    for name in ["extras.c", "extras.F90"] {
        let program = Compile::new(format!("tests/programs/abi/{name}"))
            .relinked()
            .build();
        let outcome = program.simulated(100).run().succeeds();
        assert_eq!(outcome.simulated_seconds(), 25.0);
    }
}

#[test]
fn a_function_that_is_left_out_names_itself() {
    let outcome = Program::build("tests/programs/abi/misuse.c")
        .simulated(2)
        .run();
    assert_ne!(outcome.status, 0);
    assert!(
        outcome.stderr.contains("MPI_Open_port"),
        "{}",
        outcome.stderr
    );
}
