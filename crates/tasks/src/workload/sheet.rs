//! Task files: CSV as spreadsheets save it.

use super::cell::{DecimalMark, Notation};
use super::header::Columns;
use super::list::List;
use super::rows::{SEPARATORS, check_quotes, fault, rows, rows_with, text_in};
use super::{LeftOut, Workload, slurm};
use crate::InputError;
use crate::machine::too_wide;
use csv::StringRecord;
use std::borrow::Cow;
use xsim_network::text::quote;
use xsim_pdes::Time;

/// The headings are looked for in this many rows that are not empty.
const MOST_TITLE_ROWS: usize = 30;
const SUMMARY_LABELS: [&str; 5] = ["total", "totals", "sum", "average", "grand total"];

/// What a file may leave unsaid.
#[derive(Clone, Copy, Debug, Default)]
pub struct CsvOptions {
    /// Of lengths that have none in their cell or their heading.
    pub unit: Option<Time>,
    pub decimal_mark: Option<DecimalMark>,
}

impl Workload {
    /// A task for each row of `bytes`, for a machine whose largest node has `most_cores`.
    pub fn from_csv(
        bytes: &[u8],
        options: CsvOptions,
        most_cores: u32,
    ) -> Result<Workload, InputError> {
        let text = text_in(bytes)?;
        let text = slurm::with_tabs(&text, MOST_TITLE_ROWS).map_or(text, Cow::Owned);
        let mut sheet = Sheet::find(&text)?;
        match check_quotes(&text, sheet.separator) {
            // Slurm writes a job's name as it is.
            Err(_) if sheet.columns.job.is_some() && b"|\t".contains(&sheet.separator) => {
                sheet.has_quotes = false;
            }
            checked => checked?,
        }
        let notation = Notation {
            mark: options.decimal_mark.or_else(|| sheet.decimal_mark()),
            points_may_group: sheet.separator == b';' && sheet.columns.count > 1,
        };
        let mut list = List::with_capacity(text.lines().count());
        let (mut steps, mut unstarted) = (0, 0);
        let has_jobs = sheet.columns.job.is_some() && !sheet.tasks().all(|row| sheet.is_step(&row));
        for row in sheet.tasks() {
            let refuse = |message: String| fault(&text, &row, &message);
            if has_jobs && sheet.is_step(&row) {
                steps += 1;
                continue;
            }
            if has_jobs && sheet.never_ran(&row) {
                unstarted += 1;
                continue;
            }
            let (length, cores) = sheet.task(&row, notation, options.unit).map_err(refuse)?;
            if cores > most_cores {
                return Err(refuse(too_wide(cores, most_cores)));
            }
            if sheet.hides_tasks(&row, notation, options.unit) {
                let message =
                    "a quoted cell runs on over lines that look like tasks; close the quotation";
                return Err(refuse(message.into()));
            }
            list.push(length, cores);
        }
        let mut workload = Workload::of_list(list)?;
        workload.left_out = LeftOut { steps, unstarted };
        Ok(workload)
    }
}

struct Sheet<'a> {
    text: &'a str,
    separator: u8,
    has_quotes: bool,
    columns: Columns,
    /// The titles and the headings.
    leading_rows: usize,
}

fn starts_with_digit(cell: &str) -> bool {
    let unsigned = cell.trim_start_matches(['-', '+', '.', ',']);
    unsigned.starts_with(|c: char| c.is_ascii_digit())
}

