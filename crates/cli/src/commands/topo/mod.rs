//! `xsim topo`: the size and the distances of a network, and its picture.

mod drawing;
mod positions;

use crate::failure::{Failure, Result};
use crate::files;
use crate::output::{Format, Table, count, seconds};
use serde::Serialize;
use std::path::PathBuf;
use xsim_network::topology::{Precision, Survey};
use xsim_network::units::parse_size;
use xsim_network::{Level, Network, PRESETS, Variation};
use xsim_options::summary::network_files;
use xsim_options::{Options, rank_count};

#[derive(clap::Args)]
#[command(after_help = presets())]
pub struct Arguments {
    /// A specification, a preset's name, @FILE or none
    #[arg(value_name = "SPEC", required = true)]
    spec: Vec<String>,
    /// Size the outermost level to fit this many ranks
    #[arg(short = 'n', long, value_name = "N", value_parser = rank_count)]
    ranks: Option<u32>,
    /// Change a key of the outermost level; 2.KEY is the second level's. Repeatable
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Ranks on each node, where it has room for more
    #[arg(long, value_name = "N", value_parser = rank_count)]
    ppn: Option<u32>,
    /// Which place each rank gets: block, cyclic, random or @FILE
    #[arg(long, value_name = "MAP")]
    map: Option<String>,
    /// Draw the network in this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// Also price one message, under the latency model
    #[arg(long, num_args = 2, value_names = ["FROM", "TO"])]
    path: Option<Vec<u32>>,
    /// The size of that message
    #[arg(long, value_name = "SIZE", requires = "path", value_parser = parse_size)]
    size: Option<u64>,
    #[command(flatten)]
    format: Format,
}

fn presets() -> String {
    let mut table = Table::default();
    for preset in PRESETS {
        // A file says what it is in its first line.
        let line = preset.spec.lines().next().unwrap_or_default();
        table.field(&format!("  {}", preset.name), line.trim_start_matches("# "));
    }
    format!("Presets:\n{table}")
}

#[derive(Serialize)]
struct Figures {
    network: String,
    /// The places of a whole network, or the elements of a level.
    nodes: u32,
    routers: u64,
    links: u64,
    diameter: u64,
    mean_hops: f64,
    exact: bool,
    bisection_bytes_per_second: Option<f64>,
    bisection_exact: bool,
}

#[derive(Serialize)]
struct Message {
    from: u32,
    to: u32,
    bytes: u64,
    hops: u64,
    latency_seconds: f64,
    arrival_seconds: f64,
}

#[derive(Serialize)]
struct Document {
    #[serde(flatten)]
    whole: Figures,
    places: u32,
    compute_nodes: u32,
    places_per_node: u32,
    levels: Vec<Figures>,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<Message>,
}

impl Figures {
    fn new(network: String, nodes: u32, survey: Survey, level: Option<&Level>) -> Figures {
        let bisection = level.and_then(Level::bisection);
        Figures {
            network,
            nodes,
            routers: survey.routers,
            links: survey.links,
            diameter: survey.diameter,
            mean_hops: survey.mean_hops,
            exact: survey.precision == Precision::Exact,
            bisection_bytes_per_second: bisection.map(|cut| cut.bytes_per_second),
            bisection_exact: bisection.is_some_and(|cut| cut.exact),
        }
    }
}

