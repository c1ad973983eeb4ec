//! Fits the ABI to the release of MPI that the program was built with.

use std::ffi::CString;
use xsim_binding::host::Release;

/// Runs the simulation, and returns the process's exit status.
pub fn simulate(arguments: Vec<CString>) -> i32 {
    let library = xsim_rank::host_library();
    let depends_on_release = |name: &str| {
        let name = name.to_ascii_lowercase();
        Release::MATTERS_TO.iter().any(|part| name.contains(part))
    };
    // Open MPI's handles are in its library. Otherwise a relinked program is spared loading one.
    let needs_host =
        library.is_some() || cfg!(feature = "openmpi") || xsim_rank::imports(depends_on_release);
    xsim_host::serve(xsim_host::Program {
        library,
        before_start: xsim_rank::bind_host_to_itself,
    });
    if needs_host {
        // A program that does not load its MPI can run without it, on one native process.
        xsim_host::read_abi().ok();
    }
    crate::run::main(arguments)
}
