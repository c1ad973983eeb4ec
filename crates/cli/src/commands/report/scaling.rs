//! A program's runs side by side: curves, what they say, and the runs that failed.

use super::aspects::Aspects;
use super::axis::{Axis, Unit};
use super::chart::Chart;
use super::page::{Page, group_by, table};
use super::series::{self, Plot, Run, Series};
use super::speedup::{Scaling, Speedup};
use super::{breakdown, detail, explanation};
use crate::failure::Result;
use crate::output::{count, counted, percent, seconds};
use crate::record::{Record, setting_name};
use maud::{Markup, html};

#[derive(clap::Args)]
pub struct View {
    /// Plot only against this setting, option or key of the network or the label
    #[arg(long, value_name = "KEY")]
    across: Option<String>,
    /// Whether the problem grows with the ranks [default: judged from the compute time of a rank]
    #[arg(long, value_name = "KIND", ignore_case = true)]
    scaling: Option<Scaling>,
    /// Join runs that differ in these: build, arguments, label, network, an option or a key
    #[arg(long, value_name = "KEY,...", value_delimiter = ',')]
    ignore: Vec<String>,
}

impl View {
    fn heading(&self, record: &Record) -> String {
        let command = record.command();
        match self.ignore.iter().any(|key| key == "arguments") {
            true => command.split(' ').next().unwrap_or_default().to_owned(),
            false => command,
        }
    }

    /// In the order of their names.
    fn runs<'a>(&self, records: &[&'a Record]) -> Vec<Run<'a>> {
        let run = |(&record, mut aspects): (&&'a Record, Aspects)| {
            (self.ignore.iter()).for_each(|key| aspects.ignore(&setting_name(key)));
            Run { record, aspects }
        };
        let mut runs = Vec::from_iter(records.iter().zip(Aspects::of_all(records)).map(run));
        runs.sort_by_cached_key(|run| series::order(&run.aspects));
        runs
    }
}

pub fn add(page: &mut Page, records: &[Record], view: &View) -> Result {
    for (command, records) in group_by(records, |record| view.heading(record)) {
        // A run that failed stopped early, and would pass for a fast one.
        let (sound, failed): (Vec<_>, Vec<_>) = records.iter().partition(|it| it.error().is_none());
        let runs = view.runs(&sound);
        let aspects = Vec::from_iter(runs.iter().map(|run| &run.aspects));
        let records = runs.iter().map(|run| run.record);
        let named = Vec::from_iter(series::names(&aspects).into_iter().zip(records));
        let body = html! {
            @if !runs.is_empty() { p.note { (series::shared(&aspects)) } }
            (caveats(&runs))
            @if !failed.is_empty() { (failures(page, failed)) }
            @if !runs.is_empty() {
                (plots(page, &runs, view)?)
                h3 { "Where the time goes" }
                (breakdown::by_call(&named))
                h3 { "Each run" }
                @for (index, (name, record)) in named.iter().enumerate() {
                    details open[index + 1 == named.len()] {
                        summary { (counted(record.summary.ranks, "rank")) " on " (name) }
                        (detail::of(page, &record.summary))
                    }
                }
            }
        };
        page.section(&command, body);
    }
    Ok(())
}

fn caveats(runs: &[Run]) -> Markup {
    let records = runs.iter().map(|run| run.record);
    let unproven = records.filter(|it| it.summary.network_validated == Some(false));
    let name = |it: &&Record| it.summary.network_name.clone().unwrap_or(it.label());
    html! {
        @for (network, _) in group_by(unproven, name) {
            p.warning { "The network " (network) " has not been validated against a real machine." }
        }
    }
}

fn failures(page: &mut Page, mut failed: Vec<&Record>) -> Markup {
    let name = |record: &Record| {
        let flags = record.sweep.as_ref().map(|origin| origin.flags.clone());
        let flags = flags.unwrap_or_else(|| record.summary.settings.join(" "));
        format!("{} {flags}", record.label()).trim().to_owned()
    };
    failed.sort_by_cached_key(|record| (name(record), record.summary.ranks));
    let is_measured = |record: &Record| !record.summary.calls.is_empty();
    let row = |record: &&Record| {
        let reached = is_measured(record).then_some(record.summary.simulated_seconds);
        [
            name(record),
            record.error().unwrap_or_default(),
            count(record.summary.ranks),
            reached.map_or("-".to_owned(), seconds),
        ]
    };
    html! {
        .warning {
            h3 { "Failed runs" }
            p { (counted(failed.len() as u64, "run")) " failed. The charts leave failed runs out." }
            (table(2, ["network", "cause", "ranks", "stopped at"], failed.iter().map(row)))
            @for record in failed.iter().filter(|record| is_measured(record)) {
                details {
                    summary { "Until it failed: " (counted(record.summary.ranks, "rank")) " on " (name(record)) }
                    (detail::of(page, &record.summary))
                }
            }
        }
    }
}

