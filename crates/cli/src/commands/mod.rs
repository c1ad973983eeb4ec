//! One module for each subcommand, with its `Arguments` and its `run`.

mod calibrate;
mod explain;
mod manual;
mod presets;
mod replay;
mod report;
mod run;
mod sweep;
mod tasks;
mod topo;
mod traffic;

use crate::failure::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Run an MPI program as virtual ranks, without relinking it
    Run(run::Arguments),
    /// Run a program over rank counts and networks, and keep the results in a folder
    Sweep(sweep::Arguments),
    /// Time a recording on any network, without the program
    Replay(replay::Arguments),
    /// Say what holds a recorded program back, and what would help
    Explain(explain::Arguments),
    /// Turn results into one HTML file with charts
    Report(report::Arguments),
    /// Write a network file that behaves like a real machine, measured here or by benchmarks
    Calibrate(Box<calibrate::Arguments>),
    /// List the networks that have names, or print one as a file
    Presets(presets::Arguments),
    /// Show the size and the distances of a network
    Topo(topo::Arguments),
    /// Measure a network's throughput and latency under synthetic traffic
    Traffic(traffic::Arguments),
    /// Simulate a scheduler of many independent tasks
    Tasks(Box<tasks::Arguments>),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Write the man pages into a folder
    #[command(hide = true)]
    Manual { folder: std::path::PathBuf },
}

impl Command {
    pub fn run(self) -> Result {
        match self {
            Command::Run(arguments) => run::run(arguments),
            Command::Sweep(arguments) => sweep::run(arguments),
            Command::Replay(arguments) => replay::run(arguments),
            Command::Explain(arguments) => explain::run(arguments),
            Command::Report(arguments) => report::run(arguments),
            Command::Presets(arguments) => presets::run(arguments),
            Command::Calibrate(arguments) => calibrate::run(*arguments),
            Command::Completions { shell } => manual::completions(shell),
            Command::Manual { folder } => manual::pages(&folder),
            Command::Tasks(arguments) => tasks::run(*arguments),
            Command::Topo(arguments) => topo::run(arguments),
            Command::Traffic(arguments) => traffic::run(arguments),
        }
    }
}
