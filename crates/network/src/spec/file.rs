//! Network files: TOML with a `[[level]]` table for each level, outermost first.

use super::heading::{Heading, toml_string};
use super::levels::{Demand, build};
use super::syntax;
use crate::keys::{Word, Written};
use crate::text::{canonical_name, choose, decode, switch};
use crate::{SpecError, limits};
use std::io::Read;
use std::path::Path;
use toml::Spanned;
use toml::de::{DeString, DeTable, DeValue};

/// The version of the format. A file that names none has the first.
const SCHEMA: u32 = 1;

#[derive(Default)]
pub(super) struct Document {
    pub heading: Heading,
    pub is_validated: Option<bool>,
    pub levels: Vec<Written>,
}

impl Document {
    /// The files that it names are found from its own folder.
    pub fn resolve_paths(&mut self, own_path: &str) {
        let folder = Path::new(own_path).parent().unwrap_or(Path::new(""));
        for (key, value) in self.levels.iter_mut().flat_map(|level| &mut level.pairs) {
            if canonical_name(&key.text) == "file" && !value.text.is_empty() {
                value.text = folder.join(&value.text).to_string_lossy().into_owned();
            }
        }
    }
}

pub(super) fn load(path: &str) -> Result<String, SpecError> {
    let mut bytes = Vec::new();
    let most = limits::TEXT_BYTES;
    std::fs::File::open(path)
        .and_then(|file| file.take(most as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| SpecError::new(format!("cannot read the network file {path}: {cause}")))?;
    if bytes.len() > most {
        return Err(SpecError::new(format!(
            "{path}: a network file has at most {most} bytes"
        )));
    }
    decode(&bytes).map_err(|cause| SpecError::new(format!("{path}: {cause}")))
}

#[derive(Clone, Copy)]
enum TopKey {
    Schema,
    Name,
    Model,
    Collectives,
    Validated,
    Level,
}

const TOP_KEYS: [(&str, TopKey); 6] = [
    ("schema", TopKey::Schema),
    ("name", TopKey::Name),
    ("model", TopKey::Model),
    ("collectives", TopKey::Collectives),
    ("validated", TopKey::Validated),
    ("level", TopKey::Level),
];

pub(super) fn read(text: &str) -> Result<Document, SpecError> {
    let document = DeTable::parse(text).map_err(|error| match error.span() {
        Some(span) => SpecError::at(&span, error.message()),
        None => SpecError::new(error.message()),
    })?;
    let mut entries: Vec<_> = document.get_ref().iter().collect();
    // A file of a later version is reported as that, whatever else it holds.
    entries.sort_by_key(|(key, _)| canonical_name(key.get_ref()) != "schema");
    let (mut heading, mut is_validated, mut tables) = (Heading::default(), None, Vec::new());
    for (key, value) in entries {
        let meaning = choose("top-level key", key.get_ref(), &TOP_KEYS)
            .map_err(|message| SpecError::at(&key.span(), message))?;
        match (meaning, value.get_ref()) {
            (TopKey::Schema, _) => check_schema(&value_word(value)?)?,
            (TopKey::Name, _) => heading.set_name(&value_word(value)?)?,
            (TopKey::Model, _) => heading.set_model(&value_word(value)?)?,
            (TopKey::Collectives, _) => heading.set_collectives(&value_word(value)?)?,
            (TopKey::Validated, _) => is_validated = Some(read_switch(&value_word(value)?)?),
            (TopKey::Level, DeValue::Array(levels)) => tables.extend(levels.iter()),
            (TopKey::Level, _) => tables.push(value),
        }
    }
    if tables.is_empty() {
        return Err(SpecError::new("the file has no [[level]] table"));
    }
    tables.sort_by_key(|table| table.span().start);
    let levels = tables.into_iter().map(read_level);
    Ok(Document {
        heading,
        is_validated,
        levels: levels.collect::<Result<_, _>>()?,
    })
}

fn read_switch(value: &Word) -> Result<bool, SpecError> {
    switch(&value.text).map_err(|message| value.error(message))
}

fn check_schema(version: &Word) -> Result<(), SpecError> {
    match version.text.trim().parse() {
        Ok(SCHEMA) => Ok(()),
        _ => Err(version.error(format!(
            "this release reads network files of schema {SCHEMA}"
        ))),
    }
}

fn read_level(level: &Spanned<DeValue>) -> Result<Written, SpecError> {
    let fault = |message| SpecError::at(&level.span(), message);
    let table = (level.get_ref().as_table()).ok_or_else(|| fault("expected a [[level]] table"))?;
    let mut pairs = Vec::new();
    for (key, value) in table {
        pairs.push((key_word(key), value_word(value)?));
    }
    pairs.sort_by_key(|pair| pair.0.span.start);
    let is_top_key = |key: &&Word| choose("key", &key.text, &TOP_KEYS).is_ok();
    if let Some(key) = pairs.iter().map(|pair| &pair.0).find(is_top_key) {
        let name = canonical_name(&key.text);
        return Err(key.error(format!("`{name}` belongs above the first [[level]]")));
    }
    let kind = (pairs
        .iter()
        .position(|pair| canonical_name(&pair.0.text) == "kind"))
    .ok_or_else(|| fault("this level needs a `kind`, as in kind = \"torus\""))?;
    let kind = pairs.remove(kind).1;
    Ok(Written { kind, pairs })
}

fn key_word(key: &Spanned<DeString>) -> Word {
    Word {
        text: key.get_ref().to_string(),
        span: key.span(),
    }
}

/// A value as it would be written in a one-line specification.
fn value_word(value: &Spanned<DeValue>) -> Result<Word, SpecError> {
    let text = match value.get_ref().as_array() {
        Some(items) => {
            let items = items.iter().map(scalar).collect::<Result<Vec<_>, _>>()?;
            let is_curve = items.iter().any(|item| item.contains(':'));
            items.join(if is_curve { "/" } else { "x" })
        }
        None => scalar(value)?,
    };
    let span = value.span();
    Ok(Word { text, span })
}

fn scalar(value: &Spanned<DeValue>) -> Result<String, SpecError> {
    Ok(match value.get_ref() {
        DeValue::String(text) => text.trim().to_owned(),
        DeValue::Integer(number) if number.radix() == 10 => number.as_str().to_owned(),
        DeValue::Float(number) => number.as_str().to_owned(),
        DeValue::Boolean(flag) => u8::from(*flag).to_string(),
        _ => {
            return Err(SpecError::at(
                &value.span(),
                "expected a string or a decimal number",
            ));
        }
    })
}

/// The network file for the one-line specification `spec`, under the lines of `comment`. Sizes that
/// `spec` leaves open stay open.
pub fn network_file(spec: &str, comment: &str) -> Result<String, SpecError> {
    network_file_with(&Heading::default(), spec, comment)
}

/// As [`network_file`], for a file that names itself, its model or its collectives.
pub fn network_file_with(
    heading: &Heading,
    spec: &str,
    comment: &str,
) -> Result<String, SpecError> {
    let written = syntax::read(spec)
        .and_then(|written| build(&written, Demand::LEAST).map(|_| written))
        .map_err(|error| error.quoting(spec, None))?;
    let on_one_line = |text: &str| text.replace(char::is_control, " ");
    let mut lines: Vec<_> = (comment
        .lines()
        .map(|line| format!("# {}", on_one_line(line))))
    .chain([format!("schema = {SCHEMA}")])
    .chain(heading.lines()?)
    .collect();
    let entry = |key: &str, value: &Word| match value.text.parse::<u32>() {
        Ok(number) => format!("{key} = {number}"),
        Err(_) => format!("{key} = {}", toml_string(&on_one_line(&value.text))),
    };
    for Written { kind, pairs } in &written {
        lines.extend(["\n[[level]]".to_owned(), entry("kind", kind)]);
        lines.extend(
            pairs
                .iter()
                .map(|(key, value)| entry(&canonical_name(&key.text), value)),
        );
    }
    Ok(lines.join("\n") + "\n")
}
