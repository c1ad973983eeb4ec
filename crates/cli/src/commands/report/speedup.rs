//! Speed-up and efficiency, each against the smallest run of its series.

use super::axis::{Axis, Unit};
use super::chart::Chart;
use super::page::table;
use super::series::{Plot, Series};
use crate::output::{count, counted, percent, seconds};
use maud::{Markup, html};
use xsim_options::summary::Summary;

/// A rank's work counts as shared out if it falls faster than this power of the rank count.
const SHARING_EXPONENT: f64 = -0.25;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Scaling {
    /// The problem is the same for all rank counts
    Strong,
    /// The problem grows with the ranks
    Weak,
}

struct Step {
    ranks: u32,
    seconds: f64,
    speedup: f64,
    ideal: f64,
}

impl Step {
    fn efficiency(&self) -> f64 {
        self.speedup / self.ideal
    }
}

pub struct Speedup<'a> {
    scaling: Scaling,
    /// Why it is taken to be so, unless the user said it.
    reason: Option<&'static str>,
    has_compute: bool,
    /// One for each series of the plot, and empty for a single run.
    curves: Vec<(&'a str, Vec<Step>)>,
}

/// Whether a rank's `amount` falls as the ranks rise, if it was measured.
fn is_shared_out(plot: &Plot, amount: fn(&Summary) -> f64) -> Option<bool> {
    let exponent = |series: &Series| {
        let mut points = series.points.iter().map(|it| (it.0, amount(&it.1.summary)));
        let (ranks, first) = points.find(|point| point.1 > 0.0)?;
        let exponents = points.map(|it| (it.1 / first).ln() / (it.0 / ranks).ln());
        exponents.reduce(f64::min)
    };
    let exponents = Vec::from_iter(plot.series.iter().filter_map(exponent));
    let falling = exponents.iter().filter(|&&it| it < SHARING_EXPONENT);
    (!exponents.is_empty()).then(|| 2 * falling.count() >= exponents.len())
}

fn guess(plot: &Plot) -> (Scaling, &'static str) {
    let compute = is_shared_out(plot, |run| run.compute.mean_seconds);
    let bytes = is_shared_out(plot, |run| run.bytes as f64 / f64::from(run.ranks));
    match (compute, bytes) {
        (Some(true), _) => (
            Scaling::Strong,
            "each rank computes less as ranks are added",
        ),
        (Some(false), _) => (
            Scaling::Weak,
            "each rank computes about as long or longer as ranks are added",
        ),
        (None, Some(true)) => (Scaling::Strong, "each rank sends less as ranks are added"),
        (None, _) => (
            Scaling::Weak,
            "each rank sends about as much or more as ranks are added",
        ),
    }
}

fn steps(series: &Series, scaling: Scaling) -> Vec<Step> {
    let runs = series.points.iter().map(|point| &point.1.summary);
    let runs = Vec::from_iter(runs.filter(|run| run.simulated_seconds > 0.0));
    let [first, _, ..] = runs[..] else {
        return Vec::new();
    };
    let step = |run: &&Summary| {
        let ideal = f64::from(run.ranks) / f64::from(first.ranks);
        let work = match scaling {
            Scaling::Strong => 1.0,
            Scaling::Weak => ideal,
        };
        Step {
            ranks: run.ranks,
            seconds: run.simulated_seconds,
            speedup: work * first.simulated_seconds / run.simulated_seconds,
            ideal,
        }
    };
    runs.iter().map(step).collect()
}

impl<'a> Speedup<'a> {
    /// `plot` is against the ranks.
    pub fn new(plot: &'a Plot, chosen: Option<Scaling>) -> Speedup<'a> {
        let (guessed, reason) = guess(plot);
        let scaling = chosen.unwrap_or(guessed);
        let mut runs = plot.series.iter().flat_map(|series| &series.points);
        let curve = |series: &'a Series| (series.name.as_str(), steps(series, scaling));
        Speedup {
            scaling,
            reason: chosen.is_none().then_some(reason),
            has_compute: runs.any(|run| run.1.summary.compute.max_seconds > 0.0),
            curves: plot.series.iter().map(curve).collect(),
        }
    }

    /// Where more ranks stop paying: at the greatest product of speed-up and efficiency. Under
    /// Amdahl's law, the efficiency there is one half.
    pub fn finding(&self, series: usize) -> Option<String> {
        let steps = &self.curves[series].1;
        let worth = |step: &&Step| step.speedup * step.efficiency();
        let best = steps
            .iter()
            .rev()
            .max_by(|a, b| worth(a).total_cmp(&worth(b)))?;
        let (ranks, efficiency) = (counted(best.ranks, "rank"), percent(best.efficiency()));
        Some(match best.ranks {
            last if last == steps.last()?.ranks => {
                format!("More ranks still pay at {ranks}, where the efficiency is {efficiency}.")
            }
            first if first == steps[0].ranks => {
                format!("More ranks stop paying at {ranks}, the fewest that were run.")
            }
            _ => format!(
                "More ranks stop paying past {ranks}, where the efficiency is {efficiency}."
            ),
        })
    }

    pub fn charts(&self, x: &Axis) -> [Chart; 2] {
        let chart = |title, y, value: fn(&Step) -> f64, ideal: fn(&Step) -> f64| {
            let mut chart = Chart::new(title, x.clone(), y);
            for (name, steps) in &self.curves {
                chart.add(name, steps.iter().map(|it| (it.ranks.into(), value(it))));
                chart.add_ideal(steps.iter().map(|it| (it.ranks.into(), ideal(it))));
            }
            chart
        };
        let (speedup, efficiency) = match self.scaling {
            Scaling::Strong => ("speed-up", "strong-scaling efficiency"),
            Scaling::Weak => ("scaled speed-up", "weak-scaling efficiency"),
        };
        let speedup = Axis::logarithmic(speedup, Unit::Factor);
        let efficiency = Axis::linear(efficiency, Unit::Fraction);
        [
            chart("Speed-up", speedup, |it| it.speedup, |it| it.ideal),
            chart("Scaling efficiency", efficiency, Step::efficiency, |_| 1.0),
        ]
    }

    pub fn html(&self) -> Markup {
        let row = |(name, step): (&str, &Step)| {
            [
                name.to_owned(),
                count(step.ranks),
                format!("{:.2}", step.speedup),
                format!("{:.2}", step.ideal),
                percent(step.efficiency()),
                seconds(step.seconds),
            ]
        };
        let rows =
            (self.curves.iter()).flat_map(|(name, steps)| steps.iter().map(|it| (*name, it)));
        let heading = [
            "network",
            "ranks",
            "speed-up",
            "ideal",
            "efficiency",
            "simulated",
        ];
        let (kind, problem, other) = match self.scaling {
            Scaling::Strong => ("strong", "stays the same", "weak"),
            Scaling::Weak => ("weak", "grows with the ranks", "strong"),
        };
        html! {
            @if rows.clone().next().is_some() {
                h3 { "Speed-up and efficiency: " (kind) " scaling" }
                p.note {
                    "The problem is taken to be one that " (problem)
                    @if let Some(reason) = self.reason {
                        ", because " (reason) ". If that is wrong, give " code { "--scaling " (other) }
                    }
                    ". Each series is measured against its smallest run. More ranks stop paying where "
                    "doubling them no longer raises the speed-up by a factor of 1.41."
                    @if !self.has_compute { " No compute time was charged, so these figures are of communication alone." }
                }
                (table(1, heading, rows.map(row)))
            }
        }
    }
}
