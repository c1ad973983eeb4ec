//! End-to-end tests. `cargo test --profile quick -p xsim-tests NAME` builds what it needs, and runs
//! those whose names hold NAME.

mod abi;
mod calibrate;
mod clocks;
mod collectives;
mod communicators;
mod compute_time;
mod debian_programs;
mod examples;
mod explain;
mod failures;
mod installation;
mod interpreters;
mod io;
mod launches;
mod manual;
mod mpi_programs;
mod one_sided;
mod ordering;
mod otf2;
mod other_mpis;
mod packet;
mod placement;
mod ports;
mod process;
mod processor_costs;
mod report;
mod results;
mod run_command;
mod sampling;
mod stored_files;
mod sweep;
mod systems;
mod tasks;
mod timing;
mod topo;
