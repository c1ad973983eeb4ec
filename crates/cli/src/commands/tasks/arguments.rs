//! The options of `xsim tasks`, and the scenario and scheduler that they describe.

use crate::failure::{Context, Failure, Result};
use crate::files;
use crate::launch::Processes;
use crate::output::{Format, counted, warn};
use crate::settings::Settings;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::num::{NonZeroU32, NonZeroU64};
use std::path::PathBuf;
use xsim_network::DEFAULT_SPEC;
use xsim_network::units::{format_time, parse_size, parse_time, time_unit};
use xsim_options::summary::network_files;
use xsim_options::whole_number;
use xsim_pdes::Time;
use xsim_tasks::{
    Central, Choice, CsvOptions, DecimalMark, LeftOut, Machine, Scenario, Stealing, Workload,
};

const MILLISECOND: Time = Time::from_picos(1_000_000_000);
const DEFAULT_TASKS_PER_CORE: u64 = 10;
const DEFAULT_BATCH: NonZeroU64 = NonZeroU64::new(1000).unwrap();
const DEFAULT_NEIGHBOURS: NonZeroU32 = NonZeroU32::new(8).unwrap();
/// By default an idle node polls this often while the longest task runs.
const POLLS_A_TASK: u64 = 100;
const MOST_SCHEDULED_TASKS: u64 = 20_000_000;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Scheduler {
    /// One dispatcher hands out the tasks in order
    Central,
    /// Idle nodes take half of a neighbour's waiting tasks
    Stealing,
}

/// A scheduler with its settings.
#[derive(Clone, Copy)]
pub(super) enum Policy {
    Central(Central),
    Stealing(Stealing),
}

impl Policy {
    /// Its name, and the options that give its settings.
    pub(super) fn describe(self) -> (&'static str, String) {
        match self {
            Policy::Central(central) => {
                let [cost, delay] = [central.dispatch_cost, central.submit_delay].map(format_time);
                let batch = central.batch;
                (
                    "central",
                    format!("--dispatch-cost {cost} --batch {batch} --submit-delay {delay}"),
                )
            }
            Policy::Stealing(stealing) => {
                let [poll, cap] = [stealing.poll, stealing.poll_cap].map(format_time);
                let (count, choice) = (stealing.neighbours, stealing.choice);
                let asks = format!("--neighbors {count} --selection {choice:?}").to_lowercase();
                ("stealing", format!("{asks} --poll {poll} --poll-cap {cap}"))
            }
        }
    }
}

