//! `xsim calibrate`: measures the real MPI, and writes a network that behaves like it.

mod fit;
mod measure;

use crate::failure::{Failure, Result};
use crate::files;
use crate::launch::{self, Processes};
use crate::mpi::Mpi;
use crate::output::{Format, Table, count, percent, progress_bar, seconds};
use fit::Fit;
use measure::{Measured, Pair};
use serde::Serialize;
use std::path::PathBuf;
use xsim_host::Direct;
use xsim_network::{CostModel, network_file};

const MOST_SPREAD: f64 = 0.25;

#[derive(clap::Args)]
pub struct Arguments {
    /// The network file to write, for `-xsim-mn @FILE`
    #[arg(short, long, value_name = "FILE")]
    out: PathBuf,
    /// The model that the file is for: latency or loggp
    #[arg(long, value_name = "M", default_value = "latency", value_parser = fitted_model)]
    model: CostModel,
    /// Ranks on each node of the network [default: the processes launched on the first node]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1 << 20))]
    ranks_per_node: Option<u32>,
    #[command(flatten)]
    format: Format,
}

fn fitted_model(text: &str) -> Result<CostModel, String> {
    match text
        .parse::<CostModel>()
        .map_err(|error| error.to_string())?
    {
        CostModel::Packet => Err("end-to-end times do not determine a packet network".to_owned()),
        model => Ok(model),
    }
}

#[derive(Serialize)]
struct Calibration {
    network: String,
    within_node: Option<Measured>,
    between_nodes: Option<Measured>,
}

pub fn run(arguments: Arguments) -> Result {
    let writable = || files::check_writable(&arguments.out);
    if !launch::has_launcher() {
        writable()?;
        Processes { count: 2 }.spread(Mpi::HOST)?;
    }
    let mpi = Direct::start()?.ok_or(Failure::bad_input(
        "calibration needs at least two processes",
    ))?;
    let result = if mpi.process() == measure::LEADER {
        let shares_node = gather_nodes(&mpi);
        let checked = writable();
        let partners = [true, false].map(|near| {
            let partner = (1..mpi.processes()).find(|&process| shares_node[process] == near);
            partner.filter(|_| checked.is_ok())
        });
        let [within_node, between_nodes] = measure_pairs(&mpi, partners);
        let neighbours = shares_node.iter().filter(|&&near| near).count() as u32;
        checked.and_then(|()| conclude(&arguments, neighbours, within_node, between_nodes))
    } else {
        mpi.send(measure::LEADER, &node_name());
        measure::follow(&mpi);
        Ok(())
    };
    mpi.finish();
    result
}

/// Linux's host names have at most 64 bytes.
fn node_name() -> [u8; 64] {
    let system = rustix::system::uname();
    std::array::from_fn(|index| {
        system
            .nodename()
            .to_bytes()
            .get(index)
            .copied()
            .unwrap_or(0)
    })
}

/// For each process, whether it is on the leader's node.
fn gather_nodes(mpi: &Direct) -> Vec<bool> {
    let shares_node = |process| {
        let mut name = node_name();
        if process != measure::LEADER {
            mpi.receive(process, &mut name);
        }
        name == node_name()
    };
    (0..mpi.processes()).map(shares_node).collect()
}

fn measure_pairs(mpi: &Direct, partners: [Option<usize>; 2]) -> [Option<Measured>; 2] {
    let bystanders = (1..mpi.processes()).filter(|&process| !partners.contains(&Some(process)));
    let measured = partners.map(|partner| {
        let progress = progress_bar(100);
        Some(Pair::measure(mpi, partner?, |done| {
            progress.set_position((done * 100.0) as u64)
        }))
    });
    // Last, because a dismissed process may spin in MPI_Finalize.
    for follower in bystanders.chain(partners.into_iter().flatten()) {
        measure::dismiss(mpi, follower);
    }
    measured
}

fn conclude(
    arguments: &Arguments,
    neighbours: u32,
    within_node: Option<Measured>,
    between_nodes: Option<Measured>,
) -> Result {
    let fit = |measured: &Option<Measured>| {
        measured
            .as_ref()
            .map(|times| Fit::new(times, arguments.model))
    };
    let noisy = |measured: &&Measured| measured.spread > MOST_SPREAD;
    if let Some(measured) = within_node.iter().chain(&between_nodes).find(noisy) {
        eprintln!(
            "xsim: warning: repeated measurements differ by {}; calibrate again when the machine is idle",
            percent(measured.spread)
        );
    }
    let size = arguments.ranks_per_node.unwrap_or(neighbours);
    let (network, scope) = match (fit(&within_node), fit(&between_nodes)) {
        (Some(near), Some(far)) => {
            let (outer, inner) = (far.star_keys(near.latency), near.star_keys(0.0));
            (
                format!("star:{outer}+star:size={size},{inner}"),
                "Nodes first, then the ranks of a node.",
            )
        }
        (Some(near), None) => (
            format!("star:{}", near.star_keys(0.0)),
            "Only one node was measured: all ranks talk as if they shared it.",
        ),
        (None, Some(far)) => (
            format!("star:{}", far.star_keys(0.0)),
            "Only one process ran on the first node: each rank has a node to itself.",
        ),
        (None, None) => {
            return Err(Failure::bad_input(
                "calibration needs at least two processes",
            ));
        }
    };
    let comment = format!(
        "{}, measured by `xsim calibrate` for the {} model.\n{scope}",
        Mpi::HOST,
        arguments.model
    );
    files::write(
        &arguments.out,
        network_file(&network, &comment).map_err(Failure::failed)?,
    )?;
    let calibration = Calibration {
        network,
        within_node,
        between_nodes,
    };
    let file = arguments.out.display();
    let advice = format!(
        "{scope}\nUse it with -xsim-mn @{file} -xsim-model {}\n",
        arguments.model
    );
    arguments
        .format
        .print(&calibration, format!("{}\n{advice}", table(&calibration)))
}

fn table(calibration: &Calibration) -> Table {
    let places = [
        ("within a node", &calibration.within_node),
        ("between nodes", &calibration.between_nodes),
    ];
    let columns: Vec<_> = places
        .iter()
        .filter_map(|(name, times)| Some((*name, times.as_ref()?)))
        .collect();
    let mut table = Table::new(
        [""].into_iter()
            .chain(columns.iter().map(|column| column.0)),
    );
    let mut row = |name: String, cell: &dyn Fn(&Measured) -> Option<String>| {
        let cells = columns
            .iter()
            .map(|column| cell(column.1).unwrap_or("-".to_owned()));
        table.row([name].into_iter().chain(cells));
    };
    for size in [
        measure::SMALLEST,
        1 << 10,
        1 << 14,
        1 << 18,
        measure::LARGEST,
    ] {
        let time = |times: &Measured| {
            Some(seconds(
                times.one_way.iter().find(|point| point.0 == size)?.1,
            ))
        };
        row(format!("one way, {} B", count(size as u64)), &time);
    }
    row("send overhead".to_owned(), &|times| {
        Some(seconds(times.send_overhead))
    });
    row("receive overhead".to_owned(), &|times| {
        Some(seconds(times.receive_overhead))
    });
    row("gap".to_owned(), &|times| Some(seconds(times.gap)));
    row("eager limit".to_owned(), &|times| {
        Some(format!("{} B", count(times.eager? as u64)))
    });
    row("spread of samples".to_owned(), &|times| {
        Some(percent(times.spread))
    });
    table
}
