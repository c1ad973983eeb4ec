//! What the packet model measured.

use super::axis::{Axis, Unit};
use super::chart::Chart;
use super::page::Page;
use maud::{Markup, html};
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Traffic {
    network: String,
    runs: Vec<Load>,
}

#[derive(Deserialize)]
struct Load {
    load: f64,
    throughput: f64,
}

pub fn add_traffic(page: &mut Page, documents: &[Traffic]) {
    let mut chart = Chart::new(
        "Throughput",
        Axis::linear("offered load", Unit::Fraction),
        Axis::linear("throughput", Unit::Fraction),
    );
    for traffic in documents {
        chart.add(
            &traffic.network,
            traffic.runs.iter().map(|run| (run.load, run.throughput)),
        );
    }
    if !documents.is_empty() {
        let charts = page.charts([chart]);
        page.section("Synthetic traffic", charts);
    }
}

pub fn of_program(_: &mut Page, measured: &serde_json::Value) -> Markup {
    html! { p.note { (measured.to_string()) } }
}