#[derive(clap::Args)]
pub struct Arguments {
    /// Nodes; 96+4 makes two groups that may differ in size
    #[arg(
        short = 'n',
        long,
        value_name = "N",
        required = true,
        value_delimiter = '+'
    )]
    #[arg(value_parser = small_count)]
    nodes: Vec<u32>,
    /// Cores of each node; 16+128 gives one size for each group
    #[arg(long, value_name = "C", default_value = "1", value_delimiter = '+')]
    #[arg(value_parser = small_count)]
    cores: Vec<u32>,
    /// Tasks for each core of the machine [default: 10]
    #[arg(long, value_name = "K", value_parser = count)]
    tasks_per_core: Option<u64>,
    /// Tasks in all
    #[arg(long, value_name = "N", conflicts_with = "tasks_per_core", value_parser = count)]
    tasks: Option<u64>,
    /// One length (1s), an even spread (0s..10000s), or a task for each row of @FILE.csv
    #[arg(long, value_name = "LENGTH", default_value = "1s")]
    pub(super) length: String,
    /// Cores that each task needs, all on one node [default: 1]
    #[arg(long, value_name = "C")]
    pub(super) task_cores: Option<u32>,
    /// The bytes of one task in a message
    #[arg(long, value_name = "SIZE", default_value = "100B", value_parser = parse_size)]
    pub(super) task_size: u64,
    /// Who decides where each task runs
    #[arg(long, value_enum, default_value = "central", ignore_case = true)]
    scheduler: Scheduler,
    /// The network between the nodes: a specification, a preset's name, @FILE or none
    #[arg(long, value_name = "SPEC", default_value = DEFAULT_SPEC)]
    network: String,
    #[command(flatten)]
    settings: Settings,
    /// Decides the lengths and the random neighbours
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(super) seed: u64,
    /// Write where and when each task ran
    #[arg(long, value_name = "FILE.csv")]
    pub(super) schedule: Option<PathBuf>,
    #[command(flatten)]
    pub(super) processes: Processes,
    #[command(flatten)]
    pub(super) format: Format,
    #[command(flatten)]
    central: CentralOptions,
    #[command(flatten)]
    stealing: StealingOptions,
    #[command(flatten)]
    file: FileOptions,
}

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "With --scheduler central")]
struct CentralOptions {
    /// The dispatcher's time for each task [default: 1ms]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    dispatch_cost: Option<Time>,
    /// Tasks submitted at a time, when the dispatcher turns to the previous batch [default: 1000]
    #[arg(long, value_name = "N")]
    batch: Option<NonZeroU64>,
    /// The time for a batch to reach the dispatcher [default: 0s]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    submit_delay: Option<Time>,
}

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "With --scheduler stealing")]
struct StealingOptions {
    /// Nodes that an idle node asks for their load [default: 8]
    #[arg(long, alias = "neighbours", value_name = "N")]
    neighbors: Option<NonZeroU32>,
    /// Always the nodes with the nearest numbers, or others each time [default: random]
    #[arg(long, value_name = "HOW")]
    #[arg(value_parser = either(("static", Choice::Static), ("random", Choice::Random)))]
    selection: Option<Choice>,
    /// The wait after a failed steal; it doubles with each further failure [default: 1ms]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    poll: Option<Time>,
    /// The longest such wait [default: a hundredth of the longest task, and at least --poll]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    poll_cap: Option<Time>,
}

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "With --length @FILE.csv")]
struct FileOptions {
    /// The unit of lengths that have none in their cell or their heading
    #[arg(long, value_name = "UNIT")]
    #[arg(value_parser = |name: &str| time_unit(name).ok_or("expected ns, us, ms, s, min or h"))]
    length_unit: Option<Time>,
    /// The decimal mark, for a file in which 1,234 could mean two things
    #[arg(long, value_name = "MARK")]
    #[arg(value_parser = either(("point", DecimalMark::Point), ("comma", DecimalMark::Comma)))]
    decimal_mark: Option<DecimalMark>,
}

fn either<T: Copy + Send + Sync + 'static>(
    first: (&'static str, T),
    second: (&'static str, T),
) -> impl TypedValueParser<Value = T> {
    let value = move |name: String| if name == first.0 { first.1 } else { second.1 };
    PossibleValuesParser::new([first.0, second.0]).map(value)
}

fn count(text: &str) -> Result<u64, &'static str> {
    whole_number(text.trim()).ok_or("write a whole number as 4096, 2^20 or 1e6, without separators")
}

fn small_count(text: &str) -> Result<u32, &'static str> {
    Ok(count(text)?.try_into().unwrap_or(u32::MAX))
}

fn refuse_if(fault: bool, message: impl std::fmt::Display) -> Result {
    if fault {
        Err(Failure::bad_input(message))
    } else {
        Ok(())
    }
}

impl Arguments {
    pub(super) fn scenario(&self) -> Result<Scenario> {
        refuse_if(
            self.nodes.len() != self.cores.len(),
            "--nodes and --cores need a value for each group, as in --nodes 96+4 --cores 16+128",
        )?;
        let groups: Vec<_> = self
            .nodes
            .iter()
            .copied()
            .zip(self.cores.iter().copied())
            .collect();
        let machine = Machine::new(&groups)?;
        let workload = match self.task_file() {
            Some(path) => self.listed(path, &machine)?,
            None => self.generated(&machine)?,
        };
        refuse_if(
            self.schedule.is_some() && workload.count() > MOST_SCHEDULED_TASKS,
            format!("--schedule lists at most {MOST_SCHEDULED_TASKS} tasks"),
        )?;
        let network = (self.settings).apply_to(&self.network, Some(machine.nodes()))?;
        let mut scenario = Scenario::on(machine, network, workload)?;
        scenario.task_bytes = self.task_size;
        scenario.keep_schedule = self.schedule.is_some();
        if let Some(schedule) = (self.schedule.as_ref()).filter(|_| xsim_host::is_first_process()) {
            let mut inputs = network_files(&self.network, scenario.network());
            inputs.extend(self.task_file().map(PathBuf::from));
            files::check_output(schedule, inputs)?;
        }
        Ok(scenario)
    }

