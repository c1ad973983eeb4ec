//! The findings that no network would change.

use super::phrases::{Run, naming};
use crate::words::{count, counted, percent, time};
use crate::{Finding, Kind, PathSite};

/// Two ranks that take strict turns have a serialisation efficiency of a half.
const IN_TURN: f64 = 0.6;

pub fn imbalance(run: &Run) -> Finding {
    let compute = &run.compute;
    let share = run.share(compute.max_seconds - compute.mean_seconds);
    let others = match compute.slow_ranks.saturating_sub(1) {
        0 => String::new(),
        1 => " One other rank is about as slow.".to_owned(),
        others => format!(" {} other ranks are about as slow.", count(others.into())),
    };
    let text = format!(
        "Load imbalance costs {} of the run: rank {} is late{}, and computes for {} against a mean \
         of {}.{others}{}{}",
        percent(share),
        compute.slowest_rank,
        naming(" before", compute.slowest_before.as_ref().as_slice(), ""),
        time(compute.max_seconds),
        time(compute.mean_seconds),
        run.where_ranks_wait(),
        run.with("even work", |what_if| what_if.even_work_seconds),
    );
    Finding::new(Kind::Imbalance, share, text)
}

pub fn serialisation(run: &Run) -> Finding {
    let share = run.share(run.ideal_network_seconds - run.compute.max_seconds);
    let ranks = run.critical_path.ranks.iter();
    let ranks = ranks.filter(|rank| rank.compute_seconds > 0.0).count();
    let ranks = counted(ranks as u64, "rank");
    let over_the_mean = |site: &PathSite| {
        let all = run.sites.iter().find(|all| all.place == site.place);
        site.time.compute_seconds - all.map_or(0.0, |all| all.compute_seconds)
    };
    let place = naming(" before", &run.chief_sites(over_the_mean), "");
    let cause = match run.efficiency.serialisation < IN_TURN {
        true => format!("runs on one rank after another, in a serial chain through {ranks}"),
        false => format!(
            "is partly a serial chain, or a different rank is late each time; the critical path \
             computes on {ranks}"
        ),
    };
    let (cost, waits) = (percent(share), run.where_ranks_wait());
    let text = format!("Serialisation costs {cost} of the run: the work{place} {cause}.{waits}");
    Finding::new(Kind::Serialisation, share, text)
}

/// `is_all` says that there is no loss to speak of.
pub fn compute(run: &Run, is_all: bool) -> Finding {
    let share = run.efficiency.parallel;
    let subject = match is_all {
        true => "The run is bound by compute: the mean rank",
        false => "The mean rank",
    };
    let places = run.chief_sites(|site| site.time.compute_seconds);
    let (amount, place) = (percent(share), naming(", most of all before", &places, ""));
    let text = format!("{subject} computes for {amount} of the time{place}.");
    Finding::new(Kind::Compute, share, text)
}
