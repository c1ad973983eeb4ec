//! Runs as bars: where each one's time went, and how long each took.

use super::axis::Unit;
use super::chart::colour;
use super::page::{group_by, table};
use super::series::Series;
use crate::output::{count, percent, seconds};
use crate::record::Record;
use maud::{Markup, Render, html};

/// Calls with a colour of their own; the rest share one.
const NAMED_CALLS: usize = 7;
const COMPUTE_COLOUR: &str = "#c9ced4";

/// The calls that take the largest share of any run.
fn costliest_calls<'a>(runs: &[(String, &'a Record)]) -> Vec<&'a str> {
    let mut shares = Vec::new();
    for summary in runs.iter().map(|run| &run.1.summary) {
        let times = (summary.calls.iter()).map(|it| (it.name.as_str(), it.time.mean_seconds));
        let costly = times.filter(|call| call.1 > 0.0);
        shares.extend(costly.map(|(name, time)| (name, time / summary.simulated_seconds)));
    }
    shares.sort_by(|a, b| b.1.total_cmp(&a.1));
    let calls = group_by(shares, |share| share.0).into_iter();
    calls.map(|(name, _)| name).take(NAMED_CALLS).collect()
}

pub fn by_call(runs: &[(String, &Record)]) -> Markup {
    let calls = costliest_calls(runs);
    let names = [&["compute"], calls.as_slice(), &["other calls"]].concat();
    let colours = [COMPUTE_COLOUR.to_owned()].into_iter();
    let colours = Vec::from_iter(colours.chain((0..=calls.len()).map(colour)));
    let bar = |record: &Record| {
        let mut times = vec![0.0; names.len()];
        times[0] = record.summary.compute.mean_seconds;
        for call in &record.summary.calls {
            let named = calls.iter().position(|&name| name == call.name);
            times[1 + named.unwrap_or(calls.len())] += call.time.mean_seconds;
        }
        let total: f64 = times.iter().sum();
        html! {
            .bar {
                @for ((name, colour), time) in names.iter().zip(&colours).zip(times).filter(|part| part.1 > 0.0) {
                    span style={ "background:" (colour) ";width:" (percent(time / total)) }
                        title={ (name) ": " (seconds(time)) ", " (percent(time / total)) } {}
                }
            }
        }
    };
    let row = |(name, record): &(String, &Record)| {
        let summary = &record.summary;
        [
            name.render(),
            count(summary.ranks).render(),
            seconds(summary.simulated_seconds).render(),
            bar(record),
            count(summary.messages).render(),
            Unit::Bytes.show(summary.bytes as f64).render(),
        ]
    };
    html! {
        p { @for (name, colour) in names.iter().zip(&colours) { span.key { i style={ "background:" (colour) } {} (name) } } }
        (table(1, ["network", "ranks", "simulated", "the mean rank's time", "messages", "volume"], runs.iter().map(row)))
    }
}

/// For series of one run each, which differ in something that has no axis, such as their maps.
pub fn side_by_side(series: &[Series]) -> Markup {
    let time = |series: &Series| series.points[0].1.summary.simulated_seconds;
    let least = series.iter().map(time).fold(f64::INFINITY, f64::min);
    let most = series.iter().map(time).fold(f64::MIN_POSITIVE, f64::max);
    let row = |series: &Series| {
        let ratio = (least > 0.0).then(|| format!("{:.2}x", time(series) / least));
        let width = percent(time(series) / most);
        [
            series.name.render(),
            seconds(time(series)).render(),
            ratio.unwrap_or("-".to_owned()).render(),
            html! { .bar { span style={ "background:" (colour(0)) ";width:" (width) } {} } },
        ]
    };
    let heading = ["network", "simulated", "over the fastest", ""];
    table(1, heading, series.iter().map(row))
}
