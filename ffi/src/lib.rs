//! Reads the API table (see `README.md`) and generates what follows from it.
#![forbid(unsafe_code)]

mod conversion;
mod coverage;
mod entry;
mod language;
mod layered;
mod parameter;
mod recorded;
mod row;
mod symbols;

pub use coverage::coverage_page;
pub use entry::entry_points;
pub use recorded::{recording_functions, replaying_functions};
pub use symbols::Host;

use row::Row;
use std::path::Path;

struct Family {
    title: String,
    rows: Vec<Row>,
}

pub struct Table {
    families: Vec<Family>,
}

impl Table {
    pub fn read(folder: &Path) -> Result<Table, String> {
        let failed = |error| format!("{}: {error}", folder.display());
        let entries = std::fs::read_dir(folder).map_err(failed)?;
        let paths = entries.map(|entry| Ok(entry.map_err(failed)?.path()));
        let mut paths = paths.collect::<Result<Vec<_>, String>>()?;
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "txt"));
        paths.sort();
        let families = paths.iter().map(|path| {
            let text = std::fs::read_to_string(path).map_err(failed)?;
            Family::parse(&text).map_err(|error| format!("{}:{error}", path.display()))
        });
        Ok(Table {
            families: families.collect::<Result<_, _>>()?,
        })
    }

    fn rows(&self) -> impl Iterator<Item = &Row> {
        self.families.iter().flat_map(|family| &family.rows)
    }

    /// The invocation of the macro that defines `Call`.
    pub fn calls(&self) -> String {
        let call = |row: &Row| format!("    {} = {:?},\n", row.variant(), row.name);
        let mut calls: Vec<String> = self.rows().map(call).collect();
        calls.sort();
        format!("calls! {{\n{}}}\n", calls.concat())
    }
}

impl Family {
    fn parse(text: &str) -> Result<Family, String> {
        let title = text.lines().next().and_then(|line| line.strip_prefix("# "));
        let lines = (1..).zip(text.lines());
        let rows = lines
            .filter(|(_, line)| !line.trim().is_empty() && !line.starts_with('#'))
            .map(|(number, line)| Row::parse(line).map_err(|error| format!("{number}: {error}")));
        Ok(Family {
            title: title.ok_or("1: expected `# TITLE`")?.to_owned(),
            rows: rows.collect::<Result<_, _>>()?,
        })
    }
}
