//! The end of a run: gathers every native process's results, and reports them or a deadlock.

mod partial;
mod subject;

use super::wording::{for_people, grouped, ranks};
use super::{explanation, host_noise};
use std::ffi::OsString;
use std::time::Instant;
use xsim_base::failure::say;
use xsim_base::{context, options};
use xsim_binding::Call;
use xsim_engine::cleaning::{self, Measurements};
use xsim_engine::{Stuck, with_link};
use xsim_observe::{Statistics, Totals};
use xsim_options::output_file::{OutputFile, WriteError};
use xsim_options::summary::{AlgorithmUse, CallTime, Matrix, SCHEMA, SizeBucket, Spread, Summary};
use xsim_pdes::{Link, Partition, Time};

const DEADLOCK: i32 = 3;

/// All the native processes call it together, once the machine is built.
pub(super) fn prepare(
    arguments: &[OsString],
    partition: Partition,
    link: &mut Link,
) -> Result<(), String> {
    let writes_summary = options().summary.is_some() && link.process() == 0;
    subject::note(
        arguments,
        writes_summary || options().partial_summary.is_some(),
    );
    partial::prepare(partition, link).map_err(|error| format!("-xsim-partial-summary: {error}"))
}

pub(super) use subject::{check_outputs, note_replay, program_files};

/// Returns the exit status, which is the same in every native process.
pub(super) fn conclude(_: &[OsString], file: Option<OutputFile>, started: Instant) -> i32 {
    let statistics = xsim_observe::with(|observers| {
        partial::close_ranks(&mut observers.counter);
        observers.counter.statistics()
    });
    let mine = serde_json::to_vec(&(statistics, xsim_engine::stuck(), Measurements::own()));
    let mine = mine.expect("counts are valid JSON");
    let (parts, process) = with_link(|link| (link.all_gather(&mine), link.process()));
    let usage = xsim_engine::network_usage();
    let decode = |part: &Vec<u8>| {
        serde_json::from_slice::<(Statistics, Stuck, Measurements)>(part).expect("a peer's counts")
    };
    let merged = parts
        .iter()
        .map(decode)
        .reduce(|a, b| (a.0.merge(b.0), a.1.merge(b.1), a.2.merge(b.2)));
    let (statistics, stuck, measurements) = merged.expect("there is a process");
    let overload = xsim_engine::overload_warning(Time::from_picos(statistics.end));
    let is_overloaded = overload.is_some();
    if let Some(warning) = overload.filter(|_| process == 0) {
        xsim_base::warn(warning);
    }
    let predictions = if stuck.ranks() == 0 {
        cleaning::finish(seconds(statistics.end))
    } else {
        Vec::new()
    };
    let mut status = if stuck.ranks() > 0 {
        DEADLOCK
    } else {
        statistics.exit_status.into()
    };
    let explained = (stuck.ranks() == 0).then(explanation::gather).flatten();
    let mut failures = Vec::from_iter(finish_timeline().err());
    if process == 0 && stuck.ranks() > 0 {
        let ranks = ranks(context::world_size());
        let unable = grouped(stuck.ranks());
        let cause = format!("deadlock: {unable} of {ranks} can never go on");
        say(&format!("xsim: {cause}{stuck}\n"));
        partial::write_whole(&statistics, status, cause);
    } else if process == 0 {
        if status != 0 {
            let cause = format!("the program ended with status {status}");
            partial::write_whole(&statistics, status, cause);
        }
        let mut summary = Summary {
            native_processes: parts.len() as u32,
            wall_seconds: started.elapsed().as_secs_f64(),
            congestion: usage.map(|usage| serde_json::json!(usage)),
            ..summarise(&statistics, context::world_size())
        };
        if options().cpu.is_some() {
            host_noise::add_to(&mut summary, &measurements, options().filter, predictions);
        }
        if !options().quiet {
            say(&for_people(&summary));
        }
        host_noise::warnings(&summary, &measurements)
            .iter()
            .for_each(xsim_base::warn);
        let mut file = file;
        if let Some(explained) = explained
            && let Err(cause) =
                explanation::present(explained, is_overloaded, &mut summary, &mut file)
        {
            say(&format!("xsim: the run cannot be explained: {cause}\n"));
            status = status.max(1);
        }
        failures.extend(file.and_then(|file| file.write(json(&summary).as_bytes()).err()));
    }
    for failure in failures {
        say(&format!("xsim: {failure}\n"));
        status = status.max(1);
    }
    status
}

