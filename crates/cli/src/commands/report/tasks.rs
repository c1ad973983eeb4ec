//! The results of `xsim tasks`.

use super::axis::{Axis, Unit};
use super::chart::Chart;
use super::fitted::{most_shared, specifications};
use super::page::{Page, distinguishing, group_by, table};
use crate::output::{count, counted, percent, seconds};
use maud::html;
use serde::Deserialize;

/// Runs whose times differ by more than this factor are each drawn to their own scale.
const MOST_STRETCH: f64 = 4.0;

#[derive(Deserialize)]
pub struct Tasks {
    scheduler: String,
    settings: String,
    network: String,
    length: String,
    #[serde(default)]
    length_digest: Option<String>,
    #[serde(default)]
    task_cores: Option<u32>,
    #[serde(default)]
    task_bytes: Option<u64>,
    #[serde(default)]
    seed: u64,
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
    fn workload(&self) -> String {
        let cores = self.total_cores / u64::from(self.nodes.max(1));
        let node = counted(cores, "core");
        format!("{},tasks of {},{node} a node", self.scheduler, self.length)
    }

    /// What else was chosen, apart from the network and the number of tasks.
    fn details(&self) -> Vec<String> {
        let settings = self.settings.replace(" --", ",--");
        let extras = [
            (self.task_cores).map(|cores| format!("{} a task", counted(cores, "core"))),
            (self.task_bytes).map(|bytes| format!("{bytes} B a task")),
            (self.length_digest.as_ref()).map(|digest| format!("file {digest:.6}")),
            Some(format!("seed {}", self.seed)),
        ];
        let settings = settings.split(',').map(str::to_owned);
        settings.chain(extras.into_iter().flatten()).collect()
    }
}

/// For each run, all that was chosen but its nodes, without what its scheduler's runs all share.
fn curves(runs: &[&Tasks]) -> Vec<String> {
    let readings = |read: fn(&Tasks) -> Vec<String>| {
        most_shared(&Vec::from_iter(runs.iter().map(|run| read(run))))
    };
    let networks = readings(|run| specifications(&run.network, run.nodes));
    let amounts = readings(|run| {
        let share = run.tasks as f64 / run.total_cores as f64;
        let plural = if share == 1.0 { "" } else { "s" };
        vec![
            format!("{share} task{plural} a core"),
            counted(run.tasks, "task"),
        ]
    });
    let parts = (runs.iter().zip(networks).zip(amounts)).map(|((run, network), amount)| {
        let network = network.split(',').map(str::to_owned);
        Vec::from_iter(run.details().into_iter().chain([amount]).chain(network))
    });
    let parts = Vec::from_iter(runs.iter().zip(parts));
    let curve = |(run, own): &(&&Tasks, Vec<String>)| {
        let alike = parts.iter().filter(|it| it.0.scheduler == run.scheduler);
        let differing = own
            .iter()
            .filter(|part| alike.clone().any(|it| !it.1.contains(part)));
        run.workload() + &String::from_iter(differing.map(|part| format!(",{part}")))
    };
    parts.iter().map(curve).collect()
}

/// On one axis of time, a run much shorter than the longest would be a line along its edge.
fn use_over_time(runs: &[&Tasks], names: &[String]) -> Chart {
    let times = || runs.iter().map(|run| run.simulated_seconds);
    let longest = times().fold(0.0, f64::max);
    let is_relative = times().any(|time| time > 0.0 && time * MOST_STRETCH < longest);
    let x = match is_relative {
        true => Axis::linear("share of each run's own time", Unit::Fraction),
        false => Axis::linear("simulated time", Unit::Seconds),
    };
    let y = Axis::linear("busy cores", Unit::Fraction);
    let mut chart = Chart::new("Use over time", x, y);
    for (name, run) in names.iter().zip(runs) {
        let (name, unit) = match is_relative {
            true => (
                format!("{name} ({})", seconds(run.simulated_seconds)),
                run.simulated_seconds,
            ),
            false => (name.clone(), 1.0),
        };
        let samples = run.over_time.iter();
        chart.add(&name, samples.map(|it| (it.seconds / unit, it.utilization)));
    }
    chart
}

pub fn add(page: &mut Page, runs: &[Tasks]) {
    if runs.is_empty() {
        return;
    }
    let mut runs: Vec<_> = runs.iter().collect();
    runs.sort_by_key(|run| (run.workload(), run.nodes));
    let curves = curves(&runs);
    let describe =
        |(curve, run): (&String, &&Tasks)| format!("{curve},{}", counted(run.nodes, "node"));
    let descriptions = Vec::from_iter(curves.iter().zip(&runs).map(describe));
    let names = distinguishing(descriptions.iter().map(String::as_str));
    let scaling = scaling_charts(&runs, &curves)
        .into_iter()
        .filter(|_| runs.len() > 1);
    let charts = page.charts(scaling.chain([use_over_time(&runs, &names)]));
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

fn scaling_charts(runs: &[&Tasks], curves: &[String]) -> [Chart; 4] {
    let curves = group_by(curves.iter().zip(runs), |it| it.0);
    let names = distinguishing(curves.iter().map(|curve| curve.0.as_str()));
    let chart = |title, y, value: fn(&Tasks) -> Option<f64>| {
        let mut chart = Chart::new(title, Axis::logarithmic("nodes", Unit::Doubling), y);
        for (name, (_, runs)) in names.iter().zip(&curves) {
            chart.add(
                name,
                runs.iter()
                    .filter_map(|(_, run)| Some((run.nodes.into(), value(run)?))),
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
