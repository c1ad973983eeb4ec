//! Other people's programs, as Debian built them, under `xsim run`.

use std::path::Path;
use xsim_testkit::{Outcome, Run, library, mpi_name};

fn xsim_run(options: &str, program: impl AsRef<Path>) -> Run {
    library();
    Run::xsim(&format!("run --cpu off {options}")).arg(program.as_ref())
}

/// The testers read their inputs from the working directory, and write only to standard output.
fn scalapack(tester: &str, processes: u32) -> Outcome {
    let tests = format!("/usr/lib/x86_64-linux-gnu/scalapack/{}-tests", mpi_name());
    let program = Path::new(&tests).join(tester);
    xsim_run(&format!("-n 4 -j {processes}"), &program)
        .in_folder(program.parent().unwrap())
        .run()
        .succeeds()
}

#[test]
fn scalapack_factorisations_pass_their_residual_checks() {
    for (tester, processes) in [("xddblu", 1), ("xcgblu", 2), ("xsbrd", 1)] {
        let outcome = scalapack(tester, processes).prints(" PASSED");
        assert!(!outcome.stdout.contains("FAILED"), "{}", outcome.stdout);
        outcome.prints("END OF TESTS");
    }
}

#[test]
fn netpipe_measures_the_configured_network() {
    let program = match mpi_name() {
        "mpich" => "/usr/bin/NPmpich2",
        _ => "/usr/bin/NPopenmpi",
    };
    let outcome = xsim_run("-n 2 --network star:latency=25us,bandwidth=1Gbps", program)
        .args(["-n", "5", "-p", "0", "-u", "1048576"])
        .run()
        .succeeds();
    let table = outcome.folder.read("np.out");
    assert_eq!(table.lines().count(), 40, "{table}");
    for line in table.lines() {
        let columns: Vec<f64> = line.split_whitespace().flat_map(str::parse).collect();
        let (bytes, seconds) = (columns[0], columns[2]);
        // A star has two hops. NetPIPE times ten messages at once, in whole microseconds.
        assert!((seconds - (50e-6 + bytes * 8e-9)).abs() < 1.1e-7, "{line}");
    }
}
