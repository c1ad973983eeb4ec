//! Text as people save and type it.

use std::fmt::Write;

/// Longer words are cut short in messages.
const QUOTED_CHARACTERS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line} is not {encoding} text; save the file as UTF-8")]
pub struct DecodeError {
    line: usize,
    encoding: &'static str,
}

/// The encodings that a file can be recognised to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf16Little,
    Utf16Big,
}

impl Encoding {
    /// The encoding of a file that starts with `start`, and the length of its byte-order mark.
    /// Without a mark, UTF-16 shows by the zero byte of its first character.
    pub fn detect(start: &[u8]) -> (Encoding, usize) {
        match start {
            [0xEF, 0xBB, 0xBF, ..] => (Encoding::Utf8, 3),
            [0xFF, 0xFE, ..] => (Encoding::Utf16Little, 2),
            [0xFE, 0xFF, ..] => (Encoding::Utf16Big, 2),
            [1..=0xFF, 0, ..] => (Encoding::Utf16Little, 0),
            [0, 1..=0xFF, ..] => (Encoding::Utf16Big, 0),
            _ => (Encoding::Utf8, 0),
        }
    }
}

/// A file's text, without its byte-order mark and with `\n` at the end of each line.
pub fn decode(bytes: &[u8]) -> Result<String, DecodeError> {
    let (encoding, mark) = Encoding::detect(bytes);
    let text = match encoding {
        Encoding::Utf8 => decode_utf8(&bytes[mark..]),
        Encoding::Utf16Little => decode_utf16(&bytes[mark..], u16::from_le_bytes),
        Encoding::Utf16Big => decode_utf16(&bytes[mark..], u16::from_be_bytes),
    }?;
    let text = text.trim_start_matches('\u{feff}');
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn failure_after(valid: &[u8], encoding: &'static str) -> DecodeError {
    let line = valid.split(|&byte| byte == b'\n').count();
    DecodeError { line, encoding }
}

fn decode_utf8(bytes: &[u8]) -> Result<String, DecodeError> {
    str::from_utf8(bytes)
        .map(str::to_owned)
        .map_err(|error| failure_after(&bytes[..error.valid_up_to()], "UTF-8"))
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, DecodeError> {
    let (pairs, odd) = bytes.as_chunks();
    let mut text = String::new();
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.map_err(|_| failure_after(text.as_bytes(), "UTF-16"))?);
    }
    match odd {
        [] => Ok(text),
        _ => Err(failure_after(text.as_bytes(), "UTF-16")),
    }
}

/// Space of any kind, the invisible kinds included.
pub fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}')
}

/// A name in lower case, with `-` for whatever joins its words.
pub fn canonical_name(name: &str) -> String {
    let joins = |c| is_blank(c) || matches!(c, '_' | '-' | '\u{2010}'..='\u{2015}');
    let words: Vec<_> = name.split(joins).filter(|word| !word.is_empty()).collect();
    words.join("-").to_lowercase()
}

/// The candidate that `word` is most likely a misspelling of.
pub fn suggest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word: String = word.chars().take(QUOTED_CHARACTERS).collect();
    let word = word.to_lowercase();
    let closeness = |candidate: &'a str| {
        let lower = candidate.to_lowercase();
        let edits = strsim::osa_distance(&word, &lower);
        let shorter = word.len().min(lower.len());
        let shortened = shorter >= 3 && (lower.starts_with(&word) || word.starts_with(&lower));
        let near = edits < shorter && edits <= word.len().max(lower.len()).div_ceil(3);
        (near || shortened).then_some((edits, candidate))
    };
    let close = candidates.into_iter().filter_map(closeness);
    close.min_by_key(|&(edits, _)| edits).map(|best| best.1)
}

/// `word` between backticks, fit to be printed.
pub fn quote(word: &str) -> String {
    let mut quoted = String::from("`");
    for (index, character) in word.chars().enumerate() {
        match character {
            _ if index == QUOTED_CHARACTERS => return quoted + "...`",
            _ if character.is_control() => quoted.extend(character.escape_default()),
            _ => quoted.push(character),
        }
    }
    quoted + "`"
}

/// The message for a `word` that is none of `known`, with a suggestion if one is close.
pub fn unknown(what: &str, word: &str, known: &[&str]) -> String {
    let mut message = format!("unknown {what} {}", quote(word));
    let _ = match suggest(word, known.iter().copied()) {
        Some(close) => write!(message, "; did you mean `{close}`?"),
        None => write!(message, "; expected one of {}", known.join(", ")),
    };
    message
}

/// The value that goes with the name `word`, in any letter case and with or without hyphens.
pub fn choose<T: Copy>(what: &str, word: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let name = canonical_name(word).replace('-', "");
    let found = choices.iter().find(|c| c.0.replace('-', "") == name);
    found.map(|choice| choice.1).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        unknown(what, word, &names)
    })
}

/// `yes` or `no`, in any of their usual spellings.
pub(crate) fn switch(word: &str) -> Result<bool, String> {
    let spellings = [["yes", "no"], ["true", "false"], ["on", "off"], ["1", "0"]];
    let choices = spellings.map(|[yes, no]| [(yes, true), (no, false)]);
    choose("value", word, choices.as_flattened())
}
