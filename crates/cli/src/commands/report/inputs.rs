//! The JSON documents that a report is made from.

use super::congestion::Traffic;
use super::tasks::Tasks;
use crate::failure::{Context, Failure, Result};
use crate::files;
use crate::record::Record;
use serde_json::{Value, from_value};
use std::path::{Path, PathBuf};
use xsim_network::text::decode;
use xsim_options::summary::SCHEMA;

#[derive(Default)]
pub struct Inputs {
    pub programs: Vec<Record>,
    pub traffic: Vec<Traffic>,
    pub tasks: Vec<Tasks>,
    /// Those that held results, by their canonical paths.
    pub files: Vec<PathBuf>,
}

impl Inputs {
    pub fn read(paths: &[PathBuf]) -> Result<Inputs> {
        let mut inputs = Inputs::default();
        for path in paths {
            let mut found = false;
            for file in if path.is_dir() {
                files::ending_in(path, "json")?
            } else {
                vec![path.clone()]
            } {
                found |= inputs.add(&file)?;
            }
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

    /// Whether the file holds results. JSON of another kind may share their folder.
    fn add(&mut self, file: &Path) -> Result<bool> {
        let identity = file.canonicalize().unwrap_or(file.to_owned());
        if self.files.contains(&identity) {
            return Ok(true);
        }
        let shown = file.display();
        let bytes = std::fs::read(file).context(format!("cannot read {shown}"))?;
        let text = decode(&bytes).context(&shown)?;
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
        self.files.push(identity);
        Ok(true)
    }
}
