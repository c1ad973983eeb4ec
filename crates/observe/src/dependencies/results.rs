//! Turns what all native processes have followed into the measured part of an explanation.

use super::cause::Latest;
use super::clocks::Dependencies;
use super::gathering::{AllGather, gather};
use super::path::{Path, Split};
use super::totals::{CallTotals, Origin};
use crate::sites::{self, Site};
use serde::{Deserialize, Serialize};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use xsim_base::{LocalRank, WorldRank, context};
use xsim_explain::{
    CallSite, Compute, CriticalPath, Efficiency, Explanation, Parts, PathRank, PathSite, Place,
    Receiver,
};
use xsim_pdes::Time;

/// What the ranks of a native process add up to.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Census {
    ended: Latest,
    compute: u128,
    most_compute: (u64, Reverse<WorldRank>),
    bytes: u128,
    messages: u64,
}

impl Census {
    fn merge(self, other: Census) -> Census {
        Census {
            ended: self.ended.merge(other.ended),
            compute: self.compute + other.compute,
            most_compute: self.most_compute.max(other.most_compute),
            bytes: self.bytes + other.bytes,
            messages: self.messages + other.messages,
        }
    }
}

/// All that is known of one place.
#[derive(Default)]
struct Entry {
    calls: CallTotals,
    path: Split,
}

/// Every native process calls it once all ranks have ended, and gets the same result.
pub fn conclude(all_gather: AllGather) -> Result<Explanation, String> {
    let names = sites::name_all();
    super::with(|dependencies| dependencies.conclude(&names, all_gather))
}

impl Dependencies {
    fn conclude(&mut self, names: &[Site], all_gather: AllGather) -> Result<Explanation, String> {
        let census = gather(&self.census(), all_gather).reduce(Census::merge);
        let census = census.expect("there is a process");
        let (end, (most, Reverse(slowest))) = (census.ended.cause, census.most_compute);
        let path = Path::walk((&mut self.log, self.process), end.step, slowest, all_gather)?;
        let places = self.places(names, &path, all_gather);
        let critical_path = critical_path(&path, &places, end.time)?;
        let mean = (census.compute / u128::from(context::world_size())) as u64;
        let slow = (self.ranks.iter()).filter(|rank| rank.compute >= most - (most - mean) / 4);
        let compute = Compute {
            mean_seconds: mean_seconds(census.compute),
            max_seconds: seconds(most),
            slowest_rank: slowest.get(),
            slow_ranks: gather(&(slow.count() as u32), all_gather).sum(),
            slowest_before: greatest_excess(&places),
        };
        let (run, ideal) = (seconds(end.time), seconds(end.ideal));
        Ok(Explanation {
            schema: xsim_explain::SCHEMA,
            ranks: context::world_size(),
            simulated_seconds: run,
            critical_path,
            efficiency: Efficiency::new(&compute, ideal, run),
            compute,
            ideal_network_seconds: ideal,
            sites: call_sites(&places),
            busiest_receiver: self.busiest_receiver(&path, &census, all_gather),
            ..Explanation::default()
        })
    }

    fn census(&self) -> Census {
        let of_rank = |(local, rank): (LocalRank, &super::clocks::Rank)| Census {
            ended: self.ended,
            compute: rank.compute.into(),
            most_compute: (rank.compute, Reverse(context::first_rank().at(local))),
            bytes: rank.intake.bytes.into(),
            messages: rank.intake.messages,
        };
        let nobody = Census {
            ended: self.ended,
            compute: 0,
            most_compute: (0, Reverse(WorldRank::ANY)),
            bytes: 0,
            messages: 0,
        };
        let ranks = LocalRank::all(self.ranks.len() as u32).zip(&self.ranks);
        ranks.map(of_rank).fold(nobody, Census::merge)
    }

    /// Sites that have one name, as after inlining or in two native processes, are one place.
    fn places(&self, names: &[Site], path: &Path, all_gather: AllGather) -> BTreeMap<Place, Entry> {
        let named = |&(origin, totals): &(Origin, CallTotals)| (place(origin, names), totals);
        let own = Vec::from_iter(self.calls.totals.iter().map(named));
        let mut places = BTreeMap::<Place, Entry>::new();
        for (process, sites) in gather(&own, all_gather).enumerate() {
            for (site, (place, totals)) in (0..).zip(sites) {
                let entry = places.entry(place).or_default();
                entry.calls.count += totals.count;
                entry.calls.compute += totals.compute;
                entry.calls.inside += totals.inside;
                entry.calls.waiting += totals.waiting;
                entry.path += path
                    .sites
                    .get(&(process, site))
                    .copied()
                    .unwrap_or_default();
            }
        }
        places
    }

