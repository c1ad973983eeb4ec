//! An edge list that was saved from a spreadsheet: a heading says which column is which.

use super::{FIGURES, Figure, Figures, words};
use crate::text::{canonical_name, choose, is_blank, quote};

const FROM: [&str; 3] = ["from", "source", "src"];
const TO: [&str; 5] = ["to", "target", "destination", "dst", "dest"];
/// A title and the like may stand on so many lines above the heading.
const TITLE_LINES: usize = 5;

pub(super) struct Heading {
    /// Its place among the lines.
    pub index: usize,
    /// `None` if blanks separate the cells, none of which can then be empty.
    separator: Option<char>,
    names: Vec<String>,
    ends: [usize; 2],
}

/// Splits at `separator`, except within brackets or quotation marks, which are dropped.
fn cells(line: &str, separator: Option<char>) -> Vec<String> {
    let Some(separator) = separator else {
        return words::split(line);
    };
    let (mut in_brackets, mut in_quotes) = (false, false);
    let cells = line.split(|character| {
        in_brackets = character == '[' || in_brackets && character != ']';
        in_quotes ^= character == '"';
        character == separator && !in_brackets && !in_quotes
    });
    Vec::from_iter(cells.map(|cell| cell.replace('"', "").trim_matches(is_blank).to_owned()))
}

impl Heading {
    pub fn find(lines: &[(usize, String)]) -> Option<Heading> {
        let read = |(index, (_, line)): (usize, &(usize, String))| {
            let separator = [',', ';', '\t'].into_iter().find(|&c| line.contains(c));
            // Among links that blanks separate, `src dst` is one more.
            if separator.is_none() && index > 0 {
                return None;
            }
            let names = Vec::from_iter(
                cells(line, separator)
                    .iter()
                    .map(|name| canonical_name(name)),
            );
            let column =
                |among: &[&str]| names.iter().position(|name| among.contains(&name.as_str()));
            let ends = [column(&FROM)?, column(&TO)?];
            Some(Heading {
                index,
                separator,
                names,
                ends,
            })
        };
        lines
            .iter()
            .enumerate()
            .take(TITLE_LINES + 1)
            .find_map(read)
    }

    fn figure(&self, column: usize) -> Option<Figure> {
        choose("column", self.names.get(column)?, &FIGURES).ok()
    }

    /// Names the columns that are not read.
    pub fn warning(&self) -> Option<String> {
        let is_unread = |&(column, name): &(usize, &String)| {
            !name.is_empty() && !self.ends.contains(&column) && self.figure(column).is_none()
        };
        let unread = self.names.iter().enumerate().filter(is_unread);
        let unread = Vec::from_iter(unread.map(|(_, name)| quote(name))).join(", ");
        (!unread.is_empty()).then(|| {
            format!("only `latency`, `bandwidth` and `links` describe a link, not {unread}")
        })
    }

    /// The ends of a row's link, and its figures.
    pub fn row(&self, line: &str) -> Result<([String; 2], Figures), String> {
        let (cells, mut figures) = (cells(line, self.separator), Figures::default());
        for (column, cell) in cells
            .iter()
            .enumerate()
            .filter(|(_, cell)| !cell.is_empty())
        {
            if column >= self.names.len() {
                return Err(format!("{} is in no column of the heading", quote(cell)));
            } else if let Some(figure) = self.figure(column) {
                figures.set(figure, cell)?;
            }
        }
        let end = |column: usize| {
            let cell = cells.get(column).filter(|cell| !cell.is_empty()).cloned();
            cell.ok_or_else(|| format!("the column {} is empty", quote(&self.names[column])))
        };
        Ok(([end(self.ends[0])?, end(self.ends[1])?], figures))
    }
}
