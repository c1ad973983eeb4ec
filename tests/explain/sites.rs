//! Sites have lines in each language, and functions or addresses where there are no lines.

use super::{PLANTED, explanation, place, place_of};
use xsim_testkit::{Compile, Value};

/// The first sites on the critical path of a program that is built so.
fn sites(compile: Compile) -> (Value, String) {
    let run = compile.relinked().build().simulated(4).arg("even");
    let outcome = run.env("XSIM_EXPLAIN", "1").run().succeeds();
    (
        explanation(&outcome)["critical_path"]["sites"].clone(),
        outcome.stderr,
    )
}

#[test]
fn cpp_has_lines_and_names_as_in_the_source() {
    let source = "tests/programs/explain/late.cpp";
    let (sites, _) = sites(Compile::new(source));
    assert_eq!(place_of(&sites[0]), place(source, "late"));
    let function = sites[0]["function"].as_str().unwrap();
    assert!(
        function.contains("physics::Solver<double>::step"),
        "{function}"
    );
}

#[test]
fn fortran_has_lines_through_either_module() {
    let source = "tests/programs/explain/late.f90";
    let (sites, _) = sites(Compile::new(source).args(["-O0"]));
    assert_eq!(place_of(&sites[0]), place(source, "late"));
    assert_eq!(sites[0]["function"], "physics::step");
    assert_eq!(place_of(&sites[1]), place(source, "again"));
    assert_eq!(sites[1]["call"], "MPI_Barrier");
}

#[test]
fn without_debugging_information_there_are_functions() {
    let (sites, text) = sites(Compile::new(PLANTED).args(["-g0"]));
    assert_eq!(sites[0]["function"], "even");
    assert!(sites[0]["file"].is_null() && sites[0]["line"].is_null());
    assert!(text.contains("MPI_Allreduce in even"), "{text}");
}

#[test]
fn without_symbols_there_are_addresses() {
    let (sites, text) = sites(Compile::new(PLANTED).args(["-s"]));
    assert!(sites[0]["function"].is_null(), "{sites}");
    assert!(text.contains("MPI_Allreduce at planted+0x"), "{text}");
}
