//! A program's runs side by side: curves, what they say, and where the time went.

use super::axis::{Axis, Unit};
use super::chart::{Chart, colour};
use super::detail;
use super::page::{Page, group_by, table};
use crate::failure::{Failure, Result};
use crate::output::{count, percent, seconds};
use crate::record::Record;
use maud::{Markup, Render, html};
use xsim_network::units::{parse_bandwidth, parse_size, parse_time};

/// Calls with a colour of their own; the rest share one.
const NAMED_CALLS: usize = 7;
const COMPUTE_COLOUR: &str = "#c9ced4";

/// A run, and its place on a curve.
struct Point<'a> {
    record: &'a Record,
    /// Tells the run from the others at its rank count.
    name: String,
    curve: String,
    x: f64,
    unit: Unit,
}

/// Takes `key=value` out of a label, and reads the value.
fn take_setting(label: &str, key: &str) -> Option<(String, f64, Unit)> {
    let is_separator = |c: char| ",:+ ".contains(c);
    let setting = format!("{key}=");
    let mut starts = label.match_indices(&setting).map(|(at, _)| at);
    let start = starts.find(|&at| label[..at].chars().next_back().is_none_or(is_separator))?;
    let rest = &label[start + setting.len()..];
    let (text, after) = rest.split_at(rest.find([',', '+']).unwrap_or(rest.len()));
    let (value, unit) = (text
        .trim()
        .parse()
        .ok()
        .map(|number| (number, Unit::Doubling)))
    .or_else(|| Some((parse_time(text).ok()?.seconds(), Unit::Seconds)))
    .or_else(|| Some((parse_size(text).ok()? as f64, Unit::Bytes)))
    .or_else(|| {
        Some((
            parse_bandwidth(text).ok()?.bytes_per_second() * 8.0,
            Unit::BitsPerSecond,
        ))
    })?;
    let remainder = match after.strip_prefix(',') {
        Some(after) => [&label[..start], after].concat(),
        None => [label[..start].trim_end_matches(is_separator), after].concat(),
    };
    Some((remainder, value, unit))
}

/// Leaves out the key that is plotted against, which may be part of a flag as well as of the label.
fn settings(record: &Record, across: Option<&str>) -> String {
    let cpu = record
        .summary
        .cpu
        .map_or("off".to_owned(), |factor| factor.to_string());
    let mut settings = vec![
        format!("{} model", record.summary.model),
        format!("cpu {cpu}"),
    ];
    let flags = record
        .sweep
        .iter()
        .flat_map(|origin| origin.flags.split("--").skip(1));
    let others = flags.filter(|flag| !flag.starts_with("cpu ") && !flag.starts_with("model "));
    settings.extend(others.map(|flag| flag.trim().to_owned()));
    let settings = settings.join(", ");
    let rest = across.and_then(|key| take_setting(&settings, key));
    rest.map_or(settings, |(rest, ..)| rest)
}

fn place<'a>(record: &'a Record, across: Option<&str>, with_settings: bool) -> Result<Point<'a>> {
    let (label, ranks) = (record.label(), record.summary.ranks);
    let (curve, x, unit) = match across {
        None => (label.clone(), f64::from(ranks), Unit::Doubling),
        Some(key) => {
            let missing = || {
                Failure::bad_input(format!(
                    "--across {key}: there is no number {key}=... in \"{label}\""
                ))
            };
            let (rest, value, unit) = take_setting(&label, key).ok_or_else(missing)?;
            (format!("{rest}, {} ranks", count(ranks)), value, unit)
        }
    };
    let qualify = |name| {
        if with_settings {
            format!("{name}; {}", settings(record, across))
        } else {
            name
        }
    };
    Ok(Point {
        record,
        name: qualify(label),
        curve: qualify(curve),
        x,
        unit,
    })
}

pub fn add(page: &mut Page, records: &[Record], across: Option<&str>) -> Result {
    for (command, runs) in group_by(records, |record| record.command()) {
        let shared = settings(runs[0], across);
        let settings_differ = runs.iter().any(|run| settings(run, across) != shared);
        let placed = runs.iter().map(|run| place(run, across, settings_differ));
        let mut points = placed.collect::<Result<Vec<_>>>()?;
        points.sort_by(|a, b| a.curve.cmp(&b.curve).then(a.x.total_cmp(&b.x)));
        let x = Axis::logarithmic(across.unwrap_or("ranks"), points[0].unit);
        // A run that failed stopped early, and would pass for a fast one.
        let sound = points
            .iter()
            .filter(|point| point.record.summary.exit_status == 0);
        let curves = group_by(sound, |point| point.curve.as_str());
        let charts = page.charts(charts(&curves, &x).into_iter().filter(|_| points.len() > 1));
        let body = html! {
            @if !settings_differ { p.note { (shared) } }
            ul { @for (name, curve) in &curves { li { b { (name) } ": " (finding(curve, &x)) } } }
            (charts)
            h3 { "Where the time goes" }
            (breakdown(&points))
            h3 { "Each run" }
            @for (index, point) in points.iter().enumerate() {
                details open[index + 1 == points.len()] {
                    summary { (count(point.record.summary.ranks)) " ranks on " (point.name) }
                    (detail::of(page, &point.record.summary))
                }
            }
        };
        page.section(&command, body);
    }
    Ok(())
}

