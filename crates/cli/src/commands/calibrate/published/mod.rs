//! `xsim calibrate --from`: fits a machine to the timings of benchmarks that ran on it.
//!
//! The model that is fitted is the simulator itself, running the same benchmarks.

mod agreement;
mod case;
mod input;
mod linear;
mod machine;
mod origin;
mod pingpong;
mod search;
mod shape;
mod simulator;
mod start;
mod work;

use super::Output;
use crate::failure::{Context, Failure, Result};
use crate::files;
use crate::output::{Format, Table};
use agreement::{Agreement, Case};
use case::Sample;
use clap::builder::PossibleValuesParser;
use input::{Input, Known};
use machine::Machine;
use origin::Origin;
use serde::Serialize;
use shape::{Shape, specification};
use simulator::{Question, Simulator};
use std::path::PathBuf;
use work::Budget;
use xsim_network::units::parse_size;
use xsim_network::{COLLECTIVES, CostModel, Network};
use xsim_options::summary::network_files;
use xsim_tasks::DecimalMark;

/// The work of one of the many trials of a fit, and of the comparison after it.
const SECONDS_A_TRIAL: f64 = 2.0;
const SECONDS_TO_COMPARE: f64 = 40.0;
/// A fit that is worse than this gets a warning.
const POOR_MEDIAN_ERROR: f64 = 0.25;

#[derive(clap::Args)]
#[command(next_help_heading = "Fitting to benchmarks' output")]
#[group(id = "published")]
pub struct Arguments {
    /// The output of OSU's or Intel's MPI benchmarks, or a table of timings; FILE:2x128 ran on 2 nodes of 128 ranks
    #[arg(long, value_name = "FILE", num_args = 1..)]
    pub from: Vec<PathBuf>,
    /// What is known of the machine, as a network; the costs that it leaves out are fitted [default: star]
    #[arg(long, value_name = "SPEC", requires = "from")]
    network: Option<String>,
    /// The cards of each node [default: what the input shows]
    #[arg(long, value_name = "N", requires = "from")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1024))]
    nics: Option<u32>,
    /// Whose collectives the machine's MPI has [default: those that fit best]
    #[arg(long = "coll", value_name = "MPI", requires = "from")]
    #[arg(value_parser = PossibleValuesParser::new(COLLECTIVES))]
    collectives: Option<String>,
    /// The nodes that the benchmarks ran on, for output that does not say
    #[arg(long, value_name = "N", requires = "from")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1 << 24))]
    nodes: Option<u32>,
    /// Fits nothing, and compares the predictions of --network with the timings
    #[arg(long, requires = "network", conflicts_with_all = ["out", "name", "nics"])]
    pub check: bool,
    /// Plots predicted against measured times
    #[arg(long, value_name = "FILE", requires = "from")]
    svg: Option<PathBuf>,
    /// Multiplies the time spent on simulating, and with it the size of the largest cases
    #[arg(long, value_name = "F", default_value = "1", value_parser = effort, requires = "from")]
    effort: f64,
    /// Leaves out the cases whose simulation may need more
    #[arg(long, value_name = "SIZE", default_value = "2GiB", value_parser = parse_size, requires = "from")]
    memory: u64,
    /// The decimal mark, for a table in which 1,234 could mean two things
    #[arg(long, value_name = "MARK", value_parser = ["point", "comma"], requires = "from")]
    decimal_mark: Option<String>,
}

fn effort(text: &str) -> Result<f64, &'static str> {
    let factor = text
        .parse()
        .ok()
        .filter(|factor| (1e-3..=1e6).contains(factor));
    factor.ok_or("expected a number from 0.001 to 1000000")
}

#[derive(Serialize)]
struct Setting {
    level: String,
    key: String,
    value: String,
    origin: Origin,
}

#[derive(Serialize)]
struct Fit<'a> {
    network: String,
    /// Empty for a check.
    settings: Vec<Setting>,
    notes: &'a [String],
    #[serde(flatten)]
    agreement: Agreement,
}

impl Arguments {
    fn budget(&self, seconds: f64) -> Budget {
        Budget {
            seconds: seconds * self.effort,
            memory_bytes: self.memory as f64,
        }
    }