fn plots(page: &mut Page, runs: &[Run], view: &View) -> Result<Markup> {
    if let Some(key) = view.across.as_ref().filter(|key| *key != "ranks") {
        return Ok(plot(page, &Plot::against(runs, key)?, None));
    }
    let by_ranks = Plot::against_ranks(runs);
    let others = match view.across {
        None => Plot::against_choices(runs),
        Some(_) => Vec::new(),
    };
    let speedup = Speedup::new(&by_ranks, view.scaling);
    Ok(html! {
        @if by_ranks.has_curve() || others.is_empty() {
            @if !others.is_empty() { h3 { "Against ranks" } }
            (plot(page, &by_ranks, Some(&speedup)))
        }
        @for other in &others {
            h3 { "Against " (other.x.title) }
            (plot(page, other, None))
        }
    })
}

fn plot(page: &mut Page, plot: &Plot, speedup: Option<&Speedup>) -> Markup {
    let mut charts = charts(plot);
    charts.splice(1..1, speedup.into_iter().flat_map(|it| it.charts(&plot.x)));
    let summaries = plot.series.iter().map(|series| {
        let points = series.points.iter().map(|it| (it.0, &it.1.summary));
        (series.name.as_str(), Vec::from_iter(points))
    });
    charts.extend(explanation::charts(&plot.x, &Vec::from_iter(summaries)));
    let points = || plot.series.iter().flat_map(|series| &series.points);
    let is_spread = points().any(|point| point.0 != plot.series[0].points[0].0);
    html! {
        ul {
            @for (index, series) in plot.series.iter().enumerate() {
                li {
                    b { (series.name) } ": " (finding(series, &plot.x))
                    @if let Some(finding) = speedup.and_then(|it| it.finding(index)) { " " (finding) }
                }
            }
        }
        @if plot.has_repeats { p.note { "Where the same run was made more than once, the fastest stands for it." } }
        @if is_spread { (page.charts(charts)) }
        @else if plot.series.len() > 1 { h3 { "Side by side" } (breakdown::side_by_side(&plot.series)) }
        @if let Some(speedup) = speedup { (speedup.html()) }
    }
}

fn charts(plot: &Plot) -> Vec<Chart> {
    let chart = |title, y, value: fn(&Record) -> Option<f64>| {
        let mut chart = Chart::new(title, plot.x.clone(), y);
        for Series { name, points } in &plot.series {
            chart.add(
                name,
                points.iter().filter_map(|it| Some((it.0, value(it.1)?))),
            );
        }
        chart
    };
    let time = |title| Axis::logarithmic(title, Unit::Seconds);
    let share = Axis::linear("share of the mean rank's time", Unit::Fraction);
    vec![
        chart("Simulated time", time("simulated time"), |run| {
            Some(run.summary.simulated_seconds)
        }),
        chart("Time in MPI", share, |run| {
            (run.mpi_share()).filter(|_| run.summary.compute.max_seconds > 0.0)
        }),
        chart("Mean message latency", time("send to last byte"), |run| {
            (run.summary.messages > 0).then_some(run.summary.mean_latency_seconds)
        }),
        chart("Cost of simulating", time("wall time"), |run| {
            Some(run.summary.wall_seconds)
        }),
    ]
}

/// Where a curve is lowest, and what holds its last point back.
fn finding(series: &Series, x: &Axis) -> String {
    let time = |point: &(f64, &Record)| point.1.summary.simulated_seconds;
    let at = |point: &(f64, &Record)| match &x.title[..] {
        "ranks" => counted(point.0 as u64, "rank"),
        key => format!("{key} {}", x.unit.show(point.0)),
    };
    let last = &series.points[series.points.len() - 1];
    let fastest = series
        .points
        .iter()
        .min_by(|a, b| time(a).total_cmp(&time(b)));
    let mut text = match fastest.filter(|_| series.points.len() > 1) {
        Some(fastest) => format!("Fastest at {} ({}). ", at(fastest), seconds(time(fastest))),
        None => String::new(),
    };
    text += &format!("At {} it takes {}", at(last), seconds(time(last)));
    if let Some(verdict) = explanation::verdict(&last.1.summary) {
        return format!("{text}. {verdict}");
    }
    if let (Some(share), Some(call)) = (last.1.mpi_share(), last.1.summary.calls.first()) {
        let (share, call) = (percent(share), &call.name);
        text += &format!(", {share} in MPI; the costliest call is {call}");
    }
    text + "."
}
