//! End-to-end tests. `cargo test --profile quick -p xsim-tests NAME` builds what it needs, and runs
//! those whose names hold NAME.

mod abi;
mod calibrate;
mod collectives;
mod communicators;
mod debian_programs;
mod examples;
mod failures;
mod installation;
mod io;
mod mpi_programs;
mod one_sided;
mod ordering;
mod packet;
mod process;
mod report;
mod results;
mod run_command;
mod stored_files;
mod sweep;
mod tasks;
mod timing;
mod topo;
