//! A sweep's runs as rows: for the table, the JSON document and the CSV file.

use crate::failure::{Failure, Result};
use crate::files;
use crate::output::{Table, count, percent, seconds};
use crate::record::{Origin, Record};
use serde::Serialize;
use std::path::Path;

pub const CSV: &str = "results.csv";

#[derive(Serialize)]
pub struct Document<'a> {
    pub runs: &'a [Row],
}

#[derive(Clone, Default, Serialize)]
pub struct Row {
    ranks: u32,
    label: String,
    /// "finished", "reused" or "failed".
    status: &'static str,
    simulated_seconds: Option<f64>,
    mean_compute_seconds: Option<f64>,
    mean_mpi_seconds: Option<f64>,
    messages: Option<u64>,
    bytes: Option<u64>,
    mean_latency_seconds: Option<f64>,
    wall_seconds: Option<f64>,
    network: Option<String>,
    command: String,
    flags: String,
    name: String,
    pub error: Option<String>,
    #[serde(skip)]
    mpi_share: Option<f64>,
}

impl Row {
    pub fn failed(name: &str, ranks: u32, origin: &Origin, error: String) -> Row {
        Row {
            ranks,
            label: origin.label.clone(),
            status: "failed",
            command: origin.command.clone(),
            flags: origin.flags.clone(),
            name: name.to_owned(),
            error: Some(error),
            ..Row::default()
        }
    }

    pub fn finished(name: &str, record: &Record, reused: bool) -> Row {
        let summary = &record.summary;
        Row {
            ranks: summary.ranks,
            label: record.label(),
            status: if reused { "reused" } else { "finished" },
            simulated_seconds: Some(summary.simulated_seconds),
            mean_compute_seconds: Some(summary.compute.mean_seconds),
            mean_mpi_seconds: Some(record.mean_mpi_seconds()),
            messages: Some(summary.messages),
            bytes: Some(summary.bytes),
            mean_latency_seconds: Some(summary.mean_latency_seconds),
            wall_seconds: Some(summary.wall_seconds),
            network: Some(summary.network.clone()),
            command: record.command(),
            flags: record
                .sweep
                .as_ref()
                .map(|origin| origin.flags.clone())
                .unwrap_or_default(),
            name: name.to_owned(),
            error: None,
            mpi_share: record.mpi_share(),
        }
    }

    fn for_spreadsheets(mut self) -> Row {
        let optional = [&mut self.network, &mut self.error].into_iter().flatten();
        for text in [
            &mut self.label,
            &mut self.command,
            &mut self.flags,
            &mut self.name,
        ]
        .into_iter()
        .chain(optional)
        {
            // A spreadsheet would take these for the start of a formula.
            if text.trim_start().starts_with(['=', '+', '-', '@']) {
                text.insert(0, '\'');
            }
        }
        if self.status == "reused" {
            self.status = "finished";
        }
        self
    }
}

pub fn table(rows: &[Row]) -> Table {
    let mut table = Table::new([
        "ranks",
        "simulated",
        "in MPI",
        "messages",
        "wall",
        "status",
        "network",
    ]);
    for row in rows {
        let cells = [
            Some(count(row.ranks)),
            row.simulated_seconds.map(seconds),
            row.mpi_share.map(percent),
            row.messages.map(count),
            row.wall_seconds.map(seconds),
            Some(row.status.to_owned()),
            Some(row.label.clone()),
        ];
        table.row(cells.map(|cell| cell.unwrap_or("-".to_owned())));
    }
    table
}

/// Writes `rows`, and a row for each result that earlier sweeps left in the folder.
pub fn write_csv(folder: &Path, rows: &[Row]) -> Result {
    let mut all = rows.to_vec();
    for path in files::json_files(folder)? {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        if rows.iter().all(|row| row.name != name) {
            all.extend(Record::read(&path).map(|record| Row::finished(&name, &record, false)));
        }
    }
    all.sort_by_cached_key(|row| {
        (
            row.command.clone(),
            row.flags.clone(),
            row.label.clone(),
            row.ranks,
        )
    });
    let mut csv = csv::Writer::from_writer(Vec::new());
    for row in all {
        csv.serialize(row.for_spreadsheets())
            .map_err(Failure::failed)?;
    }
    files::write(
        &folder.join(CSV),
        csv.into_inner().map_err(Failure::failed)?,
    )
}
