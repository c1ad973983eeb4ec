//! Draws conclusions from an explanation's figures.
//!
//! A run's time is the mean rank's compute and three losses: to uneven work, to serialisation and
//! to the network. The critical path divides the last further, and says where each arises.

use crate::words::{count, counted, percent, ratio, time};
use crate::{Explanation, Finding, Kind, Parts, PathSite, Place, Receiver, WhatIf};

/// A smaller share of the run is not worth a sentence.
const NOTABLE: f64 = 0.05;
const MOST_LOSSES: usize = 3;
/// From this parallel efficiency on, the verdict says where the compute is.
const MOSTLY_COMPUTE: f64 = 0.8;
/// Two ranks that take strict turns have a serialisation efficiency of a half.
const IN_TURN: f64 = 0.6;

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

impl Explanation {
    /// Writes the findings and the verdict anew.
    pub fn judge(&mut self) {
        let mut findings = vec![
            self.imbalance(),
            self.serialisation(),
            self.latency(),
            self.files(),
        ];
        match self
            .busiest_receiver
            .filter(|receiver| self.is_incast(receiver))
        {
            Some(receiver) => findings.push(self.incast(receiver)),
            None => findings.extend([self.bandwidth(), self.overhead()]),
        }
        findings.retain(|finding| finding.share >= NOTABLE);
        findings.sort_by(|a, b| b.share.total_cmp(&a.share));
        findings.truncate(MOST_LOSSES);
        let is_mostly_compute = self.efficiency.parallel >= MOSTLY_COMPUTE || findings.is_empty();
        if is_mostly_compute && self.compute.max_seconds > 0.0 {
            findings.push(self.even_compute(findings.is_empty()));
        }
        let texts = findings.iter().map(|finding| finding.text.clone());
        self.verdict = Vec::from_iter(texts.chain(self.remarks())).join(" ");
        self.findings = findings;
    }

    fn remarks(&self) -> Vec<String> {
        let mut remarks = Vec::new();
        let network = 1.0 - self.efficiency.transfer;
        if self.simulated_seconds == 0.0 {
            remarks.push("The run takes no simulated time.".to_owned());
        } else if self.compute.max_seconds == 0.0 {
            remarks.push(
                "No compute time was charged, so this is the communication alone.".to_owned(),
            );
        } else if network < NOTABLE && !self.overloaded {
            let saving = percent(network);
            remarks.push(format!(
                "No network would help much: an ideal one would save {saving}."
            ));
        }
        if self.overloaded {
            remarks.push(
                "Ports carried more than they can, because messages never queue under the latency \
                 model: explain it with --model loggp too."
                    .to_owned(),
            );
        }
        remarks
    }

    fn share(&self, seconds: f64) -> f64 {
        ratio(seconds, self.simulated_seconds)
    }

    fn on_path(&self, measure: Measure) -> f64 {
        let sites = self.critical_path.sites.iter();
        sites.map(|site| measure(&site.time)).sum()
    }

    /// What an ideal network would save, in proportion to the path's parts.
    fn network_share(&self, measure: Measure) -> f64 {
        let path = &self.critical_path.time;
        let part = ratio(self.on_path(measure), path.seconds - path.compute_seconds);
        part * (1.0 - self.efficiency.transfer)
    }

    /// The end of a sentence.
    fn costliest(&self, words: &str, measure: impl Fn(&PathSite) -> f64) -> String {
        let sites = self.critical_path.sites.iter().rev();
        let site = sites.max_by(|a, b| measure(a).total_cmp(&measure(b)));
        site.map_or_else(String::new, |site| format!("{words} {}", site.place))
    }

    fn most_in(&self, measure: Measure) -> String {
        self.costliest(", most of all in", |site| measure(&site.time))
    }

    /// Where the critical path computes for longer than the mean rank, by most.
    fn most_excess(&self, words: &str) -> String {
        let mean = |place: &Place| {
            let site = self.sites.iter().find(|site| site.place == *place);
            site.map_or(0.0, |site| site.compute_seconds)
        };
        self.costliest(words, |site| site.time.compute_seconds - mean(&site.place))
    }

    /// A sentence on where ranks wait most, other than for the run's end.
    fn where_ranks_wait(&self) -> String {
        let mut sites = Vec::from_iter(&self.sites);
        sites.retain(|site| self.share(site.waiting_seconds) >= NOTABLE / 2.0);
        sites.retain(|site| site.place.call != "MPI_Finalize");
        sites.sort_by(|a, b| b.waiting_seconds.total_cmp(&a.waiting_seconds));
        match sites[..] {
            [first, second, ..] if second.waiting_seconds > first.waiting_seconds / 2.0 => {
                format!(" Ranks wait in {} and in {}.", first.place, second.place)
            }
            [first, ..] => format!(" Ranks wait in {}.", first.place),
            [] => String::new(),
        }
    }

    /// A sentence, if the replays have been made.
    fn with(&self, change: &str, seconds: fn(&WhatIf) -> f64) -> String {
        self.what_if.as_ref().map_or_else(String::new, |what_if| {
            let (then, now) = (time(seconds(what_if)), time(self.simulated_seconds));
            format!(" With {change} the run would take {then} instead of {now}.")
        })
    }

    fn imbalance(&self) -> Finding {
        let compute = &self.compute;
        let share = self.share(compute.max_seconds - compute.mean_seconds);
        let place = compute.slowest_before.as_ref();
        let place = place.map_or_else(String::new, |place| format!(" before {place}"));
        let others = match compute.slow_ranks.saturating_sub(1) {
            0 => String::new(),
            1 => " One other rank is about as slow.".to_owned(),
            others => format!(" {} other ranks are about as slow.", count(others.into())),
        };
        let text = format!(
            "Load imbalance costs {} of the run: rank {} is late{place}, and computes for {} against \
             a mean of {}.{others}{}{}",
            percent(share),
            compute.slowest_rank,
            time(compute.max_seconds),
            time(compute.mean_seconds),
            self.where_ranks_wait(),
            self.with("even work", |what_if| what_if.even_work_seconds),
        );
        finding(Kind::Imbalance, share, text)
    }

