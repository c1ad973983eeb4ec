//! Timings in a table: a row for each case, under headings.

use super::super::case::{Benchmark, Place, Sample, Series};
use csv::StringRecord;
use std::collections::BTreeSet;
use xsim_network::text::{canonical_name, quote};
use xsim_network::units::{parse_size, parse_time, time_unit};
use xsim_tasks::DecimalMark;
use xsim_tasks::spreadsheet::{Notation, SEPARATORS, check_quotes, fault, rows};

const MOST_TITLE_ROWS: usize = 30;
pub const HEADINGS: &str = "benchmark,nodes,ranks_per_node,bytes,microseconds";

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Benchmark,
    Nodes,
    RanksPerNode,
    Ranks,
    Bytes,
    /// With the seconds of its unit, if the heading names one.
    Time(Option<f64>),
    Note,
}

fn column(heading: &str) -> Option<Column> {
    let name = canonical_name(&heading.replace(['(', ')', '[', ']', '#', '*', ':'], " "));
    Some(match name.replace('-', "").as_str() {
        "benchmark" | "test" | "operation" | "collective" => Column::Benchmark,
        "nodes" | "nodecount" => Column::Nodes,
        "rankspernode" | "taskspernode" | "processespernode" | "ppn" => Column::RanksPerNode,
        "ranks" | "tasks" | "processes" | "np" => Column::Ranks,
        "bytes" | "size" | "sizebytes" | "sizeb" | "messagesize" => Column::Bytes,
        "note" | "notes" | "place" | "placement" => Column::Note,
        "time" | "latency" => Column::Time(None),
        _ => {
            let prefixes = ["time-", "latency-", "t-"];
            let unit = prefixes.iter().find_map(|prefix| name.strip_prefix(prefix));
            Column::Time(Some(time_unit(unit.unwrap_or(&name))?.seconds()))
        }
    })
}

pub struct Table<'a> {
    text: &'a str,
    separator: u8,
    columns: Vec<Option<Column>>,
    headings: StringRecord,
    leading_rows: usize,
}