pub fn run(arguments: Arguments) -> Result {
    // The shell splits a specification that was typed with spaces.
    let spec = arguments.spec.join(" ");
    let flags = (arguments.set.iter()).flat_map(|setting| ["-xsim-set", setting]);
    let (options, _) = Options::parse(["topo"].into_iter().chain(flags).map(Into::into), |_| None)
        .map_err(|error| Failure::bad_input(error.to_string().replacen("-xsim-", "--", 1)))?;
    let variation = Variation {
        settings: &options.settings,
        ppn: arguments.ppn,
        map: arguments.map.as_deref(),
    };
    let network = Network::parse_with(&spec, arguments.ranks, variation)?;
    if network.levels().is_empty() && arguments.ranks.is_none() {
        return Err(Failure::bad_input("`none` has no size of its own: give -n"));
    }
    let bytes = arguments.size.unwrap_or(0);
    let price = |ends: Vec<u32>| price(&network, ends[0], ends[1], bytes);
    let path = arguments.path.map(price).transpose()?;
    if let Some(file) = &arguments.svg {
        let map = variation.map.and_then(|map| map.strip_prefix('@'));
        files::check_output(
            file,
            network_files(&spec, &network)
                .into_iter()
                .chain(map.map(PathBuf::from)),
        )?;
    }
    for warning in network
        .levels()
        .iter()
        .flat_map(|level| level.topology.warnings())
    {
        eprintln!("xsim: warning: {warning}");
    }
    let (surveys, whole) = network.survey();
    if let Some(file) = &arguments.svg {
        files::write(file, drawing::svg(&network, &surveys)?)?;
    }
    let outermost = network.levels().iter().find(|level| level.elements() > 1);
    let of_level = |(level, survey): (&Level, _)| {
        Figures::new(level.to_string(), level.elements(), survey, Some(level))
    };
    let document = Document {
        whole: Figures::new(network.to_string(), network.capacity(), whole, outermost),
        places: network.capacity(),
        compute_nodes: network.capacity() / network.ranks_per_node(),
        places_per_node: network.ranks_per_node(),
        levels: network.levels().iter().zip(surveys).map(of_level).collect(),
        path,
    };
    arguments
        .format
        .print(&document, table(&document, whole.precision))
}

/// Past the last rank, a plain placement has the places that more ranks would get.
fn price(network: &Network, from: u32, to: u32, bytes: u64) -> Result<Message> {
    let (rank, last) = match network.placement().is_plain() {
        true => (from.max(to), network.capacity() - 1),
        false => (from.max(to), network.ranks() - 1),
    };
    if rank > last {
        let message = format!("--path: the network holds ranks 0 to {last}, not {rank}");
        return Err(Failure::bad_input(message));
    }
    let path = network.path(from, to);
    let arrival = path.latency.checked_add(path.transfer(bytes))?;
    Ok(Message {
        from,
        to,
        bytes,
        hops: path.hops,
        latency_seconds: path.latency.seconds(),
        arrival_seconds: arrival.seconds(),
    })
}

/// Four significant digits, as "12.50 GB/s".
fn rate(bytes_per_second: f64) -> String {
    let prefixes = ["", "K", "M", "G", "T", "P", "E"];
    let power = ((bytes_per_second.log10() / 3.0) as usize).min(prefixes.len() - 1);
    let scaled = bytes_per_second / 1000f64.powi(power as i32);
    let decimals = 3usize.saturating_sub(scaled.log10() as usize);
    format!("{scaled:.decimals$} {}B/s", prefixes[power])
}

fn table(document: &Document, precision: Precision) -> Table {
    let whole = &document.whole;
    let at_least = |from| if precision >= from { "at least " } else { "" };
    let sampled = if whole.exact { "" } else { " (from a sample)" };
    let bisection = match (whole.bisection_bytes_per_second, whole.bisection_exact) {
        (Some(bytes), true) => rate(bytes),
        (Some(bytes), false) => format!("at most {}", rate(bytes)),
        (None, _) => "not known".to_owned(),
    };
    let mut table = Table::default();
    table
        .field("network", &whole.network)
        .field("nodes", count(document.compute_nodes))
        .field("places for ranks", count(document.places))
        .field("routers", count(whole.routers))
        .field("links", count(whole.links))
        .field(
            "diameter",
            at_least(Precision::Sampled).to_owned() + &count(whole.diameter),
        )
        .field(
            "mean hops",
            format!(
                "{}{:.3}{sampled}",
                at_least(Precision::Bounded),
                whole.mean_hops
            ),
        )
        .field("bisection", bisection);
    if let Some(message) = &document.path {
        table
            .field(
                &format!("hops from {} to {}", message.from, message.to),
                message.hops,
            )
            .field("first byte after", seconds(message.latency_seconds))
            .field("last byte after", seconds(message.arrival_seconds));
    }
    table
}
