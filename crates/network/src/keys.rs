//! Gives meaning to the keys of one level. Every error points at the word that caused it.

use crate::text::{choose, is_blank, quote};
use crate::{SpecError, limits};
use std::fmt::Display;
use std::ops::{Range, RangeInclusive};

const SWITCH: [(&str, bool); 8] = [
    ("yes", true),
    ("no", false),
    ("true", true),
    ("false", false),
    ("on", true),
    ("off", false),
    ("1", true),
    ("0", false),
];

/// A piece of the user's text, and where it stands.
#[derive(Clone, Debug)]
pub(crate) struct Word {
    pub text: String,
    pub span: Range<usize>,
}

impl Word {
    pub(crate) fn error(&self, message: impl Display) -> SpecError {
        SpecError::at(&self.span, message)
    }
}

/// A level as it was written, before any of it has a meaning.
#[derive(Clone, Debug)]
pub(crate) struct Written {
    pub kind: Word,
    pub pairs: Vec<(Word, Word)>,
}

pub(crate) struct Keys<'a> {
    kind: &'static str,
    kind_word: &'a Word,
    values: Vec<(&'static str, &'a Word)>,
    outermost: bool,
    fit: Option<u32>,
}

impl<'a> Keys<'a> {
    /// Refuses a key that is repeated, or is not among those `known` to this `kind` of level.
    pub(crate) fn new(
        level: &'a Written,
        kind: &'static str,
        known: &[&'static str],
        outermost: bool,
        fit: Option<u32>,
    ) -> Result<Keys<'a>, SpecError> {
        let known: Vec<_> = known.iter().map(|&key| (key, key)).collect();
        let mut values: Vec<(&str, &Word)> = Vec::new();
        for (key, value) in &level.pairs {
            let name = choose(&format!("{kind} key"), &key.text, &known)
                .map_err(|message| key.error(message))?;
            if values.iter().any(|earlier| earlier.0 == name) {
                return Err(key.error(format!("`{name}` is given twice")));
            }
            if value.text.is_empty() {
                return Err(key.error(format!("`{name}` has no value")));
            }
            values.push((name, value));
        }
        Ok(Keys {
            kind,
            kind_word: &level.kind,
            values,
            outermost,
            fit,
        })
    }

    fn value(&self, key: &str) -> Option<&'a Word> {
        let pair = self.values.iter().find(|pair| pair.0 == key);
        pair.map(|pair| pair.1)
    }

    pub(crate) fn given(&self) -> impl Iterator<Item = (&'static str, String)> {
        (self.values.iter()).map(|(key, value)| (*key, value.text.clone()))
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.value(key).is_some()
    }

    /// An error that points at the value of `key`, or at the kind if the key was left out.
    pub(crate) fn error(&self, key: &str, message: impl Display) -> SpecError {
        self.value(key).unwrap_or(self.kind_word).error(message)
    }

    /// The value of `key` as `parse` reads it, if the key was given.
    pub(crate) fn get<T, E: Display>(
        &self,
        key: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>, SpecError> {
        let parsed = self.value(key).map(|word| parse(&word.text)).transpose();
        parsed.map_err(|error| self.error(key, format!("{key}: {error}")))
    }

    /// For a switch that is off unless it is given.
    pub(crate) fn is_on(&self, key: &str) -> Result<bool, SpecError> {
        Ok(self.get(key, |text| choose("value", text, &SWITCH))? == Some(true))
    }

    pub(crate) fn count(
        &self,
        key: &str,
        allowed: RangeInclusive<u32>,
    ) -> Result<Option<u32>, SpecError> {
        self.get(key, |text| parse_count(text, &allowed))
    }

    /// Values joined by `x`, one for each dimension.
    pub(crate) fn list<T>(
        &self,
        key: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<Vec<T>>, SpecError> {
        self.get(key, |text| {
            let items = text.split(['x', 'X', '×', '✕', '*']);
            if items.clone().count() > limits::DIMENSIONS {
                let most = limits::DIMENSIONS;
                return Err(format!("a level has at most {most} dimensions"));
            }
            items
                .map(|item| parse(item.trim_matches(is_blank)))
                .collect()
        })
    }

    /// How many elements the level needs to hold the ranks, for a level that left out `key`.
    pub(crate) fn fit(&self, key: &str) -> Result<u32, SpecError> {
        let kind = self.kind;
        let reason = match self.fit {
            Some(elements) if self.outermost => return Ok(elements),
            None if self.outermost => ", or a number of ranks to fit",
            _ => ": only the outermost level is sized to fit the ranks",
        };
        Err(self.error(key, format!("this {kind} needs its `{key}`{reason}")))
    }

    /// The `size` that was given, or else the one that fits.
    pub(crate) fn size(&self) -> Result<u32, SpecError> {
        let given = self.count("size", 1..=limits::NODES)?;
        given.map_or_else(|| self.fit("size"), Ok)
    }

    /// A number of nodes, refused if it is past the limit.
    pub(crate) fn product(&self, factors: impl IntoIterator<Item = u32>) -> Result<u32, SpecError> {
        let message = || format!("a network has at most {} nodes", limits::NODES);
        (factors.into_iter().try_fold(1, u32::checked_mul))
            .ok_or_else(|| self.kind_word.error(message()))
    }
}

pub(crate) fn parse_count(text: &str, allowed: &RangeInclusive<u32>) -> Result<u32, String> {
    let (least, most) = (allowed.start(), allowed.end());
    let count = text.parse().ok().filter(|count| allowed.contains(count));
    count.ok_or_else(|| {
        format!(
            "{} is not a whole number from {least} to {most}",
            quote(text)
        )
    })
}