impl<'a> Table<'a> {
    /// `None` if no row names a column of benchmarks and another that is known.
    pub fn find(text: &'a str) -> Option<Table<'a>> {
        SEPARATORS.into_iter().find_map(|separator| {
            let mut leading = rows(text, separator).take(MOST_TITLE_ROWS).enumerate();
            leading.find_map(|(index, headings)| {
                let columns: Vec<_> = headings.iter().map(column).collect();
                let is_table = columns.contains(&Some(Column::Benchmark))
                    && columns.iter().flatten().count() > 1;
                is_table.then_some(Table {
                    text,
                    separator,
                    columns,
                    headings,
                    leading_rows: index + 1,
                })
            })
        })
    }

    /// Adds the names of benchmarks that cannot be simulated to `unknown`.
    pub fn samples(
        &self,
        mark: Option<DecimalMark>,
        unknown: &mut BTreeSet<String>,
    ) -> Result<Vec<Sample>, String> {
        check_quotes(self.text, self.separator).map_err(|error| error.to_string())?;
        let at = |row: &StringRecord, message: String| fault(self.text, row, &message).to_string();
        let time = self
            .time_column()
            .map_err(|message| at(&self.headings, message))?;
        let body = || {
            let body = rows(self.text, self.separator).skip(self.leading_rows);
            body.filter(|row| !row[0].starts_with('#') && *row != self.headings)
        };
        let notation = Notation {
            mark: mark.or_else(|| body().find_map(|row| DecimalMark::shown_by(row.get(time.0)?))),
            points_may_group: self.separator == b';',
        };
        let mut samples = Vec::new();
        for row in body() {
            let name = self.cell(&row, Column::Benchmark).unwrap_or_default();
            match Benchmark::named(name) {
                Some(benchmark) => samples.push(
                    self.sample(&row, benchmark, time, notation)
                        .map_err(|message| at(&row, message))?,
                ),
                None if name.is_empty() => return Err(at(&row, "no benchmark is named".into())),
                None => drop(unknown.insert(quote(name))),
            }
        }
        Ok(samples)
    }

    fn time_column(&self) -> Result<(usize, Option<f64>), String> {
        let mut times = (self.columns.iter().enumerate()).filter_map(|found| match found {
            (index, Some(Column::Time(unit))) => Some((index, *unit)),
            _ => None,
        });
        let count = |column| self.columns.iter().filter(|c| **c == Some(column)).count();
        let counts = [Column::Nodes, Column::RanksPerNode, Column::Ranks].map(count);
        let is_complete = count(Column::Bytes) == 1
            && counts.iter().all(|&count| count <= 1)
            && counts.iter().sum::<usize>() >= 2;
        match (times.next(), times.next()) {
            (Some(time), None) if is_complete => Ok(time),
            _ => Err(format!("expected one each of the columns {HEADINGS}")),
        }
    }

    fn cell<'r>(&self, row: &'r StringRecord, wanted: Column) -> Option<&'r str> {
        let index = self.columns.iter().position(|c| *c == Some(wanted))?;
        Some(row.get(index).unwrap_or_default())
    }

    fn sample(
        &self,
        row: &StringRecord,
        benchmark: Benchmark,
        (time_column, unit): (usize, Option<f64>),
        notation: Notation,
    ) -> Result<Sample, String> {
        if let Some(extra) = (row.iter().skip(self.columns.len())).find(|cell| !cell.is_empty()) {
            let extra = quote(extra);
            return Err(format!("{extra} is in a column that has no heading"));
        }
        let count = |column| {
            let read = |cell| match whole_number(cell, notation)? {
                count @ 1..=0x7fff_ffff => Ok(count as u32),
                _ => Err(format!("{} is not a count of nodes or ranks", quote(cell))),
            };
            self.cell(row, column).map(read).transpose()
        };
        let layout = super::Layout {
            nodes: count(Column::Nodes)?,
            ranks_per_node: count(Column::RanksPerNode)?,
            ranks: count(Column::Ranks)?,
        };
        let (nodes, ranks_per_node) = (layout.shape())
            .ok_or("the nodes times the ranks on each are not the ranks".to_owned())?;
        let note = self.cell(row, Column::Note).unwrap_or_default();
        // In a file with commas, a decimal comma that is not quoted pushes digits into the note.
        if self.separator == b',' && !note.is_empty() && note.bytes().all(|b| b.is_ascii_digit()) {
            let note = quote(note);
            return Err(format!(
                "the note {note} looks like the rest of a number; write a decimal point"
            ));
        }
        let bytes = match self.cell(row, Column::Bytes).unwrap_or_default() {
            _ if benchmark == Benchmark::Barrier => 0,
            cell if cell.ends_with(['B', 'b']) => parse_size(cell).map_err(|e| e.to_string())?,
            cell => whole_number(cell, notation)?,
        };
        let time = row.get(time_column).unwrap_or_default();
        let plain = notation.plain(time)?;
        let seconds = match (plain.parse::<f64>(), unit) {
            (Ok(number), Some(unit)) => number * unit,
            _ => parse_time(&plain).map_err(|e| e.to_string())?.seconds(),
        };
        if !(seconds > 0.0 && seconds.is_finite()) {
            return Err(format!("{} is not a time above zero", quote(time)));
        }
        let series = match benchmark.is_pair() {
            true => Series::pair(benchmark, nodes, Place::described_by(note)),
            false => Series {
                benchmark,
                nodes,
                ranks_per_node,
                place: None,
            },
        };
        Ok(Sample {
            series,
            bytes,
            seconds,
        })
    }
}

fn whole_number(cell: &str, notation: Notation) -> Result<u64, String> {
    let number = notation.plain(cell)?.parse::<f64>().ok();
    let whole = number.filter(|number| number.fract() == 0.0 && *number >= 0.0);
    (whole.map(|number| number as u64))
        .ok_or_else(|| format!("{} is not a whole number", quote(cell)))
}
