//! Map files, as editors, spreadsheets and scripts save them.

use crate::text::{canonical_name, decode, is_blank, quote};
use std::io::Read;

/// Enough for a hundred million ranks.
const MOST_BYTES: u64 = 2 << 30;
/// What the simulated nodes' host names start with.
const HOST_PREFIX: &str = "node";

/// What a spreadsheet saves in place of a value. It is no comment.
const FAILED_CELLS: [&str; 6] = ["N/A", "REF!", "VALUE!", "DIV/0!", "NAME?", "NUM!"];

/// A line's number, and what is wrong with it.
pub(super) type Fault = (u32, String);

#[derive(Clone, Copy)]
pub(super) enum Target {
    Place(u32),
    /// Without a core, the node's next.
    Node {
        node: u32,
        core: Option<u32>,
    },
}

pub(super) struct Entry {
    pub line: u32,
    pub rank: u32,
    pub target: Target,
}

/// Which cell of a row holds what.
#[derive(Clone, Copy, Default)]
struct Columns {
    count: usize,
    rank: Option<usize>,
    place: Option<usize>,
    node: Option<usize>,
    core: Option<usize>,
}

pub(super) fn text_of(path: &str) -> Result<String, String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| format!("cannot read the map file {path}: {cause}"))?;
    if bytes.len() as u64 > MOST_BYTES {
        return Err(format!("{path}: a map file has at most {MOST_BYTES} bytes"));
    }
    decode(&bytes).map_err(|cause| format!("{path}: {cause}"))
}

pub(super) fn read(text: &str) -> Result<Vec<Entry>, Fault> {
    let rows = (1..).zip(text.lines().map(cells));
    let mut rows = rows.filter(|(_, cells)| !cells.is_empty());
    let mut title = None;
    let columns = loop {
        let before = rows.clone();
        let Some((line, cells)) = rows.next() else {
            return title.map_or(Ok(Vec::new()), Err);
        };
        if let Some(columns) = Columns::named(&cells).map_err(|cause| (line, cause))? {
            break columns;
        }
        if let Err(cause) = target(cells[0]) {
            let advice = "headings must include `place` or `node`";
            title.get_or_insert((line, format!("{cause}, and {advice}")));
            continue;
        }
        // Without headings after it, a title might be a misspelt row, or headings of other names.
        if let Some(fault) = title {
            return Err(fault);
        }
        if let Some(columns) = commented_headings(text, line, cells.len()) {
            rows = before;
            break columns;
        }
        if rows.next().is_none() {
            return list(line, &cells);
        }
        rows = before;
        break Columns::unnamed(cells.len()).map_err(|cause| (line, cause))?;
    };
    let entry = |(index, (line, cells)): (u32, (u32, Vec<&str>))| {
        let (rank, target) = columns.read(index, &cells).map_err(|cause| (line, cause))?;
        Ok(Entry { line, rank, target })
    };
    (0..).zip(rows).map(entry).collect()
}

/// Those of the comment just above the first row, as numerical libraries write them.
fn commented_headings(text: &str, first_row: u32, count: usize) -> Option<Columns> {
    let above = text.lines().nth((first_row as usize).checked_sub(2)?)?;
    let words = cells(above.trim_matches(is_blank).strip_prefix('#')?);
    let columns = Columns::named(&words).ok()??;
    (columns.used().count() == count && words.len() == count).then_some(columns)
}

/// The only row of a file has all the places.
fn list(line: u32, cells: &[&str]) -> Result<Vec<Entry>, Fault> {
    let entry = |(rank, cell): (u32, &&str)| {
        let target = target(cell).map_err(|cause| (line, cause))?;
        Ok(Entry { line, rank, target })
    };
    (0..).zip(cells).map(entry).collect()
}