    fn serialisation(&self) -> Finding {
        let share = self.share(self.ideal_network_seconds - self.compute.max_seconds);
        let ranks = self.critical_path.ranks.iter();
        let ranks = counted(
            ranks.filter(|rank| rank.compute_seconds > 0.0).count() as u64,
            "rank",
        );
        let work = self.most_excess("the work before");
        let cause = match self.efficiency.serialisation < IN_TURN {
            true => {
                format!("{work} runs on one rank after another, in a serial chain through {ranks}")
            }
            false => format!(
                "{work} is partly a serial chain, or a different rank is late each time; the \
                 critical path computes on {ranks}"
            ),
        };
        let (cost, waits) = (percent(share), self.where_ranks_wait());
        let text = format!("Serialisation costs {cost} of the run: {cause}.{waits}");
        finding(Kind::Serialisation, share, text)
    }

    /// A sentence, if most ranks take their turn on the path, and otherwise wait.
    fn chain_of_messages(&self) -> String {
        let waiting = self.sites.iter().map(|site| site.waiting_seconds).sum();
        let ranks = &self.critical_path.ranks;
        let is_chain = self.share(waiting) > IN_TURN
            && self.efficiency.transfer < 1.0 - IN_TURN
            && 2 * ranks.len() > self.ranks as usize
            && ranks
                .iter()
                .all(|rank| self.share(rank.seconds) < 1.0 - IN_TURN);
        match is_chain {
            true => format!(
                " They form a serial chain through {} ranks.",
                count(ranks.len() as u64)
            ),
            false => String::new(),
        }
    }

    fn latency(&self) -> Finding {
        let share = self.network_share(LATENCY);
        let text = format!(
            "Network latency costs {} of the run{}: the critical path waits for {}, one after \
             another.{}{}",
            percent(share),
            self.most_in(LATENCY),
            counted(self.critical_path.messages, "message"),
            self.chain_of_messages(),
            self.with("no latency", |what_if| what_if.no_latency_seconds),
        );
        finding(Kind::Latency, share, text)
    }

    fn busiest_link(&self) -> String {
        self.busiest_links.first().map_or_else(String::new, |link| {
            let (from, to, used) = (&link.from, &link.to, percent(link.link_use));
            format!(" The busiest link, from {from} to {to}, sends {used} of the time.")
        })
    }

    fn with_bandwidth(&self) -> String {
        self.with("unlimited bandwidth", |what_if| {
            what_if.unlimited_bandwidth_seconds
        })
    }

    fn bandwidth(&self) -> Finding {
        let share = self.network_share(BYTES);
        let (kind, cause) = match self.on_path(QUEUEING) > self.on_path(TRANSFER) {
            true => (
                Kind::Congestion,
                "messages queue for the ports and links that they share",
            ),
            false => (Kind::Bandwidth, "the messages take long to transfer"),
        };
        let text = format!(
            "Bandwidth costs {} of the run{}: {cause}.{}{}{}",
            percent(share),
            self.most_in(BYTES),
            self.chain_of_messages(),
            self.busiest_link(),
            self.with_bandwidth(),
        );
        finding(kind, share, text)
    }

    /// Whether one rank gets much more than others, from several, and the path waits on just that.
    fn is_incast(&self, receiver: &Receiver) -> bool {
        receiver.seconds > 0.6 * self.on_path(RECEIVING)
            && receiver.times_the_mean >= 1.5
            && receiver.one_sender_at_most < 0.55
    }

    fn incast(&self, receiver: Receiver) -> Finding {
        let share = self.network_share(RECEIVING);
        let (limit, remedy) = match self.on_path(OVERHEAD) > self.on_path(BYTES) {
            true => ("its overhead for each message", String::new()),
            false => (
                "the bandwidth into it",
                self.busiest_link() + &self.with_bandwidth(),
            ),
        };
        let text = format!(
            "An incast costs {} of the run{}: {}{} ranks send to rank {}, and their messages \
             queue for {limit}.{remedy}",
            percent(share),
            self.most_in(RECEIVING),
            if self.ranks > 64 { "at least " } else { "" },
            receiver.senders_at_least,
            receiver.rank,
        );
        finding(Kind::Incast, share, text)
    }

    fn overhead(&self) -> Finding {
        let share = self.network_share(OVERHEAD);
        let text = format!(
            "MPI's overhead costs {} of the run{}: that is the processor's time for each message, \
             and for copying, combining and polling.",
            percent(share),
            self.most_in(OVERHEAD),
        );
        finding(Kind::Overhead, share, text)
    }

    fn files(&self) -> Finding {
        let share = self.network_share(FILES);
        let (cost, place) = (percent(share), self.most_in(FILES));
        let text = format!("The file system costs {cost} of the run{place}.");
        finding(Kind::Files, share, text)
    }

    fn even_compute(&self, is_all: bool) -> Finding {
        let share = self.efficiency.parallel;
        let text = format!(
            "{}he mean rank computes for {} of the time{}.",
            if is_all {
                "The run is bound by compute: t"
            } else {
                "T"
            },
            percent(share),
            self.costliest(", most of all before", |site| site.time.compute_seconds),
        );
        finding(Kind::Compute, share, text)
    }
}

fn finding(kind: Kind, share: f64, text: String) -> Finding {
    Finding { kind, share, text }
}