    fn busiest_receiver(
        &self,
        path: &Path,
        all: &Census,
        all_gather: AllGather,
    ) -> Option<Receiver> {
        let shares = path.ranks.iter().filter(|(_, share)| share.receiving > 0);
        let (&busiest, share) = shares.min_by_key(|(_, share)| Reverse(share.receiving))?;
        let own = busiest.among(context::first_rank(), self.ranks.len());
        let own = own.map(|local| {
            let rank = &self.ranks[local.index()];
            let over_mean = |own: u64, all: u128| {
                own as f64 * f64::from(context::world_size()) / all.max(1) as f64
            };
            Receiver {
                rank: busiest.get(),
                seconds: seconds(share.receiving),
                bytes: rank.intake.bytes,
                times_the_mean: over_mean(rank.intake.bytes, all.bytes)
                    .max(over_mean(rank.intake.messages, all.messages.into())),
                senders_at_least: rank.intake.senders_at_least(),
                one_sender_at_most: rank.intake.one_sender_at_most(),
            }
        });
        gather(&own, all_gather).flatten().next()
    }
}

fn place(origin: Origin, names: &[Site]) -> Place {
    let site = origin.and_then(|(site, _)| names.get(site as usize));
    let site = site.cloned().unwrap_or_default();
    let name = |path: &String| path.rsplit('/').next().map(str::to_owned);
    Place {
        file: site.file.as_ref().and_then(name),
        line: site.line,
        function: site.function,
        call: origin
            .map_or(Place::EXIT, |(_, call)| call.name())
            .to_owned(),
        path: site.file,
        address: site.address.filter(|_| site.line.is_none()),
    }
}

fn seconds(picos: u64) -> f64 {
    Time::from_picos(picos).seconds()
}

fn mean_seconds(picos: u128) -> f64 {
    picos as f64 / f64::from(context::world_size()) / 1e12
}

fn parts(split: &Split) -> Parts {
    Parts {
        seconds: seconds(split.total()),
        compute_seconds: seconds(split.compute),
        latency_seconds: seconds(split.latency),
        transfer_seconds: seconds(split.transfer),
        overhead_seconds: seconds(split.overhead),
        queueing_seconds: seconds(split.queueing),
        file_seconds: seconds(split.file),
    }
}

fn critical_path(
    path: &Path,
    places: &BTreeMap<Place, Entry>,
    end: u64,
) -> Result<CriticalPath, String> {
    let mut whole = Split::default();
    places.values().for_each(|entry| whole += entry.path);
    if whole.total() != end {
        let total = whole.total();
        return Err(format!(
            "the critical path adds up to {total} ps rather than {end} ps, which is a fault of xsim's"
        ));
    }
    let mut ranks = Vec::from_iter(path.ranks.iter().filter(|(_, share)| share.total > 0));
    ranks.sort_by_key(|(_, share)| Reverse(share.total));
    let is_on_path =
        |path: &Split| path.total() + path.started.latency + path.started.transfer_and_queueing > 0;
    let mut sites = Vec::from_iter(places.iter().filter(|(_, entry)| is_on_path(&entry.path)));
    sites.sort_by_key(|(_, entry)| Reverse(entry.path.total()));
    Ok(CriticalPath {
        time: parts(&whole),
        messages: path.messages,
        ranks: Vec::from_iter(ranks.into_iter().map(|(rank, share)| PathRank {
            rank: rank.get(),
            seconds: seconds(share.total),
            compute_seconds: seconds(share.compute),
        })),
        sites: Vec::from_iter(sites.into_iter().map(|(place, entry)| PathSite {
            place: place.clone(),
            time: parts(&entry.path),
            started_latency_seconds: seconds(entry.path.started.latency),
            started_transfer_seconds: seconds(entry.path.started.transfer_and_queueing),
        })),
    })
}

fn greatest_excess(places: &BTreeMap<Place, Entry>) -> Option<Place> {
    let mean = |entry: &Entry| entry.calls.compute / u128::from(context::world_size());
    let excess = |entry: &Entry| u128::from(entry.path.slowest).saturating_sub(mean(entry));
    let exceeded = places.iter().filter(|(_, entry)| excess(entry) > 0);
    let (place, _) = exceeded.max_by_key(|(_, entry)| excess(entry))?;
    Some(place.clone())
}

fn call_sites(places: &BTreeMap<Place, Entry>) -> Vec<CallSite> {
    let takes_time = |(_, entry): &(_, &Entry)| entry.calls.inside + entry.calls.compute > 0;
    let mut sites = Vec::from_iter(places.iter().filter(takes_time));
    sites.sort_by_key(|(_, entry)| Reverse((entry.calls.inside, entry.calls.compute)));
    let site = |(place, Entry { calls, .. }): (&Place, &Entry)| {
        // A loop that polls at several sites has its wait counted at the first.
        let waiting = calls.waiting.min(calls.inside);
        CallSite {
            place: place.clone(),
            count: calls.count,
            compute_seconds: mean_seconds(calls.compute),
            waiting_seconds: mean_seconds(waiting),
            moving_seconds: mean_seconds(calls.inside - waiting),
        }
    };
    Vec::from_iter(sites.into_iter().map(site))
}
