//! Divides what an ideal network would save among the parts of the critical path.

use super::phrases::{Run, naming};
use crate::words::{count, counted, percent, ratio};
use crate::{Finding, Kind, Parts, PathSite, Receiver};

const MOST: f64 = 0.6;

/// What a site's time on the critical path has of something.
type Measure = fn(&Parts) -> f64;

/// The network's share of one of the parts that files have too.
fn without_files(part: f64, time: &Parts) -> f64 {
    let all = time.latency_seconds + time.transfer_seconds + time.queueing_seconds;
    part * (1.0 - ratio(time.file_seconds, all)).max(0.0)
}

const LATENCY: Measure = |time| without_files(time.latency_seconds, time);
const TRANSFER: Measure = |time| without_files(time.transfer_seconds, time);
const QUEUEING: Measure = |time| without_files(time.queueing_seconds, time);
const BYTES: Measure = |time| TRANSFER(time) + QUEUEING(time);
const OVERHEAD: Measure = |time| time.overhead_seconds;
const RECEIVING: Measure = |time| BYTES(time) + OVERHEAD(time);
const FILES: Measure = |time| time.file_seconds;

pub fn findings(run: &Run) -> Vec<Finding> {
    let mut findings = vec![latency(run), files(run)];
    match run
        .busiest_receiver
        .filter(|receiver| is_incast(run, receiver))
    {
        Some(receiver) => findings.push(incast(run, receiver)),
        None => findings.extend([bandwidth(run), overhead(run)]),
    }
    findings
}

fn on_path(run: &Run, measure: Measure) -> f64 {
    let sites = run.critical_path.sites.iter();
    sites.map(|site| measure(&site.time)).sum()
}

/// The finding that `subject` costs the run so much, and where. `rest` goes on from there.
fn costing(run: &Run, (kind, subject): (Kind, &str), measure: Measure, rest: String) -> Finding {
    let path = &run.critical_path.time;
    let part = ratio(on_path(run, measure), path.seconds - path.compute_seconds);
    let share = part * (1.0 - run.efficiency.transfer);
    let waiting = run.chief_sites(|site| measure(&site.time));
    let started = |site: &PathSite| match kind {
        Kind::Latency => site.started_latency_seconds,
        Kind::Bandwidth | Kind::Congestion | Kind::Incast => site.started_transfer_seconds,
        _ => 0.0,
    };
    let mut starting = run.chief_sites(started);
    starting.retain(|place| !waiting.contains(place));
    let text = format!(
        "{subject} costs {} of the run{}{}{rest}",
        percent(share),
        naming(", most of all in", &waiting, ""),
        naming(", after", &starting, ""),
    );
    Finding::new(kind, share, text)
}

/// A sentence, if most ranks take their turn on the path, and otherwise wait.
fn chain(run: &Run) -> String {
    let waiting = run.sites.iter().map(|site| site.waiting_seconds).sum();
    let ranks = &run.critical_path.ranks;
    let is_chain = run.share(waiting) > MOST
        && 1.0 - run.efficiency.transfer > MOST
        && 2 * ranks.len() > run.ranks as usize
        && ranks
            .iter()
            .all(|rank| 1.0 - run.share(rank.seconds) > MOST);
    match is_chain {
        true => format!(
            " They form a serial chain through {} ranks.",
            count(ranks.len() as u64)
        ),
        false => String::new(),
    }
}

fn latency(run: &Run) -> Finding {
    let messages = run.critical_path.messages;
    let rest = format!(
        ": the critical path waits for {}{}.{}{}",
        counted(messages, "message"),
        if messages > 1 {
            ", one after another"
        } else {
            ""
        },
        chain(run),
        run.with("no latency", |what_if| what_if.no_latency_seconds),
    );
    costing(run, (Kind::Latency, "Network latency"), LATENCY, rest)
}

fn about_bandwidth(run: &Run) -> String {
    let link = run.busiest_links.first().map_or_else(String::new, |link| {
        let (from, to, used) = (&link.from, &link.to, percent(link.link_use));
        format!(" The busiest link, from {from} to {to}, sends {used} of the time.")
    });
    link + &run.with("unlimited bandwidth", |what_if| {
        what_if.unlimited_bandwidth_seconds
    })
}

fn bandwidth(run: &Run) -> Finding {
    let (kind, cause) = match on_path(run, QUEUEING) > on_path(run, TRANSFER) {
        true => (
            Kind::Congestion,
            "messages queue for the ports and links that they share",
        ),
        false => (Kind::Bandwidth, "the messages take long to transfer"),
    };
    let rest = format!(": {cause}.{}{}", chain(run), about_bandwidth(run));
    costing(run, (kind, "Network bandwidth"), BYTES, rest)
}

/// Whether one rank gets much more than others, from several, and the path waits on just that.
fn is_incast(run: &Run, receiver: &Receiver) -> bool {
    receiver.seconds > MOST * on_path(run, RECEIVING)
        && receiver.times_the_mean >= 1.5
        && receiver.one_sender_at_most < MOST
}

fn incast(run: &Run, receiver: Receiver) -> Finding {
    let (limit, remedy) = match on_path(run, OVERHEAD) > on_path(run, BYTES) {
        true => ("its overhead for each message", String::new()),
        false => ("the bandwidth into it", about_bandwidth(run)),
    };
    let rest = format!(
        ": {}{} ranks send to rank {}, and their messages queue for {limit}.{remedy}",
        if run.ranks > u64::BITS {
            "at least "
        } else {
            ""
        },
        receiver.senders_at_least,
        receiver.rank,
    );
    costing(run, (Kind::Incast, "An incast"), RECEIVING, rest)
}

fn overhead(run: &Run) -> Finding {
    let rest =
        ": that is the processor's time for each message, and for copying, combining and polling.";
    costing(
        run,
        (Kind::Overhead, "MPI's overhead"),
        OVERHEAD,
        rest.to_owned(),
    )
}

fn files(run: &Run) -> Finding {
    costing(run, (Kind::Files, "The file system"), FILES, ".".to_owned())
}
