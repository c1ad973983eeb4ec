//! What holds a run back, and how that changes from run to run.

use super::axis::{Axis, Unit};
use super::chart::{Chart, colour};
use super::page::{Page, table};
use crate::output::{count, percent, seconds};
use maud::{Markup, Render, html};
use serde::Deserialize;
use xsim_explain::words::ratio;
use xsim_explain::{Efficiency, Explanation, Parts};
use xsim_options::summary::Summary;

const ROWS: usize = 8;
const GREY: &str = "#aab2bb";

fn of(summary: &Summary) -> Option<Explanation> {
    Explanation::deserialize(summary.explanation.as_ref()?).ok()
}

/// The chief finding.
pub fn verdict(summary: &Summary) -> Option<String> {
    Some(of(summary)?.findings.first()?.text.clone())
}

/// The efficiencies, and the parts of the critical path, along each series.
pub fn charts(x: &Axis, series: &[(&str, Vec<(f64, &Summary)>)]) -> Vec<Chart> {
    let mut charts = Vec::new();
    for (name, runs) in series {
        let runs = Vec::from_iter(runs.iter().filter_map(|&(x, run)| Some((x, of(run)?))));
        if runs.len() < 2 {
            continue;
        }
        let chart = |title: &str, y: &str| {
            let title = match series.len() {
                1 => title.to_owned(),
                _ => format!("{title}: {name:.36}"),
            };
            Chart::new(&title, x.clone(), Axis::linear(y, Unit::Fraction))
        };
        let mut efficiencies = chart("Efficiency", "efficiency");
        // The product goes first, so that it does not hide a factor that it equals.
        for (index, (name, _)) in Efficiency::default().named().into_iter().enumerate().rev() {
            let points = runs
                .iter()
                .map(|(x, run)| (*x, run.efficiency.named()[index].1));
            efficiencies.add(name, points);
        }
        let mut path = chart("Critical path", "share of the run");
        for (index, name) in part_names().into_iter().enumerate() {
            let share = |time: &Parts| ratio(time.named()[index].1, time.seconds);
            path.add(
                name,
                runs.iter()
                    .map(|(x, run)| (*x, share(&run.critical_path.time))),
            );
        }
        charts.extend([efficiencies, path]);
    }
    charts
}

fn part_names() -> [&'static str; 5] {
    Parts::default().named().map(|(name, _)| name)
}

pub fn of_run(_: &mut Page, summary: &Summary) -> Markup {
    let Some(run) = of(summary) else {
        return html! {};
    };
    html! {
        h3 { "What holds it back" }
        p { (run.verdict) }
        @if run.simulated_seconds > 0.0 {
            .columns {
                div { h3 { "The critical path" } (key(&part_names())) (path(&run)) }
                div { h3 { "Waiting and moving data, in the mean rank" } (key(&CALL_PARTS)) (calls(&run)) }
                div { h3 { "Efficiency" } (efficiency(&run)) }
                div { h3 { "What would help" } (what_if(&run)) }
                div { h3 { "Ranks on the critical path" } (ranks(&run)) }
                @if !run.busiest_links.is_empty() { div { h3 { "Busiest links" } (links(&run)) } }
            }
        }
    }
}

fn key(names: &[&str]) -> Markup {
    html! {
        p { @for (index, name) in names.iter().enumerate() { span.key { i style={ "background:" (colour(index)) } {} (name) } } }
    }
}

/// Named times side by side, in the colours of their [`key`].
fn stack(parts: &[(&str, f64)], whole: f64) -> Markup {
    html! {
        .bar.short {
            @for (index, &(name, time)) in parts.iter().enumerate().filter(|(_, part)| part.1 > 0.0) {
                span style={ "background:" (colour(index)) ";width:" (percent(ratio(time, whole))) }
                    title={ (name) ": " (seconds(time)) } {}
            }
        }
    }
}

fn bar(share: f64) -> Markup {
    html! { .bar.short { span style={ "background:" (GREY) ";min-width:1px;width:" (percent(share)) } {} } }
}

fn path(run: &Explanation) -> Markup {
    let path = &run.critical_path;
    let row = |name: Markup, time: &Parts| {
        [
            name,
            seconds(time.seconds).render(),
            stack(&time.named(), path.time.seconds),
        ]
    };
    let sites = path
        .sites
        .iter()
        .take(ROWS)
        .filter(|site| site.time.seconds > 0.0);
    let sites = sites.map(|site| row(site.place.to_string().render(), &site.time));
    let whole = row(html! { b { "the whole path" } }, &path.time);
    table(
        1,
        ["in or before", "time", ""],
        [whole].into_iter().chain(sites),
    )
}

const CALL_PARTS: [&str; 2] = ["moving data", "waiting for a partner"];

fn calls(run: &Explanation) -> Markup {
    let total = |site: &xsim_explain::CallSite| site.waiting_seconds + site.moving_seconds;
    let most = run.sites.first().map_or(0.0, total);
    let sites = run.sites.iter().take(ROWS).filter(|site| total(site) > 0.0);
    let rows = sites.map(|site| {
        let parts = [
            (CALL_PARTS[0], site.moving_seconds),
            (CALL_PARTS[1], site.waiting_seconds),
        ];
        [
            site.place.to_string().render(),
            seconds(total(site)).render(),
            stack(&parts, most),
        ]
    });
    table(1, ["call", "time", ""], rows)
}

fn efficiency(run: &Explanation) -> Markup {
    let row = |(name, value): (&str, f64)| [name.render(), percent(value).render(), bar(value)];
    table(1, ["", "efficiency", ""], run.efficiency.named().map(row))
}

fn what_if(run: &Explanation) -> Markup {
    let mut times = vec![("no change", run.simulated_seconds)];
    times.extend(run.what_if.iter().flat_map(|what_if| what_if.named()));
    times.push(("an ideal network", run.ideal_network_seconds));
    let longest = times.iter().fold(0.0, |longest, time| time.1.max(longest));
    let row = |(name, time): (&str, f64)| {
        [
            name.render(),
            seconds(time).render(),
            bar(ratio(time, longest)),
        ]
    };
    html! {
        (table(1, ["with", "time", ""], times.into_iter().map(row)))
        @if let Some(tolerance) = run.latency_tolerance { p.note { "Added latency: " (tolerance.to_string()) "." } }
    }
}

fn ranks(run: &Explanation) -> Markup {
    let ranks = &run.critical_path.ranks;
    let rows = ranks.iter().take(ROWS).map(|rank| {
        let share = ratio(rank.seconds, run.simulated_seconds);
        [
            format!("rank {}", rank.rank).render(),
            seconds(rank.seconds).render(),
            bar(share),
        ]
    });
    html! {
        (table(1, ["", "time", ""], rows))
        @if ranks.len() > ROWS { p.note { "The path passes through " (count(ranks.len() as u64)) " ranks." } }
    }
}

fn links(run: &Explanation) -> Markup {
    let rows = run.busiest_links.iter().take(ROWS).map(|link| {
        let name = format!("{} to {}, in level {}", link.from, link.to, link.level);
        [
            name.render(),
            percent(link.link_use).render(),
            bar(link.link_use),
        ]
    });
    table(1, ["link", "sending", ""], rows)
}
