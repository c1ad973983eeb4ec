//! Joins the parts of a launch, as in `mpirun -np 1 ./ocean : -np 2 ./air`, into one world.
//!
//! A part is a run of native processes that the launcher numbers alike and that have one program.
//! It brings its own ranks. Its processor and its stacks are its own too, but not its machine.

use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use xsim_base::settings;
use xsim_options::{MAX_RANKS, Options};
use xsim_pdes::Partition;

/// What one native process was started with.
#[derive(Serialize, Deserialize)]
pub(super) struct Launched {
    number: Option<u32>,
    program: String,
    ranks: Option<u32>,
    summary: Option<OsString>,
    partial_summary: Option<OsString>,
    trace: Option<OsString>,
    trace_ranks: RangeInclusive<u32>,
    quiet: bool,
}

impl Launched {
    pub fn here(options: &Options, arguments: &[OsString]) -> Launched {
        // Hosts may keep one program in different folders, and parts may work in different ones.
        let program = arguments
            .first()
            .and_then(|path| Path::new(path).file_name());
        let in_full = |path: &PathBuf| std::path::absolute(path).unwrap_or(path.clone()).into();
        Launched {
            number: xsim_host::application_number(),
            program: program.unwrap_or_default().to_string_lossy().into_owned(),
            ranks: options.ranks,
            summary: options.summary.as_ref().map(in_full),
            partial_summary: options.partial_summary.as_ref().map(in_full),
            trace: options.trace.as_ref().map(in_full),
            trace_ranks: options.trace_ranks.clone(),
            quiet: options.quiet,
        }
    }
}

fn parts(all: &[Launched]) -> impl Iterator<Item = &[Launched]> {
    all.chunk_by(|a, b| (a.number, &a.program) == (b.number, &b.program))
}

/// Each part's ranks follow those of the part before, and are split among its own processes.
pub(super) fn partition(all: &[Launched]) -> Result<Partition, String> {
    let (mut partitions, mut total) = (Vec::new(), 0);
    for part in parts(all) {
        let ranks_of = |process: &Launched| process.ranks.unwrap_or(part.len() as u32);
        let ranks = ranks_of(&part[0]);
        if let Some(other) = part.iter().map(ranks_of).find(|&other| other != ranks) {
            return Err(format!(
                "the native processes of {} disagree on its ranks: {ranks} and {other}; \
                 to give each its own, separate them with `:` on the launcher's command line",
                part[0].program
            ));
        }
        total += u64::from(ranks);
        partitions.push(Partition::new(ranks, part.len()));
    }
    if total > MAX_RANKS.into() {
        return Err(format!(
            "the parts of the launch have {total} ranks, more than the limit of {MAX_RANKS}"
        ));
    }
    Ok(Partition::joined(&partitions))
}

/// The value of `MPI_APPNUM` in a process: the launcher's number for its part, if it gave one.
pub(super) fn application_number(all: &[Launched], process: usize) -> u32 {
    let counted = || parts(&all[..=process]).count() as u32 - 1;
    all[process].number.unwrap_or_else(counted)
}

/// Any part may ask for the run's results, and every process has to collect them then.
pub(super) fn share_outputs(all: &[Launched], process: usize, options: &mut Options) {
    let share = |name, own: &mut Option<PathBuf>, of: fn(&Launched) -> &Option<OsString>| {
        let mut asking = all
            .iter()
            .enumerate()
            .filter(|(_, other)| of(other).is_some());
        let (index, first) = asking.next()?;
        if index != process {
            *own = of(first).clone().map(PathBuf::from);
        }
        if process == 0 && asking.any(|(_, other)| of(other) != of(first)) {
            let chosen = own.as_ref()?.display();
            xsim_base::warn(format_args!(
                "a run has one {name}; only {chosen} is written"
            ));
        }
        Some(first)
    };
    share("summary", &mut options.summary, |other| &other.summary);
    share("partial summary", &mut options.partial_summary, |other| {
        &other.partial_summary
    });
    if let Some(first) = share("timeline", &mut options.trace, |other| &other.trace) {
        options.trace_ranks = first.trace_ranks.clone();
    }
    options.quiet = all.iter().any(|other| other.quiet);
}

/// All that the native processes must agree on, by name, once the machine has been built.
pub(super) fn common_settings(options: &Options) -> Vec<(String, String)> {
    let usual = Options::default();
    // Any option that is not listed here has to be the same everywhere.
    let rest = Options {
        ranks: usual.ranks,
        network: usual.network,
        settings: usual.settings,
        map: usual.map,
        model: usual.model,
        cpu: usual.cpu,
        stack: usual.stack,
        summary: usual.summary,
        partial_summary: usual.partial_summary,
        trace: usual.trace,
        trace_ranks: usual.trace_ranks,
        ..options.clone()
    };
    let mut common = vec![
        ("the network".into(), settings::network().to_string()),
        ("the model".into(), settings::model().to_string()),
        (
            "the placement".into(),
            format!("{:#}", settings::network().placement()),
        ),
    ];
    // Each field starts a line that is indented once.
    for line in format!("{rest:#?}").lines().skip(1) {
        match line
            .strip_prefix("    ")
            .and_then(|line| line.split_once(": "))
        {
            Some((name, value)) if !name.starts_with(' ') => {
                common.push((format!("the option `{name}`"), value.into()));
            }
            _ => common.last_mut().expect("there are settings").1 += line.trim(),
        }
    }
    common
}

/// Takes every process's [`common_settings`].
pub(super) fn check_agreement(all: &[Vec<(String, String)>]) -> Result<(), String> {
    for (process, theirs) in all.iter().enumerate() {
        let mut pairs = all[0].iter().zip(theirs);
        if let Some(((name, first), (_, other))) = pairs.find(|(first, other)| first != other) {
            let [first, other] = [first, other].map(|value| value.trim_end_matches(','));
            return Err(format!(
                "the native processes disagree on {name}: process 0 has {first}, \
                 but process {process} has {other}; give every part of the launch the same"
            ));
        }
    }
    Ok(())
}
