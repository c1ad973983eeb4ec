//! The results of `xsim tasks`.

use super::page::{Page, table};
use crate::output::{count, percent};
use serde::Deserialize;

#[derive(Deserialize)]
pub struct Tasks {
    tasks: u64,
    efficiency: f64,
}

pub fn add(page: &mut Page, runs: &[Tasks]) {
    if !runs.is_empty() {
        let rows = runs
            .iter()
            .map(|run| [count(run.tasks), percent(run.efficiency)]);
        page.section("Task scheduling", table(0, ["tasks", "efficiency"], rows));
    }
}
