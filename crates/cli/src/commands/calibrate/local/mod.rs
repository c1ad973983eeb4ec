//! Measures the real MPI, and the machine that it runs on.

mod fit;
mod measure;
mod processor;
mod timing;

use super::{Common, Output};
use crate::failure::{Failure, Result};
use crate::files;
use crate::launch::{self, Processes};
use crate::mpi::Mpi;
use crate::output::{Table, count, percent, progress_bar, seconds};
use fit::{Detail, Fit, has_loopback, processor_keys};
use measure::{Measured, Pair};
use processor::Processor;
use serde::Serialize;
use xsim_host::Direct;
use xsim_network::CostModel;

const MOST_SPREAD: f64 = 0.25;
/// The most that a level may have.
const MOST_NICS: u32 = 1024;

#[derive(Serialize)]
struct Measurements {
    within_node: Option<Measured>,
    between_nodes: Option<Measured>,
    processor: Processor,
    /// The launched processes of the first node, and the threads that they copied memory on.
    #[serde(skip)]
    processes_and_threads: (usize, usize),
}

#[derive(Serialize)]
struct Calibration {
    network: String,
    #[serde(flatten)]
    measurements: Measurements,
}

pub fn run(common: &Common, output: &Output) -> Result {
    let writable = || files::check_writable(&output.path);
    if !launch::has_launcher() {
        writable()?;
        Processes { count: 2 }.spread(Mpi::HOST)?;
    }
    let too_few = || Failure::bad_input("calibration needs at least two processes");
    let mpi = Direct::start()?.ok_or_else(too_few)?;
    let result = if mpi.process() == measure::LEADER {
        let shares_node = gather_nodes(&mpi);
        let measurements = writable().map(|()| measure_all(&mpi, &shares_node));
        // Last, because a dismissed process may spin in MPI_Finalize.
        (1..mpi.processes()).for_each(|follower| measure::dismiss(&mpi, follower));
        measurements.and_then(|measurements| {
            let (network, scope) = describe(common, &measurements).ok_or_else(too_few)?;
            let calibration = Calibration {
                network,
                measurements,
            };
            conclude(common, output, &calibration, scope)
        })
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

fn measure_all(mpi: &Direct, shares_node: &[bool]) -> Measurements {
    let [neighbours, others] = [true, false].map(|near| {
        Vec::from_iter((1..mpi.processes()).filter(|&process| shares_node[process] == near))
    });
    let [within_node, between_nodes] = [&neighbours, &others].map(|partners| {
        let progress = progress_bar(100);
        Some(Pair::measure(mpi, *partners.first()?, |done| {
            progress.set_position((done * 100.0) as u64)
        }))
    });
    let (memory, threads) = measure::copy_together(mpi, &neighbours);
    Measurements {
        within_node,
        between_nodes,
        processor: Processor::measure(mpi, memory),
        processes_and_threads: (neighbours.len() + 1, threads),
    }
}

/// The network, and a sentence on what it stands for.
fn describe(common: &Common, measurements: &Measurements) -> Option<(String, &'static str)> {
    let detail = match common.model {
        Some(CostModel::Latency) => Detail::Latency,
        None => Detail::Shared,
        Some(_) => Detail::LogGp,
    };
    let (processor, (processes, threads)) =
        (&measurements.processor, measurements.processes_and_threads);
    let [near, far] = [&measurements.within_node, &measurements.between_nodes]
        .map(|measured| Some(Fit::new(measured.as_ref()?, detail)));
    let node = |near: &Fit, size: u32| {
        let memory = (detail > Detail::Latency).then(|| format!(",{}", near.memory_key(processor)));
        let (keys, memory) = (near.star_keys(0.0), memory.unwrap_or_default());
        format!("star:size={size},{keys}{memory}")
    };
    let (mut network, scope) = match (near, far) {
        (Some(near), Some(far)) => {
            let node = node(&near, common.ranks_per_node.unwrap_or(processes as u32));
            (
                format!("star:{}+{node}", far.star_keys(near.latency)),
                "Nodes first, then the ranks of a node.",
            )
        }
        (Some(near), None) if detail == Detail::Latency => (
            format!("star:{}", near.star_keys(0.0)),
            "Only one node was measured: all ranks talk as if they shared it.",
        ),
        (Some(near), None) => {
            let size = common.ranks_per_node.unwrap_or(threads as u32);
            let (outer, nics) = (near.star_keys(near.latency), size.min(MOST_NICS));
            (
                format!("star:nics={nics},{outer}+{}", node(&near, size)),
                "Only one node was measured: ranks on other nodes are as near as those on the same.",
            )
        }
        (None, far) => (
            format!("star:{}", far?.star_keys(0.0)),
            "Only one process ran on the first node: each rank has a node to itself.",
        ),
    };
    if detail > Detail::Latency {
        network += &format!(",{}", processor_keys(processor));
        if (measurements.within_node.iter()).any(|near| has_loopback(processor, near)) {
            network += ",loopback=yes";
        }
    }
    Some((network, scope))
}

fn conclude(common: &Common, output: &Output, calibration: &Calibration, scope: &str) -> Result {
    let measurements = &calibration.measurements;
    let mut pairs = (measurements.within_node.iter()).chain(&measurements.between_nodes);
    if let Some(measured) = pairs.find(|measured| measured.spread > MOST_SPREAD) {
        eprintln!(
            "xsim: warning: repeated measurements differ by {}; calibrate again when the machine is idle",
            percent(measured.spread)
        );
    }
    let model = common.model.unwrap_or(CostModel::LogGp);
    let comment = format!("{}, measured by `xsim calibrate`.\n{scope}", Mpi::HOST);
    output.write(&calibration.network, model, Mpi::HOST.suffix(), &comment)?;
    let (messages, processor) = (
        message_table(measurements),
        processor_table(&measurements.processor),
    );
    let text = format!("{messages}\n{processor}\n{scope}\n{}", output.advice());
    common.format.print(calibration, text)
}

fn processor_table(processor: &Processor) -> Table {
    let rate = |rate: f64| format!("{:.1} GB/s", rate / 1e9);
    let mut table = Table::default();
    table
        .field("copying, one core", rate(processor.copy))
        .field("copying, all cores", rate(processor.memory))
        .field("combining", rate(processor.combine))
        .field("each block", seconds(processor.block));
    table
}

fn message_table(measurements: &Measurements) -> Table {
    let places = [
        ("within a node", &measurements.within_node),
        ("between nodes", &measurements.between_nodes),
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
        measure::HUGE[1],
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