/// Without the comment, and without the empty cells at the end.
fn cells(line: &str) -> Vec<&str> {
    let is_padding = |c| is_blank(c) || matches!(c, '"' | '\'' | '[' | ']' | '\u{1a}');
    let is_comment = |rest: &str| !FAILED_CELLS.iter().any(|cell| rest.starts_with(cell));
    let line = match line.split_once('#') {
        Some((values, rest)) if is_comment(rest) => values,
        _ => line,
    };
    let mut cells = match line.chars().find(|c| matches!(c, ',' | ';' | '|')) {
        Some(separator) => Vec::from_iter(line.split(separator)),
        None => Vec::from_iter(line.split(is_padding).filter(|cell| !cell.is_empty())),
    };
    for cell in &mut cells {
        *cell = cell.trim_matches(is_padding);
    }
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    cells
}

impl Columns {
    /// The columns that a row of headings names, if it is one. Other columns are passed over.
    fn named(cells: &[&str]) -> Result<Option<Columns>, String> {
        let mut columns = Columns {
            count: cells.len(),
            ..Columns::default()
        };
        if cells.iter().any(|cell| target(cell).is_ok()) {
            return Ok(None);
        }
        for (index, cell) in cells.iter().enumerate() {
            let column = match canonical_name(cell).trim_end_matches('s') {
                "rank" => &mut columns.rank,
                "place" => &mut columns.place,
                "node" | "host" | "hostname" => &mut columns.node,
                "core" | "slot" => &mut columns.core,
                _ => continue,
            };
            if column.replace(index).is_some() {
                return Err(format!("two columns are headed {}", quote(cell)));
            }
        }
        match (columns.place, columns.node.or(columns.core)) {
            (Some(_), Some(_)) => Err("give either `place`, or `node` and `core`".to_owned()),
            _ => Ok(columns.place.or(columns.node).map(|_| columns)),
        }
    }

    fn used(&self) -> impl Iterator<Item = usize> {
        [self.rank, self.place, self.node, self.core]
            .into_iter()
            .flatten()
    }

    fn unnamed(count: usize) -> Result<Columns, String> {
        if count > 2 {
            return Err(format!(
                "{count} columns need headings, such as rank,node,core"
            ));
        }
        Ok(Columns {
            count,
            rank: (count == 2).then_some(0),
            place: Some(count - 1),
            ..Columns::default()
        })
    }

    /// The rank and its target, for the row that has `index` others before it.
    fn read(&self, index: u32, cells: &[&str]) -> Result<(u32, Target), String> {
        if cells.len() > self.count || self.used().any(|column| column >= cells.len()) {
            let (found, count) = (cells.len(), self.count);
            return Err(format!(
                "the first row has {count} columns, and this one has {found}"
            ));
        }
        let in_column = |column: Option<usize>| column.map(|at| number(cells[at])).transpose();
        let target = match (self.node, self.place) {
            (Some(column), _) => {
                let (Target::Place(node) | Target::Node { node, .. }) = target(cells[column])?;
                let core = in_column(self.core)?;
                Target::Node { node, core }
            }
            (None, column) => target(cells[column.unwrap_or(0)])?,
        };
        Ok((in_column(self.rank)?.unwrap_or(index), target))
    }
}

/// A place's number, or a node's host name.
fn target(cell: &str) -> Result<Target, String> {
    let host = (cell.split_at_checked(HOST_PREFIX.len()))
        .filter(|(prefix, _)| prefix.eq_ignore_ascii_case(HOST_PREFIX));
    match host.and_then(|(_, node)| node.parse().ok()) {
        Some(node) => Ok(Target::Node { node, core: None }),
        None => number(cell).map(Target::Place),
    }
}

/// Numerical libraries write whole numbers as `3.0` or `3.000e+00`.
fn number(cell: &str) -> Result<u32, String> {
    if cell.is_empty() {
        return Err("a cell is empty".to_owned());
    }
    let is_whole = |value: &f64| value.fract() == 0.0 && (0.0..=u32::MAX.into()).contains(value);
    let has_thousands = |_: &f64| cell.len() > 4 && cell.ends_with(".000");
    let as_float = || {
        cell.parse()
            .ok()
            .filter(|v| is_whole(v) && !has_thousands(v))
    };
    (cell.parse().ok())
        .or_else(|| as_float().map(|value| value as u32))
        .ok_or_else(|| format!("{} is not a whole number from 0 up", quote(cell)))
}
