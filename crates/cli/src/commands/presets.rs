//! `xsim presets`: the networks that have names, and their files.

use crate::failure::{Failure, Result};
use crate::output::{Format, Table};
use serde::Serialize;
use xsim_network::text::unknown;
use xsim_network::{Network, PRESETS, Preset, network_file};

const PAPER: &str =
    "From Table I in Jones and Engelmann, Simulation of Large-Scale HPC Architectures
Not validated: its times have not been compared with a machine's.";

#[derive(clap::Args)]
pub struct Arguments {
    /// Print this one as a network file, to edit and use as --network @FILE
    name: Option<String>,
    #[command(flatten)]
    format: Format,
}

#[derive(Serialize)]
struct Entry {
    name: &'static str,
    description: &'static str,
    ranks_per_node: u32,
    model: String,
    validated: bool,
    file: String,
}

#[derive(Serialize)]
struct Listing {
    presets: Vec<Entry>,
}

impl Entry {
    fn new(preset: &Preset) -> Result<Entry> {
        let network = Network::parse(preset.name, Some(1))?;
        // A file says what it is in its first line.
        let first_line = preset.spec.lines().next().unwrap_or_default();
        Ok(Entry {
            name: preset.name,
            description: first_line.trim_start_matches("# "),
            ranks_per_node: network.ranks_per_node(),
            model: network.model().unwrap_or_default().to_string(),
            validated: network.is_validated() == Some(true),
            file: match preset.is_file {
                true => preset.spec.to_owned(),
                false => network_file(preset.spec, PAPER)?,
            },
        })
    }
}

pub fn run(Arguments { name, format }: Arguments) -> Result {
    if let Some(name) = name {
        let names = Vec::from_iter(PRESETS.iter().map(|preset| preset.name));
        let refusal = || Failure::bad_input(unknown("preset", &name, &names));
        let entry = Entry::new(Preset::find(&name).ok_or_else(refusal)?)?;
        return format.print(&entry, &entry.file);
    }
    let presets = PRESETS.iter().map(Entry::new).collect::<Result<Vec<_>>>()?;
    let mut table = Table::new(["name", "ranks a node", "validated", "network"]);
    for entry in &presets {
        let validated = if entry.validated { "yes" } else { "no" };
        let ranks = entry.ranks_per_node.to_string();
        table.row([entry.name, &ranks, validated, entry.description]);
    }
    format.print(&Listing { presets }, table)
}
