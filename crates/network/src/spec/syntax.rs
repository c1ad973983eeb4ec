//! `SPEC = LEVEL { "+" LEVEL }` and `LEVEL = KIND [ ":" KEY=VALUE { "," KEY=VALUE } ]`.

use crate::keys::{Word, Written};
use crate::text::{is_blank, quote};
use crate::{SpecError, limits};

/// A part of the specification without the blanks around it.
#[derive(Clone, Copy)]
struct Piece<'a> {
    text: &'a str,
    start: usize,
}

impl<'a> Piece<'a> {
    fn part(self, from: usize, to: usize) -> Piece<'a> {
        let unindented = self.text[from..to].trim_start_matches(is_blank);
        Piece {
            text: unindented.trim_end_matches(is_blank),
            start: self.start + to - unindented.len(),
        }
    }

    fn split_once(self, separator: char) -> Option<(Piece<'a>, Piece<'a>)> {
        let at = self.text.find(separator)?;
        Some((self.part(0, at), self.part(at + 1, self.text.len())))
    }

    fn split(self, separator: char) -> Vec<Piece<'a>> {
        let separators = self.text.match_indices(separator).map(|found| found.0);
        let ends = separators.filter(|&at| !self.is_exponent_sign(at));
        let mut from = 0;
        ends.chain([self.text.len()])
            .map(|to| self.part(std::mem::replace(&mut from, to + 1), to))
            .collect()
    }

    /// The `+` of `1e+9bps` does not start a level.
    fn is_exponent_sign(self, at: usize) -> bool {
        matches!(
            self.text.as_bytes().split_at(at),
            (
                [.., b'0'..=b'9' | b'.', b'e' | b'E'],
                [b'+', b'0'..=b'9', ..]
            )
        )
    }

    fn word(self) -> Word {
        Word {
            text: self.text.to_owned(),
            span: self.start..self.start + self.text.len(),
        }
    }
}

pub(super) fn read(text: &str) -> Result<Vec<Written>, SpecError> {
    if text.len() > limits::TEXT_BYTES {
        let most = limits::TEXT_BYTES;
        return Err(SpecError::new(format!(
            "a specification has at most {most} bytes"
        )));
    }
    let whole = Piece { text, start: 0 };
    whole.split('+').into_iter().map(read_level).collect()
}

fn read_level(level: Piece) -> Result<Written, SpecError> {
    let (kind, list) = match level.split_once(':') {
        Some((kind, list)) => (kind, list.split(',')),
        None => (level, Vec::new()),
    };
    if kind.text.is_empty() || kind.text.contains(['=', ',']) {
        let message = "expected a kind of network, then `:` and its keys, as in torus:dims=4x4";
        return Err(kind.word().error(message));
    }
    let mut pairs: Vec<(Word, Word)> = Vec::new();
    for item in list.into_iter().filter(|item| !item.text.is_empty()) {
        let Some((key, value)) = item.split_once('=') else {
            return Err(stray(&item.word(), pairs.last().map(|pair| &pair.1)));
        };
        if value.text.contains('=') {
            return Err(value.word().error("expected a comma between two keys"));
        }
        pairs.push((key.word(), value.word()));
    }
    let kind = kind.word();
    Ok(Written { kind, pairs })
}

/// Explains an item that has no `=`. Between digits, the comma before it was part of a value.
fn stray(item: &Word, previous: Option<&Word>) -> SpecError {
    let digit = |c: char| c.is_ascii_digit();
    match previous.filter(|value| value.text.ends_with(digit) && item.text.starts_with(digit)) {
        Some(value) => SpecError::at(
            &(value.span.start..item.span.end),
            "a value cannot hold a comma: write a decimal point (1.5us), \
             no thousands separator (1000), and `x` in a list (4x4)",
        ),
        None => item.error(format!("expected KEY=VALUE, found {}", quote(&item.text))),
    }
}
