//! Results as tables or JSON on standard output, and progress on a terminal.

use crate::failure::{Failure, Result};
use crate::launch;
pub use crate::printable::printable;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use serde::Serialize;
use std::fmt::{self, Display};
use std::io::{ErrorKind, Write};

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Format {
    /// Print JSON instead of a table
    #[arg(long)]
    pub json: bool,
}

impl Format {
    /// Prints `document`, with the schema number added, or else `for_people`.
    pub fn print(self, document: &impl Serialize, for_people: impl Display) -> Result {
        if self.json {
            print(json(document)?)
        } else {
            print(for_people)
        }
    }
}

/// `document`, which is a struct or a map, as JSON with `"schema": 1` in front.
pub fn json(document: &impl Serialize) -> Result<String> {
    #[derive(Serialize)]
    struct Versioned<'a, T> {
        schema: u32,
        #[serde(flatten)]
        document: &'a T,
    }
    let versioned = Versioned {
        schema: 1,
        document,
    };
    Ok(serde_json::to_string_pretty(&versioned).map_err(Failure::failed)? + "\n")
}

/// Writes to standard output from the first native process only. A closed pipe is no error.
pub fn print(text: impl Display) -> Result {
    if !xsim_host::is_first_process() {
        return Ok(());
    }
    let mut out = std::io::stdout().lock();
    match write!(out, "{text}").and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::failed(format!(
            "cannot write the results: {error}"
        ))),
        _ => Ok(()),
    }
}

/// Writes to standard error from the first native process only.
pub fn warn(warning: impl Display) {
    if xsim_host::is_first_process() {
        eprintln!("xsim: warning: {}", printable(&warning.to_string()));
    }
}

/// A bar of `length` steps, drawn only on a terminal and cleared when dropped.
pub fn progress_bar(length: u64) -> ProgressBar {
    const REFRESHES_A_SECOND: u8 = 5;
    let target = if launch::on_terminal() && xsim_host::is_first_process() {
        // The plain stderr target would hide itself behind a launcher's pipe.
        ProgressDrawTarget::term_like_with_hz(
            Box::new(console::Term::buffered_stderr()),
            REFRESHES_A_SECOND,
        )
    } else {
        ProgressDrawTarget::hidden()
    };
    let style = ProgressStyle::with_template("{bar:24} {percent:>3}% {elapsed:>4} {wide_msg}");
    ProgressBar::with_draw_target(Some(length), target)
        .with_style(style.expect("the template is valid"))
}

/// Rows in aligned columns. Under a heading, columns of numbers are aligned on the right.
#[derive(Default)]
pub struct Table {
    heading: Option<Vec<String>>,
    rows: Vec<Vec<String>>,
}

fn cells(row: impl IntoIterator<Item = impl Display>) -> Vec<String> {
    (row.into_iter().map(|cell| printable(&cell.to_string()))).collect()
}

impl Table {
    /// For names beside values with no heading, use [`Table::default`] and [`Table::field`].
    pub fn new(heading: impl IntoIterator<Item = impl Display>) -> Table {
        Table {
            heading: Some(cells(heading)),
            rows: Vec::new(),
        }
    }

    pub fn row(&mut self, row: impl IntoIterator<Item = impl Display>) -> &mut Table {
        self.rows.push(cells(row));
        self
    }

    pub fn field(&mut self, name: &str, value: impl Display) -> &mut Table {
        self.row([name.to_owned(), value.to_string()])
    }

    fn holds_numbers(&self, column: usize) -> bool {
        let is_number = |cell: &String| {
            cell.chars()
                .next()
                .is_none_or(|c| c.is_ascii_digit() || "+-".contains(c))
        };
        self.heading.is_some()
            && self
                .rows
                .iter()
                .filter_map(|row| row.get(column))
                .all(is_number)
    }
}

impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = || self.heading.iter().chain(&self.rows);
        let layout: Vec<_> = (0..lines().map(Vec::len).max().unwrap_or(0))
            .map(|column| {
                let widths = lines().filter_map(|row| Some(row.get(column)?.chars().count()));
                (widths.max().unwrap_or(0), self.holds_numbers(column))
            })
            .collect();
        for row in lines() {
            let pad = |(cell, &(width, on_right)): (&String, &(usize, bool))| match on_right {
                true => format!("{cell:>width$}"),
                false => format!("{cell:<width$}"),
            };
            let padded: Vec<_> = row.iter().zip(&layout).map(pad).collect();
            writeln!(f, "{}", padded.join("  ").trim_end())?;
        }
        Ok(())
    }
}

/// 1234567 as "1,234,567".
pub fn count(number: impl Into<u64>) -> String {
    indicatif::HumanCount(number.into()).to_string()
}

/// "1 rank", or "1,024 ranks".
pub fn counted(number: impl Into<u64>, noun: &str) -> String {
    match number.into() {
        1 => format!("1 {noun}"),
        number => format!("{} {noun}s", count(number)),
    }
}

/// 0.123 as "12.3%".
pub fn percent(fraction: f64) -> String {
    format!("{:.1}%", 100.0 * fraction)
}

/// Four significant digits in the nearest unit, as "2.500 us".
pub fn seconds(value: f64) -> String {
    if value == 0.0 {
        return "0 s".to_owned();
    }
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns")];
    let unit = units.into_iter().find(|unit| value >= unit.0);
    let (scale, name) = unit.unwrap_or((1e-12, "ps"));
    let scaled = value / scale;
    let decimals = [1000.0, 100.0, 10.0]
        .iter()
        .filter(|&&limit| scaled < limit)
        .count();
    format!("{scaled:.decimals$} {name}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_align_right_and_text_left() {
        let mut table = Table::new(["name", "time"]);
        table
            .row(["a".to_owned(), seconds(2.5e-6)])
            .row(["longer".to_owned(), seconds(1234.4)]);
        assert_eq!(
            table.to_string(),
            "name        time\na       2.500 us\nlonger    1234 s\n"
        );
    }
}
