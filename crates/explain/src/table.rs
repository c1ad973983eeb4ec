//! An explanation as text for a terminal.

use crate::words::{count, percent, ratio, time};
use crate::{Explanation, Tolerance};
use std::fmt::{self, Formatter};

const WIDTH: usize = 100;
const ROWS: usize = 5;

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_wrapped(f, &self.verdict)?;
        if self.simulated_seconds == 0.0 {
            return Ok(());
        }
        writeln!(f)?;
        self.write_overview(f)?;
        self.write_path(f)?;
        self.write_calls(f)?;
        if !self.busiest_links.is_empty() {
            writeln!(f, "\n  {:>10}  busiest links", "sending")?;
        }
        for link in self.busiest_links.iter().take(ROWS) {
            let (used, level) = (percent(link.link_use), link.level);
            writeln!(
                f,
                "  {used:>10}  {} to {}, in level {level}",
                link.from, link.to
            )?;
        }
        Ok(())
    }
}

/// A sentence on each line, so that a search finds its words together, unless it is very long.
fn write_wrapped(f: &mut Formatter<'_>, text: &str) -> fmt::Result {
    for sentence in text.split_inclusive(". ").map(str::trim_end) {
        match sentence.split_once(": ").filter(|_| sentence.len() > WIDTH) {
            Some((claim, reason)) => writeln!(f, "{claim}:\n  {reason}")?,
            None => writeln!(f, "{sentence}")?,
        }
    }
    Ok(())
}

fn write_list(
    f: &mut Formatter<'_>,
    title: &str,
    items: impl Iterator<Item = String>,
) -> fmt::Result {
    writeln!(f, "  {title:<16}{}", Vec::from_iter(items).join(", "))
}

impl Explanation {
    fn write_overview(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (path, run) = (&self.critical_path, self.simulated_seconds);
        let share = |seconds| percent(ratio(seconds, run));
        let parts = path.time.named().into_iter();
        let parts = parts.map(|(name, seconds)| format!("{name} {}", share(seconds)));
        write_list(f, "critical path", [time(run)].into_iter().chain(parts))?;
        let ranks = path.ranks.iter().take(ROWS);
        let ranks = ranks.map(|rank| format!("{} ({})", rank.rank, share(rank.seconds)));
        let more = path.ranks.len().saturating_sub(ROWS) as u64;
        let more = (more > 0).then(|| format!("and {} more", count(more)));
        write_list(f, "its ranks", ranks.chain(more))?;
        let efficiencies = self.efficiency.named().into_iter();
        let efficiency = |(name, value)| format!("{name} {}", percent(value));
        write_list(f, "efficiency", efficiencies.map(efficiency))?;
        let changes = self.what_if.iter().flat_map(|what_if| what_if.named());
        let changes = changes.chain([("an ideal network", self.ideal_network_seconds)]);
        write_list(
            f,
            "time with",
            changes.map(|(name, then)| format!("{name} {}", time(then))),
        )?;
        match &self.latency_tolerance {
            Some(tolerance) => writeln!(f, "  {:<16}{tolerance}", "added latency"),
            None => Ok(()),
        }
    }

    fn write_path(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_row(f, ["\n  on the path", "compute", "in MPI"], "")?;
        let sites = self.critical_path.sites.iter().take(ROWS);
        for site in sites.filter(|site| site.time.seconds > 0.0) {
            let (all, compute) = (site.time.seconds, site.time.compute_seconds);
            let share = percent(ratio(all, self.simulated_seconds));
            let times = [&share, &time(compute), &time(all - compute)];
            write_row(f, times.map(String::as_str), &site.place.to_string())?;
        }
        Ok(())
    }

    fn write_calls(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let sites = self.sites.iter().take(ROWS);
        let mut sites = sites
            .filter(|site| site.waiting_seconds + site.moving_seconds > 0.0)
            .peekable();
        if sites.peek().is_some() {
            write_row(
                f,
                ["\n        calls", "waiting", "moving data"],
                "in the mean rank",
            )?;
        }
        for site in sites {
            let cells = [
                count(site.count),
                time(site.waiting_seconds),
                time(site.moving_seconds),
            ];
            write_row(
                f,
                cells.each_ref().map(String::as_str),
                &site.place.to_string(),
            )?;
        }
        Ok(())
    }
}

fn write_row(f: &mut Formatter<'_>, [first, second, third]: [&str; 3], place: &str) -> fmt::Result {
    writeln!(
        f,
        "{}",
        format!("{first:>13}{second:>13}{third:>13}  {place}").trim_end()
    )
}

impl fmt::Display for Tolerance {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let gain = |added: f64| match self.in_proportion {
            true => percent(ratio(added, self.link_latency_seconds)),
            false => time(added),
        };
        write!(f, "level {}'s links ", self.level)?;
        if !self.in_proportion {
            write!(f, "of {} ", time(self.link_latency_seconds))?;
        }
        match (
            self.one_percent_seconds.map(gain),
            self.five_percent_seconds.map(gain),
        ) {
            (Some(one), Some(five)) => {
                write!(
                    f,
                    "can gain {one} before the run is 1% slower, and {five} for 5%"
                )
            }
            (Some(one), None) => write!(f, "can gain {one} before the run is 1% slower"),
            _ => write!(
                f,
                "can take as long as the whole run, and not slow it by 1%"
            ),
        }
    }
}
