//! The `xsim` command.
#![deny(unsafe_code)]

mod commands;
mod executable;
mod failure;
mod files;
mod launch;
mod library_flags;
mod memory;
mod mpi;
mod output;
mod preload;
mod printable;
mod program;
mod record;
mod repeat;
mod settings;
mod typing;

use clap::{CommandFactory, FromArgMatches, Parser};
use std::process::ExitCode;

/// Simulates MPI programs, networks and task schedulers at the scale of a supercomputer
#[derive(Parser)]
#[command(name = "xsim", version)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
}

fn command_line() -> clap::Command {
    typing::with_examples(Cli::command())
}

fn main() -> ExitCode {
    let definition = command_line();
    let words = typing::with_plain_rank_option(&definition, launch::arguments());
    let matches = definition.try_get_matches_from(words);
    let result = match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => cli.command.run(),
        Err(usage) => usage.exit(),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
