//! The results of `xsim tasks`.

use super::axis::{Axis, Unit};
use super::chart::Chart;
use super::page::{Page, distinguishing, group_by, table};
use crate::output::{count, percent, seconds};
use maud::html;
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Tasks {
    scheduler: String,
    settings: String,
    network: String,
    length: String,
    nodes: u32,
    total_cores: u64,
    tasks: u64,
    simulated_seconds: f64,
    throughput: Option<f64>,
    efficiency: Option<f64>,
    load_imbalance: f64,
    messages_per_task: f64,
    over_time: Vec<Sample>,
}

#[derive(Deserialize)]
struct Sample {
    seconds: f64,
    utilization: f64,
}

impl Tasks {
    /// What stays the same as the machine grows.
    fn workload(&self) -> String {
        let cores = self.total_cores / u64::from(self.nodes.max(1));
        format!(
            "{},tasks of {},{cores} cores a node",
            self.scheduler, self.length
        )
    }

    /// Its curve. Defaults follow the node count, so they part curves only where runs would collide.
    fn curve(&self, all: &[&Tasks]) -> String {
        let collides =
            |other: &&&Tasks| other.nodes == self.nodes && other.workload() == self.workload();
        let twins: Vec<_> = all.iter().filter(collides).collect();
        let mut parts = vec![self.workload()];
        let aspects: [fn(&Tasks) -> String; 3] = [
            |run| run.settings.replace(" --", ",--"),
            |run| format!("{} tasks a core", run.tasks as f64 / run.total_cores as f64),
            |run| run.network.clone(),
        ];
        for aspect in aspects {
            if twins.iter().any(|twin| aspect(twin) != aspect(self)) {
                parts.push(aspect(self));
            }
        }
        parts.join(",")
    }
}

pub fn add(page: &mut Page, runs: &[Tasks]) {
    if runs.is_empty() {
        return;
    }
    let mut runs: Vec<_> = runs.iter().collect();
    runs.sort_by_key(|run| (run.workload(), run.nodes));
    let descriptions: Vec<_> = runs
        .iter()
        .map(|run| format!("{},{} nodes", run.curve(&runs), run.nodes))
        .collect();
    let names = distinguishing(descriptions.iter().map(String::as_str));
    let mut busy = Chart::new(
        "Use over time",
        Axis::linear("simulated time", Unit::Seconds),
        Axis::linear("busy cores", Unit::Fraction),
    );
    for (name, run) in names.iter().zip(&runs) {
        busy.add(
            name,
            run.over_time
                .iter()
                .map(|sample| (sample.seconds, sample.utilization)),
        );
    }
    let scaling = scaling_charts(&runs).into_iter().filter(|_| runs.len() > 1);
    let charts = page.charts(scaling.chain([busy]));
    let row = |(name, run): (&String, &&Tasks)| {
        [
            name.clone(),
            count(run.total_cores),
            count(run.tasks),
            seconds(run.simulated_seconds),
            run.throughput
                .map_or("-".to_owned(), |rate| Unit::Number.show(rate)),
            run.efficiency.map_or("-".to_owned(), percent),
            format!("{:.4}", run.load_imbalance),
            format!("{:.3}", run.messages_per_task),
        ]
    };
    let heading = [
        "run",
        "cores",
        "tasks",
        "simulated",
        "tasks a second",
        "efficiency",
        "imbalance",
        "messages a task",
    ];
    let table = table(1, heading, names.iter().zip(&runs).map(row));
    page.section("Task scheduling", html! { (charts) (table) });
}

fn scaling_charts(runs: &[&Tasks]) -> [Chart; 4] {
    let curves = group_by(runs, |run| run.curve(runs));
    let names = distinguishing(curves.iter().map(|curve| curve.0.as_str()));
    let chart = |title, y, value: fn(&Tasks) -> Option<f64>| {
        let mut chart = Chart::new(title, Axis::logarithmic("nodes", Unit::Doubling), y);
        for (name, (_, runs)) in names.iter().zip(&curves) {
            chart.add(
                name,
                runs.iter()
                    .filter_map(|run| Some((run.nodes.into(), value(run)?))),
            );
        }
        chart
    };
    let number = |title| Axis::linear(title, Unit::Number);
    [
        chart(
            "Task throughput",
            Axis::logarithmic("tasks a second", Unit::Number),
            |run| run.throughput,
        ),
        chart(
            "Efficiency",
            Axis::linear("share of the cores' time", Unit::Fraction),
            |run| run.efficiency,
        ),
        chart(
            "Load imbalance",
            number("coefficient of variation"),
            |run| Some(run.load_imbalance),
        ),
        chart("Messages a task", number("messages"), |run| {
            Some(run.messages_per_task)
        }),
    ]
}