impl<'a> Sheet<'a> {
    /// The separator is the one that gives the most headings.
    fn find(text: &'a str) -> Result<Sheet<'a>, InputError> {
        let candidates = SEPARATORS.into_iter().rev().flat_map(|separator| {
            let leading = rows(text, separator).take(MOST_TITLE_ROWS).enumerate();
            leading.map(move |(index, row)| (separator, index, row))
        });
        let (named, unnamed): (Vec<_>, Vec<_>) =
            candidates.partition(|(_, _, row)| Columns::are_named_in(row));
        let is_words = |(_, _, row): &(u8, usize, StringRecord)| {
            row.iter().filter(|cell| !cell.is_empty()).count() > 1
                && !row.iter().any(starts_with_digit)
        };
        let widest = |rows: Vec<(u8, usize, StringRecord)>| {
            rows.into_iter()
                .max_by_key(|(_, index, row)| (row.len(), std::cmp::Reverse(*index)))
        };
        match widest(named).or_else(|| widest(unnamed.into_iter().filter(is_words).collect())) {
            Some((separator, index, row)) => Ok(Sheet {
                text,
                separator,
                has_quotes: true,
                columns: Columns::named_in(&row).map_err(|message| fault(text, &row, &message))?,
                leading_rows: index + 1,
            }),
            None => Sheet::without_headings(text),
        }
    }

    /// One column of lengths, under at most a title.
    fn without_headings(text: &'a str) -> Result<Sheet<'a>, InputError> {
        let separator = SEPARATORS[0];
        let Some(first) = rows(text, separator).next() else {
            return Err(InputError("the file is empty".into()));
        };
        // With no heading, `1,5` may be one length, or a length and its cores.
        if let Some(row) = rows(text, separator)
            .skip(1)
            .find(|row| row[0].contains([',', '\t']))
        {
            let message = "a file with commas or tabs needs headings, such as `length (s),cores`";
            return Err(fault(text, &row, message));
        }
        Ok(Sheet {
            text,
            separator,
            has_quotes: true,
            columns: Columns::LENGTHS_ONLY,
            leading_rows: usize::from(!starts_with_digit(&first[0])),
        })
    }

    fn tasks(&self) -> impl Iterator<Item = StringRecord> {
        rows_with(self.text, self.separator, self.has_quotes).skip(self.leading_rows)
    }

    fn is_step(&self, row: &StringRecord) -> bool {
        let id = self.columns.job.and_then(|column| row.get(column));
        id.is_some_and(slurm::is_step)
    }

    fn cores<'r>(&self, row: &'r StringRecord) -> Option<&'r str> {
        let cell = row.get(self.columns.cores?)?;
        Some(match self.columns.has_resources {
            true => slurm::cores_among(cell),
            false => cell,
        })
    }

    /// A job that is waiting, or was cancelled while it waited, has no time and often no cores.
    fn never_ran(&self, row: &StringRecord) -> bool {
        let is_zero = |cell: &str| !cell.is_empty() && cell.chars().all(|c| "0:".contains(c));
        let is_waiting = |cell: &str| cell == "PENDING" || cell.starts_with("CANCELLED");
        row.get(self.columns.length).is_some_and(is_zero)
            && (self.cores(row).is_some_and(is_zero) || row.iter().any(is_waiting))
    }

    /// Two stray quotation marks make one cell of all the rows between them.
    fn hides_tasks(&self, row: &StringRecord, notation: Notation, unit: Option<Time>) -> bool {
        let further = row.iter().filter_map(|cell| cell.split_once('\n'));
        let mut inner = further.flat_map(|(_, lines)| rows_with(lines, self.separator, false));
        inner.any(|it| it.len() == self.columns.count && self.task(&it, notation, unit).is_ok())
    }

    /// The mark of the first number that shows one.
    fn decimal_mark(&self) -> Option<DecimalMark> {
        let columns = [Some(self.columns.length), self.columns.cores];
        self.tasks().find_map(|row| {
            (columns.iter()).find_map(|&column| DecimalMark::shown_by(row.get(column?)?))
        })
    }

    fn task(
        &self,
        row: &StringRecord,
        notation: Notation,
        unit: Option<Time>,
    ) -> Result<(Time, u32), String> {
        if let Some(extra) = row
            .iter()
            .skip(self.columns.count)
            .find(|cell| !cell.is_empty())
        {
            return Err(format!(
                "{} is in a column that has no heading",
                quote(extra)
            ));
        }
        let label = row[0].trim_end_matches(':');
        if SUMMARY_LABELS
            .iter()
            .any(|summary| label.eq_ignore_ascii_case(summary))
        {
            return Err(format!("{} is not a task; remove the row", quote(label)));
        }
        let cell = row.get(self.columns.length).unwrap_or_default();
        let length = notation.length(
            cell,
            self.columns.unit.or(unit),
            self.columns.job.is_some() && self.columns.is_elapsed,
        )?;
        match self.cores(row) {
            None | Some("") => Ok((length, 1)),
            Some(cores) => Ok((length, notation.cores(cores)?)),
        }
    }
}
