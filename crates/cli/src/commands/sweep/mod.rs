//! `xsim sweep`: one run for each rank count on each machine, kept in a folder.

mod case;
mod child;
mod grid;
mod lists;
mod results;
mod subject;

pub use subject::Subject;

use crate::failure::{Context, Failure, Result};
use crate::launch::Processes;
use crate::library_flags::LibraryFlags;
use crate::mpi::Mpi;
use crate::output::{Format, counted, printable, progress_bar};
use crate::record::CSV;
use crate::repeat::Repeat;
use case::{Case, Digests};
use grid::{Grid, Machine};
use results::{Row, Sheet};
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use subject::Job;
use xsim_network::Network;
use xsim_network::units::parse_time;
use xsim_options::output_file::refuse_inputs;
use xsim_pdes::Time;

#[derive(clap::Args)]
#[command(mut_arg("out", |out| out.required(true)))]
pub struct Arguments {
    /// The rank counts, as 64,256,2^10
    #[arg(short = 'n', long, value_name = "N,...", required = true)]
    ranks: Vec<String>,
    #[command(flatten)]
    grid: Grid,
    #[command(flatten)]
    keeping: Keeping,
    /// Standard input for every run [default: empty]
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
    #[command(flatten)]
    flags: LibraryFlags<false>,
    #[command(flatten)]
    processes: Processes,
    #[command(flatten)]
    repeat: Repeat,
    /// The MPI that the program was built for [default: read from the program]
    #[arg(long, value_name = "MPI")]
    mpi: Option<Mpi>,
    /// The program, and its arguments. In both, {ranks} stands for the rank count
    #[arg(value_name = "PROGRAM", required = true, trailing_var_arg = true)]
    #[arg(value_hint = clap::ValueHint::CommandWithArguments)]
    command: Vec<OsString>,
}

/// The options of any command that writes a sweep's folder.
#[derive(clap::Args)]
pub struct Keeping {
    /// The folder for the results. Runs that it holds already are not repeated
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// A name for tables and charts; give one for each --network, in order
    #[arg(long = "label", value_name = "TEXT", requires = "out")]
    labels: Vec<String>,
    /// Repeat the runs that the folder holds
    #[arg(long, requires = "out")]
    force: bool,
    /// Give up on a run after this much real time, as 600s
    #[arg(long, value_name = "T", value_parser = parse_time, requires = "out")]
    timeout: Option<Time>,
    #[command(flatten)]
    pub format: Format,
}

/// What all the runs have in common.
struct Sweep<'a> {
    keeping: &'a Keeping,
    folder: &'a Path,
    flags: &'a LibraryFlags<false>,
    /// Those flags and any others that bear on the results, as they are typed.
    options: Vec<String>,
    input: Option<&'a Path>,
}

pub fn run(arguments: Arguments) -> Result {
    let counts = lists::counts("-n", &arguments.ranks)?;
    let machines = arguments.grid.machines(&arguments.keeping.labels)?;
    let mut sweep = Sweep::new(&arguments.keeping, &arguments.flags)?;
    sweep.input = arguments.input.as_deref();
    if arguments.repeat.applies(&arguments.flags) {
        (sweep.options).push(format!("--repeat {}", arguments.repeat.runs));
    }
    let options = [&sweep.options[..], &machines[0].options()].concat();
    subject::refuse_overriding(&arguments.command, &options)?;
    sweep.run(&subject::programs(&arguments, &counts)?, &machines)
}

/// Whether a command that takes the options of one run is asked for a folder of runs instead.
pub fn is_wanted(keeping: &Keeping, flags: &LibraryFlags<true>) -> Result<bool> {
    match keeping.out {
        None if Grid::given_in(flags).machines(&[])?.len() > 1 => Err(Failure::bad_input(
            "several networks, settings or placements make a sweep; give its folder with --out DIR",
        )),
        _ => Ok(keeping.out.is_some()),
    }
}

/// Runs `subject` on each machine that the lists in `flags` make.
pub fn run_subject(keeping: &Keeping, flags: &LibraryFlags<true>, subject: Subject) -> Result {
    let machines = Grid::given_in(flags).machines(&keeping.labels)?;
    let common = flags.for_sweep(subject.ranks)?;
    Sweep::new(keeping, &common)?.run(&[subject.into()], &machines)
}

