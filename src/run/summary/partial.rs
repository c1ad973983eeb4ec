//! `-xsim-partial-summary`: what a run had measured when it stopped.
//!
//! A failing native process cannot count on its peers, so each adds its own counts to the file.

use super::summarise;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::OnceLock;
use std::time::{Duration, Instant, SystemTime};
use xsim_base::failure::{self, say};
use xsim_base::{context, options};
use xsim_network::CostModel;
use xsim_observe::{Counter, Statistics};
use xsim_options::output_file::{OutputFile, WriteError};
use xsim_options::summary::{Partial, Summary};
use xsim_pdes::{Link, Partition};

/// How long a process waits for its turn at the file. Its peers end it soon after.
const PATIENCE: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(2);

struct Destination {
    file: OutputFile,
    /// Absolute, because ranks may change directory.
    path: PathBuf,
    /// The same in all the processes of this run, and in no other run.
    run: u128,
    ranks: u32,
    own_ranks: u32,
    processes: usize,
    started: Instant,
}

static DESTINATION: OnceLock<Destination> = OnceLock::new();

/// What the processes that have stopped so far had measured.
#[derive(Serialize, Deserialize)]
struct Counts {
    run: u128,
    ranks: u32,
    status: i32,
    cause: Option<String>,
    statistics: Option<Statistics>,
}

/// All the native processes call it together. Those on other machines may not have the folder.
pub(super) fn prepare(partition: Partition, link: &mut Link) -> Result<(), WriteError> {
    let Some(path) = &options().partial_summary else {
        return Ok(());
    };
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    let clocks = link.all_gather(&now.as_nanos().to_le_bytes());
    let file = match OutputFile::reserve(path) {
        Err(_) if link.process() > 0 => return Ok(()),
        file => file?,
    };
    DESTINATION.get_or_init(|| Destination {
        file,
        path: std::path::absolute(path).unwrap_or(path.clone()),
        run: u128::from_le_bytes(clocks[0][..].try_into().expect("a peer's clock")),
        ranks: partition.elements(),
        own_ranks: partition.block(link.process()).len() as u32,
        processes: link.processes(),
        started: Instant::now(),
    });
    failure::keep_results(add_own_counts);
    Ok(())
}

/// Counts the time that the unfinished ranks have spent so far.
pub(super) fn close_ranks(counter: &mut Counter) {
    if DESTINATION.get().is_none()
        || xsim_engine::unfinished_clocks(|rank, clock| counter.close_rank(rank, clock))
    {
        return;
    }
    if context::current_world_rank().is_some() && context::can_suspend() {
        counter.close_rank(context::local_rank(), context::now());
    }
    counter.close_calls();
}

/// For a run that has ended in order, with the `statistics` of all its processes.
pub(super) fn write_whole(statistics: &Statistics, status: i32, cause: String) {
    if let Some(destination) = DESTINATION.get() {
        let counts = Counts {
            run: destination.run,
            ranks: destination.ranks,
            status,
            cause: Some(cause),
            statistics: Some(statistics.clone()),
        };
        destination.write(&counts, true);
    }
}

/// A signal handler may call it.
fn add_own_counts(status: i32, cause: Option<&str>) {
    let Some(destination) = DESTINATION.get() else {
        return;
    };
    let statistics = xsim_observe::try_with(|observers| {
        close_ranks(&mut observers.counter);
        observers.counter.statistics()
    });
    let own = Counts {
        run: destination.run,
        ranks: statistics.as_ref().map_or(0, |_| destination.own_ranks),
        status,
        cause: cause.and_then(|text| Some(text.lines().next()?.to_owned())),
        statistics,
    };
    // Under the other models, a message that is still on its way has no time of arrival yet.
    let knows_latency = xsim_base::model() == CostModel::Latency;
    if destination.processes == 1 {
        return destination.write(&own, knows_latency);
    }
    let lock = (destination.path).with_file_name(format!(".xsim-{}.lock", destination.run));
    let asked = Instant::now();
    while File::create_new(&lock).is_err_and(|error| error.kind() == ErrorKind::AlreadyExists) {
        if asked.elapsed() > PATIENCE {
            return;
        }
        std::thread::sleep(POLL);
    }
    match destination.earlier_counts() {
        Some(earlier) => destination.write(&earlier.merge(own), knows_latency),
        None => destination.write(&own, knows_latency),
    }
    let _ = std::fs::remove_file(lock);
}

impl Counts {
    fn merge(self, other: Counts) -> Counts {
        let both = self.statistics.into_iter().chain(other.statistics);
        Counts {
            run: self.run,
            ranks: self.ranks + other.ranks,
            status: self.status.max(other.status),
            cause: self.cause.or(other.cause),
            statistics: both.reduce(Statistics::merge),
        }
    }
}

impl Destination {
    fn earlier_counts(&self) -> Option<Counts> {
        let text = self.path.is_file().then(|| std::fs::read(&self.path))?;
        let earlier: Summary = serde_json::from_slice(&text.ok()?).ok()?;
        let counts: Counts = serde_json::from_str(&earlier.partial?.pending?).ok()?;
        (counts.run == self.run).then_some(counts)
    }

    fn write(&self, counts: &Counts, knows_latency: bool) {
        let nothing = Statistics::default();
        let statistics = counts.statistics.as_ref().unwrap_or(&nothing);
        let pending = || serde_json::to_string(counts).expect("counts are valid JSON");
        let mut summary = Summary {
            ranks: self.ranks,
            exit_status: counts.status,
            native_processes: self.processes as u32,
            wall_seconds: self.started.elapsed().as_secs_f64(),
            partial: Some(Partial {
                cause: (counts.cause.clone()).unwrap_or("another native process failed".into()),
                counted_ranks: counts.ranks,
                timed_ranks: statistics.compute.ranks as u32,
                pending: (counts.ranks < self.ranks && self.processes > 1).then(pending),
            }),
            ..summarise(statistics, counts.ranks)
        };
        if !knows_latency {
            summary.mean_latency_seconds = 0.0;
        }
        if let Err(error) = self.file.clone().write(super::json(&summary).as_bytes()) {
            say(&format!("xsim: {error}\n"));
        }
    }
}
