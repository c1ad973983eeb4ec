//! A sweep's runs as rows: for the table, the JSON document and the CSV file.

use crate::failure::{Failure, Result};
use crate::files;
use crate::output::{Table, count, percent, printable, seconds};
use crate::record::{CSV, FAILED, Record};
use serde::Serialize;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// The columns that every release has written. Later ones follow them.
const FIRST_COLUMNS: &str = "ranks,label,status,simulated_seconds,mean_compute_seconds,\
    mean_mpi_seconds,messages,bytes,mean_latency_seconds,wall_seconds,network,command,flags,name,error";
const LATER_COLUMNS: &str = ",set,ppn,map,build";

#[derive(Serialize)]
pub struct Document<'a> {
    pub runs: &'a [Row],
}

#[derive(Clone, Default, Serialize)]
pub struct Row {
    pub ranks: u32,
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
    /// Each `KEY=VALUE`, with semicolons between them.
    set: Option<String>,
    ppn: Option<u32>,
    map: Option<String>,
    /// The same for runs of the same executable and libraries.
    build: Option<String>,
    #[serde(skip)]
    mpi_share: Option<f64>,
}

impl Row {
    /// A failed run has no figures here, where they would pass for those of a fast one.
    pub fn new(name: &str, record: &Record, reused: bool) -> Row {
        let summary = &record.summary;
        let flags = record.sweep.as_ref().map(|origin| origin.flags.clone());
        let row = Row {
            ranks: summary.ranks,
            label: record.label(),
            status: "failed",
            command: record.command(),
            flags: flags.unwrap_or_default(),
            name: name.to_owned(),
            error: record.error(),
            set: Some(summary.settings.join(";")).filter(|text| !text.is_empty()),
            ppn: record.option("ppn").and_then(|count| count.parse().ok()),
            map: record
                .option("map")
                .or(summary.map.as_deref())
                .map(str::to_owned),
            build: record.build(),
            ..Row::default()
        };
        if row.error.is_some() {
            return row;
        }
        Row {
            status: if reused { "reused" } else { "finished" },
            simulated_seconds: Some(summary.simulated_seconds),
            mean_compute_seconds: Some(summary.compute.mean_seconds),
            mean_mpi_seconds: Some(record.mean_mpi_seconds()),
            messages: Some(summary.messages),
            bytes: Some(summary.bytes),
            mean_latency_seconds: Some(summary.mean_latency_seconds),
            wall_seconds: Some(summary.wall_seconds),
            network: Some(summary.network.clone()),
            mpi_share: record.mpi_share(),
            ..row
        }
    }

    fn for_spreadsheets(mut self) -> Row {
        let optional = [
            &mut self.network,
            &mut self.error,
            &mut self.set,
            &mut self.map,
        ];
        let given = [
            &mut self.label,
            &mut self.command,
            &mut self.flags,
            &mut self.name,
        ];
        for text in given.into_iter().chain(optional.into_iter().flatten()) {
            *text = printable(text);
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

    /// The network, and the options that change it, which are the last of the flags.
    fn machine(&self) -> String {
        let starts = ["--set ", "--ppn ", "--map "].map(|option| self.flags.find(option));
        match starts.into_iter().flatten().min() {
            Some(start) => format!("{} {}", self.label, &self.flags[start..]),
            None => self.label.clone(),
        }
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
            Some(row.machine()),
        ];
        table.row(cells.map(|cell| cell.unwrap_or("-".to_owned())));
    }
    table
}

/// Refuses a CSV file that no sweep wrote, or that has been given other columns since.
pub fn check_replaceable(path: &Path) -> Result {
    let is_ours = |text: &str| {
        let heading = text.lines().next().unwrap_or_default();
        matches!(
            heading.strip_prefix(FIRST_COLUMNS),
            Some("" | LATER_COLUMNS)
        )
    };
    files::check_replaceable(path, is_ours, "move it, or give --out another folder")
}

/// The CSV file: a row for each run in the folder, whichever sweep left it there.
pub struct Sheet {
    path: PathBuf,
    rows: BTreeMap<String, Row>,
}

impl Sheet {
    /// The files of the `known` rows are not read again.
    pub fn open<'a>(folder: &Path, known: impl Iterator<Item = &'a Row>) -> Result<Sheet> {
        let named = known.map(|row| (row.name.clone(), row.clone().for_spreadsheets()));
        let mut rows = BTreeMap::from_iter(named);
        let stored = [
            files::ending_in(folder, "json")?,
            files::ending_in(folder, FAILED)?,
        ];
        for path in stored.concat() {
            let name = path.file_stem().unwrap_or_default().to_string_lossy();
            if !rows.contains_key(&*name)
                && let Some(record) = Record::read(&path)
            {
                let row = Row::new(&name, &record, false).for_spreadsheets();
                rows.insert(name.into_owned(), row);
            }
        }
        let path = folder.join(CSV);
        Ok(Sheet { path, rows })
    }

    /// Writes the file with `row` in it.
    pub fn add(&mut self, row: Row) -> Result<Row> {
        (self.rows).insert(row.name.clone(), row.clone().for_spreadsheets());
        self.write().map(|()| row)
    }

    pub fn write(&self) -> Result {
        let mut rows = Vec::from_iter(self.rows.values());
        rows.sort_by_key(|&row| (&row.command, &row.flags, &row.label, row.ranks));
        let mut csv = csv::Writer::from_writer(Vec::new());
        for row in rows {
            csv.serialize(row).map_err(Failure::failed)?;
        }
        files::write(&self.path, csv.into_inner().map_err(Failure::failed)?)
    }
}
