//! What the packet model measured, under synthetic traffic or under a program.

use super::axis::{Axis, Unit};
use super::chart::Chart;
use super::page::{Page, distinguishing, group_by, table};
use crate::output::{count, percent, seconds};
use maud::{Markup, html};
use serde::Deserialize;
use xsim_network::traffic::Unsettled;

/// The document of `xsim traffic`.
#[derive(Deserialize)]
pub struct Traffic {
    network: String,
    pattern: String,
    #[serde(default)]
    seed: u64,
    #[serde(default)]
    warmup_seconds: f64,
    #[serde(default)]
    duration_seconds: f64,
    runs: Vec<Load>,
}

impl Traffic {
    /// Its curve. How it was measured is named only where runs of one experiment differ in it.
    fn curve(&self, all: &[Traffic]) -> String {
        let experiment = |it: &Traffic| format!("{},{}", it.network, it.pattern);
        let twins = Vec::from_iter(all.iter().filter(|it| experiment(it) == experiment(self)));
        let aspects: [fn(&Traffic) -> String; 3] = [
            |it| format!(",seed {}", it.seed),
            |it| format!(",warm-up {}", seconds(it.warmup_seconds)),
            |it| format!(",duration {}", seconds(it.duration_seconds)),
        ];
        let differing = (aspects.iter()).filter(|it| twins.iter().any(|twin| it(twin) != it(self)));
        experiment(self) + &String::from_iter(differing.map(|aspect| aspect(self)))
    }
}

#[derive(Deserialize)]
struct Load {
    load: f64,
    throughput: f64,
    mean_latency_seconds: Option<f64>,
    p99_latency_seconds: Option<f64>,
    packets_delivered: u64,
    #[serde(default)]
    unsettled: Option<Unsettled>,
    #[serde(flatten)]
    usage: Usage,
}

#[derive(Deserialize)]
struct Usage {
    mean_link_use: f64,
    busiest_link_use: f64,
    timeline: Vec<Sample>,
}

#[derive(Deserialize)]
struct Sample {
    seconds: f64,
    link_use: f64,
    buffer_occupancy: f64,
}

pub fn add_traffic(page: &mut Page, documents: &[Traffic]) {
    let experiments = group_by(documents, |traffic| traffic.curve(documents));
    let names = distinguishing(experiments.iter().map(|experiment| experiment.0.as_str()));
    let loads = experiments.iter().map(|(_, parts)| {
        let mut loads: Vec<_> = parts.iter().flat_map(|traffic| &traffic.runs).collect();
        loads.sort_by(|a, b| a.load.total_cmp(&b.load));
        loads
    });
    let curves: Vec<_> = names.iter().zip(loads).collect();
    if curves.is_empty() {
        return;
    }
    let chart = |title, y, value: fn(&Load) -> Option<f64>| {
        let mut chart = Chart::new(title, Axis::linear("offered load", Unit::Fraction), y);
        for (name, loads) in &curves {
            chart.add(
                name,
                loads.iter().filter_map(|run| Some((run.load, value(run)?))),
            );
        }
        chart
    };
    let latency = |title| Axis::logarithmic(title, Unit::Seconds);
    let charts = page.charts([
        chart(
            "Throughput",
            Axis::linear("share of a node's link rate", Unit::Fraction),
            |run| Some(run.throughput),
        ),
        chart("Mean packet latency", latency("latency"), |run| {
            run.mean_latency_seconds
        }),
        chart("Tail packet latency", latency("99th percentile"), |run| {
            run.p99_latency_seconds
        }),
        chart(
            "Busiest link",
            Axis::linear("share of the time in use", Unit::Fraction),
            |run| Some(run.usage.busiest_link_use),
        ),
    ]);
    let body = html! {
        @for (name, loads) in &curves {
            @for (cause, loads) in group_by(loads, |run| run.unsettled) {
                @if let Some(cause) = cause {
                    p.warning {
                        b { (name) } " had not settled at a load of "
                        (Vec::from_iter(loads.iter().map(|run| percent(run.load))).join(", ")) ": " (cause) "."
                    }
                }
            }
        }
        (charts)
        @for (index, ((_, parts), (_, loads))) in experiments.iter().zip(&curves).enumerate() {
            details open[index == 0] {
                summary { (parts[0].pattern) " traffic on " (parts[0].network) }
                (load_table(loads))
                (over_time(page, loads.iter().map(|run| (format!("load {}", percent(run.load)), &run.usage))))
            }
        }
    };
    page.section("Synthetic traffic", body);
}

fn load_table(loads: &[&Load]) -> Markup {
    let time = |time: Option<f64>| time.map_or("-".to_owned(), seconds);
    let row = |run: &&Load| {
        [
            percent(run.load),
            percent(run.throughput),
            time(run.mean_latency_seconds),
            time(run.p99_latency_seconds),
            percent(run.usage.mean_link_use),
            percent(run.usage.busiest_link_use),
            count(run.packets_delivered),
        ]
    };
    let heading = [
        "load",
        "throughput",
        "mean latency",
        "99th percentile",
        "mean link use",
        "busiest link",
        "packets",
    ];
    table(0, heading, loads.iter().map(row))
}

fn over_time<'a>(page: &mut Page, runs: impl IntoIterator<Item = (String, &'a Usage)>) -> Markup {
    let chart = |title, y| {
        Chart::new(
            title,
            Axis::linear("simulated time", Unit::Seconds),
            Axis::linear(y, Unit::Fraction),
        )
    };
    let mut links = chart("Link use", "share of the links that are sending");
    let mut buffers = chart("Buffer occupancy", "share of all buffer space");
    for (name, usage) in runs {
        links.add(
            &name,
            usage
                .timeline
                .iter()
                .map(|sample| (sample.seconds, sample.link_use)),
        );
        buffers.add(
            &name,
            usage
                .timeline
                .iter()
                .map(|sample| (sample.seconds, sample.buffer_occupancy)),
        );
    }
    page.charts([links, buffers])
}

/// Nothing for a model that has no links and buffers to measure.
pub fn of_program(page: &mut Page, measured: &serde_json::Value) -> Markup {
    html! {
        @if let Ok(usage) = Usage::deserialize(measured) {
            @let name = format!("mean link {}, busiest link {}", percent(usage.mean_link_use), percent(usage.busiest_link_use));
            (over_time(page, [(name, &usage)]))
        }
    }
}
