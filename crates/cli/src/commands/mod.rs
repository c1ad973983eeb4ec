//! One module for each subcommand, with its `Arguments` and its `run`.

mod topo;

use crate::failure::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Show the size and the distances of a network
    Topo(topo::Arguments),
}

impl Command {
    pub fn run(self) -> Result {
        match self {
            Command::Topo(arguments) => topo::run(arguments),
        }
    }
}