impl<'a> Sweep<'a> {
    fn new(keeping: &'a Keeping, flags: &'a LibraryFlags<false>) -> Result<Sweep<'a>> {
        flags.check()?;
        let folder = keeping.out.as_deref();
        Ok(Sweep {
            keeping,
            folder: folder.ok_or_else(|| Failure::bad_input("a sweep needs --out DIR"))?,
            flags,
            options: flags.in_effect(),
            input: None,
        })
    }

    fn run(&self, jobs: &[Job], machines: &[Machine]) -> Result {
        let cases = self.plan(jobs, machines)?;
        let _lock = claim(self.folder)?;
        let rows = self.obtain(&cases)?;
        let document = results::Document { runs: &rows };
        (self.keeping.format).print(&document, results::table(&rows))?;
        match rows.iter().filter(|row| row.error.is_some()).count() {
            0 => Ok(()),
            failed => Err(Failure::failed(format!(
                "{failed} of {} failed; the same command tries those again",
                counted(rows.len() as u64, "run")
            ))),
        }
    }

    /// Refuses now whatever would fail in every run.
    fn plan<'b>(&'b self, jobs: &'b [Job], machines: &'b [Machine]) -> Result<Vec<Case<'b>>> {
        let counts = Vec::from_iter(jobs.iter().map(|job| job.ranks));
        let mut resolved = HashMap::new();
        for machine in machines {
            if !resolved.contains_key(&machine.network) {
                resolved.insert(&machine.network, describe(&machine.network)?);
            }
            machine.check(&counts)?;
        }
        let input = self.input.map(subject::read).transpose()?;
        let (mut cases, mut names) = (Vec::new(), HashSet::new());
        let mut fingerprints = HashMap::new();
        for job in jobs {
            for machine in machines {
                let known = fingerprints.entry((job.digest, &machine.network));
                let fingerprint = known.or_insert_with(|| {
                    let digest = job.digest.and(resolved[&machine.network].as_bytes());
                    digest.and(input.as_deref().unwrap_or_default())
                });
                let case = Case::new(self, job, machine, *fingerprint);
                if names.insert(case.name.clone()) {
                    cases.push(case);
                }
            }
        }
        let logs = (cases.iter()).flat_map(|it| [it.file("out"), it.file("err"), it.file("json")]);
        for output in logs.chain([self.folder.join(CSV)]) {
            refuse_inputs(&output, self.input)?;
        }
        Ok(cases)
    }

    /// Each stored file is read once, and `results.csv` is written only when a run has changed it.
    fn obtain(&self, cases: &[Case]) -> Result<Vec<Row>> {
        let mut digests = Digests::default();
        let stored = cases.iter().map(|case| case.reuse(&mut digests));
        let stored = stored.collect::<Result<Vec<_>>>()?;
        let mut sheet = Sheet::open(self.folder, stored.iter().flatten())?;
        let progress = progress_bar(cases.len() as u64);
        let (mut rows, mut warnings, mut repeats) = (Vec::new(), HashSet::new(), 0u64);
        for (case, stored) in cases.iter().zip(stored) {
            progress.set_message(case.to_string());
            let row = match stored {
                Some(row) => row,
                None => sheet.add(case.simulate(&progress)?)?,
            };
            let mut messages = case.warnings(&row);
            let all = messages.len();
            messages.retain(|warning| warnings.insert(warning.clone()));
            repeats += (all - messages.len()) as u64;
            for message in messages.iter().chain(&row.error) {
                progress.suspend(|| eprintln!("xsim: {case}: {}", printable(message)));
            }
            rows.push(row);
            progress.inc(1);
        }
        progress.finish_and_clear();
        if repeats > 0 {
            let times = counted(repeats, "more time");
            eprintln!("xsim: other runs gave the same warnings {times}; see their .err files");
        }
        sheet.write()?;
        Ok(rows)
    }
}

/// All that a network's file or preset says.
fn describe(network: &str) -> Result<String> {
    let machine = Network::parse(network, Some(1))?;
    let choices = [
        machine.model().map(|model| model.to_string()),
        machine.collectives().map(str::to_owned),
    ];
    Ok(machine.to_string() + &String::from_iter(choices.into_iter().flatten()))
}

fn claim(folder: &Path) -> Result<File> {
    let shown = folder.display();
    std::fs::create_dir_all(folder).context(format!("cannot make the folder {shown}"))?;
    results::check_replaceable(&folder.join(CSV))?;
    let handle = File::open(folder).context(format!("cannot open {shown}"))?;
    match handle.try_lock() {
        Err(std::fs::TryLockError::WouldBlock) => Err(Failure::bad_input(format!(
            "another sweep is writing to {shown}"
        ))),
        // Some cluster file systems have no locks.
        _ => Ok(handle),
    }
}