    pub(super) fn task_file(&self) -> Option<&str> {
        let is_csv = self.length.to_lowercase().ends_with(".csv");
        (self.length.strip_prefix('@')).or(is_csv.then_some(&self.length))
    }

    fn listed(&self, path: &str, machine: &Machine) -> Result<Workload> {
        refuse_if(
            self.tasks.is_some() || self.tasks_per_core.is_some() || self.task_cores.is_some(),
            "a file gives the tasks and their cores: leave out --tasks, --tasks-per-core and --task-cores",
        )?;
        let bytes = std::fs::read(path).context(format!("cannot read {path}"))?;
        let options = CsvOptions {
            unit: self.file.length_unit,
            decimal_mark: self.file.decimal_mark,
        };
        let workload = Workload::from_csv(&bytes, options, machine.most_cores()).context(path)?;
        let LeftOut { steps, unstarted } = workload.left_out();
        if steps + unstarted > 0 {
            let (steps, jobs) = (counted(steps, "job step"), counted(unstarted, "job"));
            warn(format!(
                "{path}: left out {steps}, and {jobs} that never ran"
            ));
        }
        Ok(workload)
    }

    fn generated(&self, machine: &Machine) -> Result<Workload> {
        refuse_if(
            self.file != FileOptions::default(),
            "--length-unit and --decimal-mark go with --length @FILE.csv",
        )?;
        let (shortest, longest) = self
            .length
            .split_once("..")
            .unwrap_or((&self.length, &self.length));
        let time = |text| parse_time(text).context("--length");
        let per_core = self.tasks_per_core.unwrap_or(DEFAULT_TASKS_PER_CORE);
        let count = self
            .tasks
            .unwrap_or(per_core.saturating_mul(machine.cores().into()));
        let cores = self.task_cores.unwrap_or(1);
        Ok(Workload::uniform(
            count,
            time(shortest)?..=time(longest)?,
            cores,
            self.seed,
        )?)
    }

    pub(super) fn policy(&self, workload: &Workload) -> Result<Policy> {
        match self.scheduler {
            Scheduler::Central => self.central().map(Policy::Central),
            Scheduler::Stealing => self.stealing(workload).map(Policy::Stealing),
        }
    }

    fn central(&self) -> Result<Central> {
        refuse_if(
            self.stealing != StealingOptions::default(),
            "--neighbors, --selection, --poll and --poll-cap go with --scheduler stealing",
        )?;
        Ok(Central {
            dispatch_cost: self.central.dispatch_cost.unwrap_or(MILLISECOND),
            batch: self.central.batch.unwrap_or(DEFAULT_BATCH),
            submit_delay: self.central.submit_delay.unwrap_or(Time::ZERO),
        })
    }

    fn stealing(&self, workload: &Workload) -> Result<Stealing> {
        refuse_if(
            self.central != CentralOptions::default(),
            "--dispatch-cost, --batch and --submit-delay go with --scheduler central",
        )?;
        let StealingOptions {
            neighbors,
            selection,
            poll,
            poll_cap,
        } = self.stealing;
        let poll = poll.unwrap_or(MILLISECOND.min(poll_cap.unwrap_or(Time::NEVER)));
        let part_of_longest = Time::from_picos(workload.longest().picos() / POLLS_A_TASK);
        let poll_cap = poll_cap.unwrap_or(part_of_longest.max(poll));
        refuse_if(
            poll == Time::ZERO || poll > poll_cap,
            "--poll must be more than zero and at most --poll-cap",
        )?;
        Ok(Stealing {
            neighbours: neighbors.unwrap_or(DEFAULT_NEIGHBOURS),
            choice: selection.unwrap_or(Choice::Random),
            poll,
            poll_cap,
            seed: self.seed,
        })
    }
}
