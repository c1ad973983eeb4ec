//! `xsim tasks`: many independent tasks under a central dispatcher or work stealing.

mod arguments;

pub use arguments::Arguments;

use crate::failure::{Failure, Result};
use crate::launch::Processes;
use crate::memory;
use crate::output::{Table, count, progress_bar, seconds};
use arguments::Policy;
use serde::Serialize;
use std::io::Write;
use std::path::Path;
use std::time::Instant;
use xsim_options::output_file::OutputFile;
use xsim_options::summary::{Role, Source};
use xsim_tasks::{Outcome, Placement, Sample, Scenario};

const PROGRESS_STEPS: u64 = 1000;
const PICOS_A_SECOND: u64 = 1_000_000_000_000;

#[derive(Serialize)]
struct Document {
    scheduler: &'static str,
    nodes: u32,
    total_cores: u32,
    network: String,
    /// As `--length` gave it.
    length: String,
    /// Of the file that lists the tasks, if one does.
    length_digest: Option<String>,
    /// Null if a file gives each task's.
    task_cores: Option<u32>,
    task_bytes: u64,
    seed: u64,
    /// The scheduler's options, defaults included.
    settings: String,
    wall_seconds: f64,
    #[serde(flatten)]
    outcome: Outcome,
}

pub fn run(arguments: Arguments) -> Result {
    let began = Instant::now();
    memory::guard("use fewer nodes, cores or listed tasks, or a machine with more memory");
    let scenario = arguments.scenario()?;
    let policy = arguments.policy(scenario.workload())?;
    let (nodes, total_cores) = (scenario.machine().nodes(), scenario.machine().cores());
    let network = scenario.network().to_string();
    let schedule_file = match &arguments.schedule {
        Some(path) if xsim_host::is_first_process() => Some(OutputFile::reserve(path)?),
        _ => None,
    };
    let file = arguments.task_file().map(Path::new);
    let task_cores = file.is_none().then(|| arguments.task_cores.unwrap_or(1));
    let source = file.filter(|_| arguments.format.json);
    let source = source.and_then(|path| Source::read(Role::Data, path));
    let outcome = simulate(policy, scenario, arguments.processes)?;
    let (scheduler, settings) = policy.describe();
    let document = Document {
        scheduler,
        nodes,
        total_cores,
        network,
        length: arguments.length,
        length_digest: source.map(|source| source.digest),
        task_cores,
        task_bytes: arguments.task_size,
        seed: arguments.seed,
        settings,
        wall_seconds: began.elapsed().as_secs_f64(),
        outcome,
    };
    arguments.format.print(&document, table(&document))?;
    let Some(file) = schedule_file else {
        return Ok(());
    };
    file.write_with(|file| write_schedule(file, &document.outcome.schedule))
        .map_err(|error| Failure::failed(format!("cannot write the schedule: {}", error.cause)))
}

/// One dispatcher has no work to share, so only stealing starts more processes.
fn simulate(policy: Policy, scenario: Scenario, processes: Processes) -> Result<Outcome> {
    let bar = progress_bar(PROGRESS_STEPS);
    let progress = |share: f64| bar.set_position((share * PROGRESS_STEPS as f64) as u64);
    match policy {
        Policy::Central(central) => central.run(&scenario, progress).map_err(Failure::failed),
        Policy::Stealing(stealing) => processes.run(|transport| {
            let outcome = stealing.run(scenario, transport, progress);
            outcome.map_err(Failure::failed)
        }),
    }
}

fn write_schedule(file: &mut impl Write, schedule: &[Placement]) -> std::io::Result<()> {
    let exact = |picos: u64| format!("{}.{:012}", picos / PICOS_A_SECOND, picos % PICOS_A_SECOND);
    writeln!(file, "task,node,cores,start_seconds,end_seconds")?;
    for placement in schedule {
        let Placement {
            task, node, cores, ..
        } = placement;
        let (start, end) = (exact(placement.start_picos), exact(placement.end_picos));
        writeln!(file, "{task},{node},{cores},{start},{end}")?;
    }
    Ok(())
}

fn table(document: &Document) -> Table {
    let outcome = &document.outcome;
    let or_instant =
        |text: Option<String>| text.unwrap_or_else(|| "none: the run took no time".into());
    let throughput = outcome.throughput.map(|rate| match rate < 1000.0 {
        true => format!("{rate:.*} tasks/s", (3.0 - rate.log10().floor()) as usize),
        false => format!("{} tasks/s", count(rate.round() as u64)),
    });
    let efficiency = outcome
        .efficiency
        .map(|share| format!("{:.2}%", 100.0 * share));
    let mut table = Table::default();
    table
        .field(
            "scheduler",
            format!("{} ({})", document.scheduler, document.settings),
        )
        .field("network", &document.network)
        .field("nodes", count(document.nodes))
        .field("cores", count(document.total_cores))
        .field("tasks", count(outcome.tasks))
        .field("simulated time", seconds(outcome.simulated_seconds))
        .field("throughput", or_instant(throughput))
        .field("efficiency", or_instant(efficiency))
        .field("load imbalance", format!("{:.4}", outcome.load_imbalance))
        .field(
            "messages a task",
            format!("{:.3}", outcome.messages_per_task),
        )
        .field("use over time", use_over_time(outcome));
    table
}

/// A line of bars, from an idle machine to a full one.
fn use_over_time(outcome: &Outcome) -> String {
    const BARS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    const WIDTH: usize = 64;
    let bar = |samples: &[Sample]| {
        let mean =
            samples.iter().map(|sample| sample.utilization).sum::<f64>() / samples.len() as f64;
        BARS[(mean * (BARS.len() - 1) as f64).round() as usize]
    };
    let samples_a_bar = outcome.over_time.len().div_ceil(WIDTH).max(1);
    let bars: String = outcome.over_time.chunks(samples_a_bar).map(bar).collect();
    format!("|{bars}|")
}