    /// Refuses a result that would replace a listing or the network.
    fn check_outputs(&self, text: &str, network: &Network, fitted: Option<&PathBuf>) -> Result {
        let inputs = [self.from.clone(), network_files(text, network)].concat();
        (self.svg.iter().chain(fitted)).try_for_each(|path| files::check_output(path, &inputs))
    }

    fn read(&self, ranks_per_node: Option<u32>) -> Result<Input> {
        let decimal_mark = self.decimal_mark.as_deref().map(|mark| match mark {
            "point" => DecimalMark::Point,
            _ => DecimalMark::Comma,
        });
        let known = Known {
            nodes: self.nodes,
            ranks_per_node,
            decimal_mark,
        };
        input::read(&self.from, known)
    }

    /// `options` are those of `xsim run`.
    fn compare(
        &self,
        simulator: Simulator,
        options: Vec<String>,
        samples: &[Sample],
    ) -> Result<Agreement> {
        let is_chosen = self.budget(SECONDS_TO_COMPARE).choose(samples);
        let chosen = samples.iter().zip(&is_chosen).filter(|pair| *pair.1);
        simulator.announce("comparing");
        let question = Question {
            options,
            samples: chosen.map(|pair| *pair.0).collect(),
        };
        let mut times = simulator.answer(&[question])?.into_iter().flatten();
        let case = |(&sample, is_chosen): (&Sample, bool)| Case {
            sample,
            predicted_seconds: is_chosen.then(|| times.next()).flatten(),
        };
        Ok(Agreement::of(
            samples.iter().zip(is_chosen).map(case).collect(),
        ))
    }

    fn present(&self, fit: &Fit, name: &str, format: Format, closing: &str) -> Result {
        if let Some(path) = &self.svg {
            files::write(path, fit.agreement.svg(name))?;
        }
        let mut table = Table::new(["level", "key", "value", "origin"]);
        for Setting {
            level,
            key,
            value,
            origin,
        } in &fit.settings
        {
            let points = format!("{} points", value.matches(':').count());
            let value = if key == "curve" { &points } else { value };
            table.row([level, key, value, &format!("{origin:?}").to_lowercase()]);
        }
        let settings = (!fit.settings.is_empty()).then(|| format!("{table}\n"));
        let text = format!("{}{}{closing}", settings.unwrap_or_default(), fit.agreement);
        format.print(fit, text)
    }
}

/// The shape of `network`, which must hold every one of the input's cases.
fn shape_for(network: &str, input: &mut Input) -> Result<Shape> {
    let shape = Shape::of(network)?;
    shape.admit(&mut input.samples, &mut input.notes)?;
    let ranks = input
        .samples
        .iter()
        .map(|sample| shape.ranks_for(sample.series));
    let most = ranks.max().unwrap_or(1).try_into().unwrap_or(u32::MAX);
    Network::parse(network, Some(most)).context("the input")?;
    for note in &input.notes {
        eprintln!("xsim: warning: {note}");
    }
    Ok(shape)
}

pub fn check(arguments: &Arguments, common: &super::Common) -> Result {
    let network = arguments.network.clone().unwrap_or_default();
    let parsed = Network::parse(&network, Some(1)).context("--network")?;
    arguments.check_outputs(&network, &parsed, None)?;
    let mut input = arguments.read(common.ranks_per_node.or(Some(parsed.ranks_per_node())))?;
    let simulator = Simulator::new(shape_for(&network, &mut input)?)?;
    let options = [
        ("--network", Some(network.clone())),
        ("--model", common.model.map(|model| model.to_string())),
        ("--coll", arguments.collectives.clone()),
    ];
    let options = (options.into_iter()).filter_map(|(name, value)| Some([name.to_owned(), value?]));
    let fit = Fit {
        agreement: arguments.compare(simulator, options.flatten().collect(), &input.samples)?,
        network,
        settings: Vec::new(),
        notes: &input.notes,
    };
    arguments.present(
        &fit,
        parsed.name().unwrap_or(&fit.network),
        common.format,
        "",
    )
}