/// Writes what every process has left, and closes the file.
fn finish_timeline() -> Result<(), WriteError> {
    let rest = xsim_observe::with(|observers| Some(observers.timeline.as_mut()?.take_text()));
    let Some(rest) = rest else { return Ok(()) };
    for text in with_link(|link| link.all_gather(&rest)) {
        xsim_observe::accept(&text);
    }
    let timeline = xsim_observe::with(|observers| observers.timeline.take());
    timeline.map_or(Ok(()), xsim_observe::Timeline::close)
}

fn json(summary: &Summary) -> String {
    serde_json::to_string(summary).expect("a summary is valid JSON") + "\n"
}

fn seconds(picos: u64) -> f64 {
    Time::from_picos(picos).seconds()
}

/// `statistics` are those of this many `ranks`.
fn summarise(statistics: &Statistics, ranks: u32) -> Summary {
    // A rank that never spent time in a call is not among its totals.
    let spread = |totals: &Totals, ranks: u64| Spread {
        min_seconds: if totals.ranks < ranks {
            0.0
        } else {
            seconds(totals.min)
        },
        mean_seconds: totals.sum as f64 / ranks.max(1) as f64 / 1e12,
        max_seconds: seconds(totals.max),
    };
    let used = Call::ALL
        .iter()
        .zip(&statistics.call_counts)
        .zip(&statistics.call_times)
        .filter(|((_, count), _)| **count > 0);
    let mut calls = Vec::from_iter(used.map(|((call, &count), totals)| CallTime {
        name: call.name().to_owned(),
        count,
        time: spread(totals, ranks.into()),
    }));
    calls.sort_by(|a, b| b.time.mean_seconds.total_cmp(&a.time.mean_seconds));
    let collectives = statistics
        .algorithms
        .iter()
        .flat_map(|(operation, algorithms)| {
            algorithms.iter().map(|(algorithm, &count)| AlgorithmUse {
                operation: operation.clone(),
                algorithm: algorithm.clone(),
                count,
            })
        });
    let sizes = (0..)
        .zip(&statistics.sizes)
        .filter(|(_, messages)| **messages > 0)
        .map(|(bits, &messages)| SizeBucket {
            min_bytes: (1u128 << bits >> 1) as u64,
            max_bytes: ((1u128 << bits) - 1) as u64,
            messages,
        });
    let matrix = |field: usize| {
        statistics
            .matrix
            .chunks(statistics.bins.max(1))
            .map(|row| row.iter().map(|cell| cell[field]).collect())
            .collect()
    };
    Summary {
        schema: SCHEMA,
        ranks,
        simulated_seconds: seconds(statistics.end),
        messages: statistics.messages,
        bytes: statistics.bytes,
        mean_latency_seconds: statistics.latency as f64 / statistics.messages.max(1) as f64 / 1e12,
        exit_status: statistics.exit_status.into(),
        peak_memory_bytes: statistics.peak_memory,
        compute: spread(&statistics.compute, statistics.compute.ranks),
        calls,
        collectives: collectives.collect(),
        message_sizes: sizes.collect(),
        matrix: Matrix {
            ranks_per_bin: 1 << statistics.bin_shift,
            messages: matrix(0),
            bytes: matrix(1),
        },
        ..subject::summary()
    }
}
