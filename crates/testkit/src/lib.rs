//! Compiles MPI programs and runs them, under the real MPI or simulated, always with a time-out.
//!
//! ```ignore
//! let program = Program::build("c-examples/ring.c");
//! program.real(4).run().succeeds();
//! let outcome = program.simulated(64).processes(2).flag("mn", "ring").args(["10"]).run();
//! assert_eq!(outcome.succeeds().summary()["messages"], 640);
//! ```
//!
//! `XSIM_TEST_MPI=openmpi` selects Open MPI. `XSIM_TEST_BUILD` names a folder that holds the library
//! and the command; without it they are built in the profile of the running test.
//! `XSIM_TEST_PREFIX` names an installation of that MPI to use in place of Debian's.

mod build;
mod outcome;
mod pip;
mod program;
mod run;
mod scratch;

pub use build::{
    command, library, mpi_library, mpi_name, mpi_prefix, mpi_tool, other_library, other_mpi_name,
    repository,
};
pub use outcome::Outcome;
pub use pip::pip_mpi;
pub use program::{Compile, Program};
pub use run::{Run, Running};
pub use scratch::Scratch;
pub use serde_json::{Value, json};