pub fn fit(arguments: &Arguments, common: &super::Common, output: &Output) -> Result {
    if common.model.is_some_and(|model| model != CostModel::LogGp) {
        return Err(Failure::bad_input(
            "--from fits the loggp model only; leave out --model",
        ));
    }
    let start = arguments.network.as_deref().unwrap_or("star");
    let parsed = Network::parse(start, Some(1)).context("--network")?;
    arguments.check_outputs(start, &parsed, Some(&output.path))?;
    let of_start = Some(parsed.ranks_per_node()).filter(|&ranks| ranks > 1);
    let mut input = arguments.read(common.ranks_per_node.or(of_start))?;
    let mut levels = shape::levels(
        start,
        common.ranks_per_node,
        &input.samples,
        &mut input.notes,
    )?;
    let shape = shape_for(&specification(&levels), &mut input)?;
    if let (Some(nics), Some(cards)) = (arguments.nics, shape.node_level.checked_sub(1)) {
        levels[cards].set("nics", nics);
    }
    let named = arguments.collectives.as_deref().or(parsed.collectives());
    let is_shown = (input.samples.iter()).any(|sample| sample.series.benchmark.is_collective());
    let (candidates, origin) = match COLLECTIVES.iter().position(|&name| Some(name) == named) {
        Some(index) => (&COLLECTIVES[index..=index], Origin::Given),
        None if is_shown => (&COLLECTIVES[..], Origin::Fitted),
        None => (&COLLECTIVES[..1], Origin::Assumed),
    };
    let simulator = Simulator::new(shape.clone())?;
    let machine = Machine::starting(levels, shape, &input.samples)?;
    let budget = arguments.budget(SECONDS_A_TRIAL);
    let machine = search::fit(&simulator, machine, candidates, &input.samples, budget)?;
    let fit = Fit {
        network: machine.specification()?,
        settings: settings(
            &machine,
            arguments.network.is_some(),
            of_start.is_some(),
            origin,
        )?,
        notes: &input.notes,
        agreement: arguments.compare(simulator, search::options(&machine)?, &input.samples)?,
    };
    let comment = comment(arguments, &fit);
    output.write(
        &fit.network,
        CostModel::LogGp,
        machine.collectives,
        &comment,
    )?;
    if fit
        .agreement
        .median_error
        .is_some_and(|error| error > POOR_MEDIAN_ERROR)
    {
        eprintln!(
            "xsim: warning: the model explains this input poorly; check its nodes and ranks, and \
             that it all comes from one machine and one MPI"
        );
    }
    arguments.present(&fit, &output.name, common.format, &output.advice())
}

fn settings(
    machine: &Machine,
    has_start: bool,
    has_node: bool,
    of_collectives: Origin,
) -> Result<Vec<Setting>> {
    let mut settings = vec![Setting {
        level: "all".to_owned(),
        key: "collectives".to_owned(),
        value: machine.collectives.to_owned(),
        origin: of_collectives,
    }];
    for (index, level) in machine.filled_levels()?.into_iter().enumerate() {
        let kind = (index == 0).then_some(("kind".to_owned(), level.kind));
        for (key, value) in kind.into_iter().chain(level.keys) {
            let is_inside = index >= machine.shape.node_level;
            let origin = match key.as_str() {
                "node" => continue,
                "kind" if !has_start => Origin::Assumed,
                "size" if is_inside && !has_node => Origin::Assumed,
                key => machine.origin(index, key),
            };
            let level = machine.level_name(index);
            settings.push(Setting {
                level,
                key,
                value,
                origin,
            });
        }
    }
    Ok(settings)
}

fn comment(arguments: &Arguments, fit: &Fit) -> String {
    let names = arguments.from.iter().filter_map(|path| path.file_name());
    let names = Vec::from_iter(names.map(|name| name.to_string_lossy())).join(", ");
    let mut lines = vec![
        format!("Fitted by `xsim calibrate` to {names}."),
        fit.agreement.sentence(),
    ];
    for level in fit.settings.chunk_by(|a, b| a.level == b.level) {
        let assumed = level
            .iter()
            .filter(|setting| setting.origin == Origin::Assumed);
        let keys = Vec::from_iter(assumed.map(|setting| setting.key.as_str())).join(", ");
        lines.extend((!keys.is_empty()).then(|| format!("Assumed ({}): {keys}.", level[0].level)));
    }
    lines.join("\n")
}
