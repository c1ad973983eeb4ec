//! A file as text, and that text as rows of cells.

use crate::InputError;
use csv::{ReaderBuilder, StringRecord, Trim};
use std::borrow::Cow;
use xsim_network::text::{Encoding, decode};

/// The first is also used for a file of one column, whose commas are then part of its numbers.
pub const SEPARATORS: [u8; 4] = [b';', b'\t', b',', b'|'];

/// The text of a file in UTF-8, UTF-16 or a Western code page.
pub fn text_of(bytes: &[u8]) -> Result<String, InputError> {
    let text = match decode(bytes) {
        // All that is read is ASCII or `µ`, which the Western code pages agree on.
        Err(_) if Encoding::detect(bytes) == (Encoding::Utf8, 0) => {
            let latin1: String = bytes.iter().copied().map(char::from).collect();
            decode(latin1.as_bytes())
        }
        decoded => decoded,
    };
    text.map_err(|error| InputError(error.to_string()))
}

/// As [`text_of`], without a copy of a file in UTF-8, whose lines may then end in `\r\n`.
pub(super) fn text_in(bytes: &[u8]) -> Result<Cow<'_, str>, InputError> {
    let is_lone = |text: &str| text.split('\r').skip(1).any(|it| !it.starts_with('\n'));
    match (Encoding::detect(bytes).0, str::from_utf8(bytes)) {
        (Encoding::Utf8, Ok(text)) if !is_lone(text) => {
            Ok(text.trim_start_matches('\u{feff}').into())
        }
        _ => text_of(bytes).map(Cow::Owned),
    }
}

/// The rows that are not empty.
pub fn rows(text: &str, separator: u8) -> impl Iterator<Item = StringRecord> {
    rows_with(text, separator, true)
}

/// Without `quoting`, a quotation mark is a character like any other.
pub(super) fn rows_with(
    text: &str,
    separator: u8,
    quoting: bool,
) -> impl Iterator<Item = StringRecord> {
    let mut reader = ReaderBuilder::new();
    reader
        .delimiter(separator)
        .quoting(quoting)
        .has_headers(false)
        .flexible(true)
        .trim(Trim::All);
    (reader.from_reader(text.as_bytes()).into_records())
        .map(|row| row.expect("rows of any length can be read from a string"))
        .filter(|row| row.iter().any(|cell| !cell.is_empty()))
}

/// An error that names the line of `row`.
pub fn fault(text: &str, row: &StringRecord, message: &str) -> InputError {
    // A row's position is that of the blank lines before it.
    let position = row.position().map_or(0, |at| at.byte() as usize);
    let start = text.len() - text[position..].trim_start_matches(['\r', '\n']).len();
    fault_at(text, start, message)
}

fn fault_at(text: &str, position: usize, message: &str) -> InputError {
    let line = text[..position].matches('\n').count() + 1;
    InputError(format!("line {line}: {message}"))
}

/// Refuses a quotation mark that would swallow the rows after it. A cell may have several lines,
/// if its closing mark ends it.
pub fn check_quotes(text: &str, separator: u8) -> Result<(), InputError> {
    let bytes = text.as_bytes();
    let is_edge = |byte: &u8| [separator, b'\r', b'\n'].contains(byte);
    let next_mark = |from: usize| Some(from + text[from..].find('"')?);
    let mut from = 0;
    while let Some(opening) = next_mark(from) {
        from = opening + 1;
        if !bytes[..opening].last().is_none_or(is_edge) {
            continue;
        }
        let mut closing = next_mark(from);
        while let Some(doubled) = closing.filter(|&at| bytes.get(at + 1) == Some(&b'"')) {
            closing = next_mark(doubled + 2);
        }
        let is_sound = |&at: &usize| {
            let mut after = bytes[at + 1..].iter().skip_while(|&&byte| byte == b' ');
            after.next().is_none_or(is_edge) || !text[opening..at].contains('\n')
        };
        let unclosed = || {
            fault_at(
                text,
                opening,
                "a quotation mark opens a cell and is not closed",
            )
        };
        from = closing.filter(is_sound).ok_or_else(unclosed)? + 1;
    }
    Ok(())
}
