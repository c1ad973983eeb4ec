//! `xsim traffic`: throughput and latency of the packet model under synthetic traffic.

use crate::failure::{Failure, Result};
use crate::launch::{Processes, on_terminal};
use crate::output::{Format, Table, count, percent, print, progress_bar, seconds, warn};
use crate::settings::Settings;
use std::fmt::Display;
use xsim_network::Network;
use xsim_network::traffic::{Experiment, Pattern, Run, TrafficError, timing};
use xsim_network::units::parse_time;
use xsim_pdes::Time;

const SPEED_HEADING: [&str; 7] = [
    "load",
    "throughput",
    "mean latency",
    "p50",
    "p99",
    "max",
    "hops",
];
const USE_HEADING: [&str; 7] = [
    "load",
    "mean link use",
    "busiest link",
    "peak buffer use",
    "injected",
    "delivered",
    "in flight",
];
const PROGRESS_STEPS: u64 = 1000;

#[derive(clap::Args)]
pub struct Arguments {
    /// A specification, a preset's name or @FILE
    #[arg(long, value_name = "SPEC")]
    network: String,
    #[command(flatten)]
    settings: Settings,
    /// Size the outermost level to hold at least this many nodes
    #[arg(short = 'n', long, value_name = "N", value_parser = xsim_options::rank_count)]
    nodes: Option<u32>,
    /// Who sends to whom: uniform, neighbor or worst
    #[arg(long, default_value = "uniform")]
    pattern: Pattern,
    /// What each node offers, as a fraction of its link's rate; each is a run of its own
    #[arg(long, value_name = "LOAD,...", value_delimiter = ',', value_parser = parse_load)]
    #[arg(default_value = "0.1,0.3,0.5,0.7,0.9", allow_negative_numbers = true)]
    load: Vec<f64>,
    /// Simulated time of each run, the warm-up included [default: 220us, or more on a slow network]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    duration: Option<Time>,
    /// Time before measuring starts [default: enough for packets to cross the network twice]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    warmup: Option<Time>,
    /// Selects the random arrivals, destinations and detours
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// After the duration, go on without new packets until the network is empty
    #[arg(long)]
    drain: bool,
    #[command(flatten)]
    processes: Processes,
    #[command(flatten)]
    format: Format,
}

fn parse_load(text: &str) -> std::result::Result<f64, &'static str> {
    let text = text.trim();
    let (number, whole) = text.strip_suffix('%').map_or((text, 1.0), |n| (n, 100.0));
    let number: std::result::Result<f64, _> = number.trim_end().parse();
    (number.map(|number| number / whole)).map_err(|_| "write a fraction such as 0.5, or 50%")
}

pub fn run(arguments: Arguments) -> Result {
    let network = full_network(&arguments)?;
    let (warmup, duration) = timing(&network, arguments.warmup, arguments.duration);
    let experiment = Experiment {
        network,
        pattern: arguments.pattern,
        loads: arguments.load,
        duration,
        warmup,
        seed: arguments.seed,
        drain: arguments.drain,
    };
    let warnings = experiment.check()?;
    let is_table = !arguments.format.json;
    let results = arguments.processes.run(|transport| {
        warnings.iter().for_each(warn);
        if is_table {
            print(format!(
                "{}\n{}",
                setting(&experiment),
                speed_line(SPEED_HEADING)
            ))?;
        }
        let bar = progress_bar(experiment.loads.len() as u64 * PROGRESS_STEPS);
        let (step, mut shown) = (duration.picos().div_ceil(PROGRESS_STEPS), None);
        let progress = |index: usize, now: Time| {
            let position = index as u64 * PROGRESS_STEPS + (now.picos() / step).min(PROGRESS_STEPS);
            if shown.replace(position) != Some(position) {
                bar.set_message(format!("load {}, {now}", experiment.loads[index]));
                bar.set_position(position);
            }
        };
        let report = |run: &Run| bar.suspend(|| show(run, is_table));
        let results = experiment.run_and_report(transport, progress, report);
        results.map_err(|error| match error {
            TrafficError::Input(_) => Failure::bad_input(error),
            _ => Failure::failed(error),
        })
    })?;
    let mut use_of_network = Table::new(USE_HEADING);
    for run in &results.runs {
        use_of_network.row(use_row(run));
    }
    (arguments.format).print(&results, format!("\n{use_of_network}"))
}

/// The network that holds the nodes that were asked for, with a node in each of its places.
fn full_network(arguments: &Arguments) -> Result<Network> {
    let parse = |nodes| arguments.settings.apply_to(&arguments.network, nodes);
    let sized = parse(arguments.nodes)?;
    let (full, shape) = (
        parse(arguments.nodes.map(|_| sized.capacity()))?,
        sized.to_string(),
    );
    match full.to_string() == shape {
        true => Ok(full),
        false => Ok(Network::parse(&shape, None)?),
    }
}

fn setting(experiment: &Experiment) -> Table {
    let [start, end] = [experiment.warmup, experiment.duration].map(|it| seconds(it.seconds()));
    let mut setting = Table::default();
    setting
        .field("network", &experiment.network)
        .field("nodes", count(experiment.network.ranks()))
        .field("pattern", experiment.pattern)
        .field("measured", format!("{start} to {end}"));
    setting
}

/// A JSON document comes whole at the end, so a terminal is told of each run meanwhile.
fn show(run: &Run, is_table: bool) {
    let [load, throughput, latency, ..] = speed_row(run);
    if is_table {
        // Output that cannot be written is reported with the last table.
        let _ = print(speed_line(speed_row(run)));
    } else if on_terminal() && xsim_host::is_first_process() {
        eprintln!("xsim: load {load}: throughput {throughput}, mean latency {latency}");
    }
    if let Some(cause) = run.unsettled {
        warn(format!("the run at load {load} has not settled: {cause}"));
    }
}

/// The columns have fixed widths, since each row is printed before the next is known.
fn speed_line(cells: [impl Display; 7]) -> String {
    let [load, throughput, mean, median, tail, most, hops] = cells;
    format!(
        "{load:>6}  {throughput:>10}  {mean:>12}  {median:>8}  {tail:>8}  {most:>8}  {hops:>6}\n"
    )
}

fn speed_row(run: &Run) -> [String; 7] {
    let time = |value: Option<f64>| value.map_or("-".to_owned(), seconds);
    [
        percent(run.load),
        percent(run.throughput),
        time(run.mean_latency_seconds),
        time(run.p50_latency_seconds),
        time(run.p99_latency_seconds),
        time(run.max_latency_seconds),
        (run.mean_hops).map_or("-".to_owned(), |hops| format!("{hops:.2}")),
    ]
}

fn use_row(run: &Run) -> [String; 7] {
    let samples = run.usage.timeline.iter();
    let fullest = samples.map(|sample| sample.buffer_occupancy);
    [
        percent(run.load),
        percent(run.usage.mean_link_use),
        percent(run.usage.busiest_link_use),
        percent(fullest.fold(0.0, f64::max)),
        count(run.packets_injected),
        count(run.packets_delivered),
        count(run.packets_in_flight),
    ]
}