type Curve<'a> = (&'a str, Vec<&'a Point<'a>>);

fn charts(curves: &[Curve], x: &Axis) -> [Chart; 4] {
    let chart = |title, y, value: fn(&Record) -> Option<f64>| {
        let mut chart = Chart::new(title, x.clone(), y);
        for (name, points) in curves {
            chart.add(
                name,
                points
                    .iter()
                    .filter_map(|point| Some((point.x, value(point.record)?))),
            );
        }
        chart
    };
    let time = |title| Axis::logarithmic(title, Unit::Seconds);
    [
        chart("Simulated time", time("simulated time"), |run| {
            Some(run.summary.simulated_seconds)
        }),
        chart(
            "Time in MPI",
            Axis::linear("share of the mean rank's time", Unit::Fraction),
            |run| {
                run.mpi_share()
                    .filter(|_| run.summary.compute.max_seconds > 0.0)
            },
        ),
        chart("Mean message latency", time("send to last byte"), |run| {
            (run.summary.messages > 0).then_some(run.summary.mean_latency_seconds)
        }),
        chart("Cost of simulating", time("wall time"), |run| {
            Some(run.summary.wall_seconds)
        }),
    ]
}

/// Where a curve is lowest, and what holds its last point back.
fn finding(curve: &[&Point], x: &Axis) -> String {
    let time = |point: &Point| point.record.summary.simulated_seconds;
    let at = |point: &Point| match x.unit {
        Unit::Doubling if x.title.ends_with('s') => format!("{} {}", x.unit.show(point.x), x.title),
        unit => format!("{} {}", x.title, unit.show(point.x)),
    };
    let last = curve[curve.len() - 1];
    let fastest = curve
        .iter()
        .min_by(|a, b| time(a).total_cmp(&time(b)))
        .unwrap_or(&last);
    let mut text = match curve.len() {
        1 => String::new(),
        _ => format!("Fastest at {} ({}). ", at(fastest), seconds(time(fastest))),
    };
    text += &format!("At {} it takes {}", at(last), seconds(time(last)));
    if let (Some(share), Some(call)) = (last.record.mpi_share(), last.record.summary.calls.first())
    {
        text += &format!(
            ", {} in MPI; the costliest call is {}",
            percent(share),
            call.name
        );
    }
    text + "."
}

/// The calls that take the largest share of any run.
fn costliest_calls<'a>(points: &[Point<'a>]) -> Vec<&'a str> {
    let mut shares = Vec::new();
    for summary in points.iter().map(|point| &point.record.summary) {
        let costly = summary
            .calls
            .iter()
            .filter(|call| call.time.mean_seconds > 0.0);
        shares.extend(costly.map(|call| {
            (
                call.name.as_str(),
                call.time.mean_seconds / summary.simulated_seconds,
            )
        }));
    }
    shares.sort_by(|a, b| b.1.total_cmp(&a.1));
    group_by(shares, |share| share.0)
        .into_iter()
        .map(|(name, _)| name)
        .take(NAMED_CALLS)
        .collect()
}

fn breakdown(points: &[Point]) -> Markup {
    let calls = costliest_calls(points);
    let names = [&["compute"], calls.as_slice(), &["other calls"]].concat();
    let colours: Vec<_> = [COMPUTE_COLOUR.to_owned()]
        .into_iter()
        .chain((0..=calls.len()).map(colour))
        .collect();
    let bar = |record: &Record| {
        let mut times = vec![0.0; names.len()];
        times[0] = record.summary.compute.mean_seconds;
        for call in &record.summary.calls {
            times[1 + calls
                .iter()
                .position(|&name| name == call.name)
                .unwrap_or(calls.len())] += call.time.mean_seconds;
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
    let row = |point: &Point| {
        let summary = &point.record.summary;
        [
            html! { (point.name) @if summary.exit_status != 0 { b { " (failed with status " (summary.exit_status) ")" } } },
            count(summary.ranks).render(),
            seconds(summary.simulated_seconds).render(),
            bar(point.record),
            count(summary.messages).render(),
            Unit::Bytes.show(summary.bytes as f64).render(),
        ]
    };
    html! {
        p { @for (name, colour) in names.iter().zip(&colours) { span.key { i style={ "background:" (colour) } {} (name) } } }
        (table(1, ["network", "ranks", "simulated", "the mean rank's time", "messages", "volume"], points.iter().map(row)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_is_taken_from_a_label() {
        let spec = "mesh:latency=2us,bandwidth=1Kbps+star:latency=1ns";
        let taken = |label, key| {
            take_setting(label, key)
                .map(|(rest, value, unit)| format!("{rest}|{}", unit.show(value)))
        };
        assert_eq!(
            taken(spec, "latency").unwrap(),
            "mesh:bandwidth=1Kbps+star:latency=1ns|2 µs"
        );
        assert_eq!(
            taken(spec, "bandwidth").unwrap(),
            "mesh:latency=2us+star:latency=1ns|1 Kbps"
        );
        assert_eq!(taken("tree, cores=16", "cores").unwrap(), "tree|16");
        assert_eq!(taken(spec, "width"), None);
    }
}
