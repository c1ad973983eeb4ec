//! The documents that a report is made from.

use super::congestion::Traffic;
use super::tasks::Tasks;
use crate::failure::{Context, Failure, Result};
use crate::files;
use crate::output::warn;
use crate::record::{CSV, FAILED, Origin, PARTIAL, Record};
use serde::Deserialize;
use serde_json::{Value, from_value};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use xsim_network::text::decode;
use xsim_options::summary::{SCHEMA, Summary};

#[derive(Default)]
pub struct Inputs {
    pub programs: Vec<Record>,
    pub traffic: Vec<Traffic>,
    pub tasks: Vec<Tasks>,
    /// Why each file of a folder that could not be read was left out.
    pub left_out: Vec<String>,
    /// By their canonical paths, with whether each held results.
    pub files: HashMap<PathBuf, bool>,
}

/// A row of a sweep's CSV file, which is all that 0.1.0 kept of a failure.
#[derive(Deserialize)]
struct Row {
    ranks: u32,
    label: String,
    command: String,
    flags: String,
    name: String,
    error: Option<String>,
}

impl Inputs {
    pub fn read(paths: &[PathBuf]) -> Result<Inputs> {
        let mut inputs = Inputs::default();
        for path in paths {
            let found = match path.is_dir() {
                true => inputs.add_folder(path)?,
                false => inputs.add(path)?,
            };
            if !found {
                return Err(Failure::bad_input(format!(
                    "{} holds no results: expected the JSON of -xsim-summary, `xsim traffic` or \
                     `xsim tasks`, or a sweep's folder",
                    path.display()
                )));
            }
        }
        Ok(inputs)
    }

    /// One bad file does not cost the report of the others.
    fn add_folder(&mut self, folder: &Path) -> Result<bool> {
        let mut found = self.add_listed_failures(folder);
        let stored = [
            files::ending_in(folder, "json")?,
            files::ending_in(folder, FAILED)?,
            files::ending_in(folder, PARTIAL)?,
        ];
        for file in stored.concat().iter().filter(|file| file.is_file()) {
            match self.add(file) {
                Ok(holds_results) => found |= holds_results,
                Err(Failure { message, .. }) => {
                    warn(format!("left out: {message}"));
                    self.left_out.push(message);
                }
            }
        }
        Ok(found)
    }

    fn add_listed_failures(&mut self, folder: &Path) -> bool {
        let sheet = folder.join(CSV).canonicalize().unwrap_or_default();
        if !sheet.is_file() || self.files.insert(sheet.clone(), false).is_some() {
            return false;
        }
        let rows = csv::Reader::from_path(sheet).into_iter();
        let rows = rows.flat_map(|reader| reader.into_deserialize::<Row>().flatten());
        let is_stored = |row: &Row, end| folder.join(format!("{}.{end}", row.name)).exists();
        let lost = |row: &Row| !is_stored(row, FAILED) && !is_stored(row, "json");
        let before = self.programs.len();
        for row in rows.filter(|row| row.error.is_some() && lost(row)) {
            let typed = |text: String| text.trim_start_matches('\'').to_owned();
            self.programs.push(Record {
                summary: Summary {
                    ranks: row.ranks,
                    ..Summary::default()
                },
                sweep: Some(Origin {
                    command: typed(row.command),
                    label: typed(row.label),
                    flags: typed(row.flags),
                    fingerprint: String::new(),
                    error: row.error,
                }),
            });
        }
        self.programs.len() > before
    }

    /// Whether the file holds results. JSON of another kind may share their folder.
    fn add(&mut self, file: &Path) -> Result<bool> {
        let identity = file.canonicalize().unwrap_or(file.to_owned());
        if self.files.get(&identity) == Some(&true) {
            return Ok(true);
        }
        let holds_results = self.parse(file)?;
        self.files.insert(identity, holds_results);
        Ok(holds_results)
    }

    fn parse(&mut self, file: &Path) -> Result<bool> {
        let shown = file.display();
        let bytes = std::fs::read(file).context(format!("cannot read {shown}"))?;
        let text = decode(&bytes).context(&shown)?;
        if text.trim().is_empty() {
            return Err(Failure::bad_input(format!("{shown} is empty")));
        }
        let document: Value = text.parse().context(format!("{shown} is not JSON"))?;
        let Some(schema) = document["schema"].as_u64() else {
            return Ok(false);
        };
        if schema > SCHEMA.into() {
            return Err(Failure::bad_input(format!(
                "{shown} has schema {schema}, and needs a newer xsim"
            )));
        }
        if document.get("tasks").is_some() {
            self.tasks.push(from_value(document).context(shown)?);
        } else if document["runs"][0].get("load").is_some() {
            self.traffic.push(from_value(document).context(shown)?);
        } else if document.get("simulated_seconds").is_some() {
            self.programs.push(from_value(document).context(shown)?);
        } else {
            return Ok(false);
        }
        Ok(true)
    }
}
