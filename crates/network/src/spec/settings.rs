//! `--set KEY=VALUE`: changes to the keys of a network as it was written.

use super::factors::{factor_in, multiplied};
use super::levels::{Demand, build, find_kind, keys_of};
use crate::keys::{Word, Written};
use crate::processor::PROCESSOR_KEYS;
use crate::text::{canonical_name, choose, is_blank, quote, switch};
use crate::{Level, SpecError};

/// A key that a setting has changed.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    /// The setting as it was typed.
    pub text: String,
    pub depth: usize,
    pub key: &'static str,
    pub names_level: bool,
    /// Whether a dragonfly's global links have kept a value of their own for this key.
    pub spares_global_links: bool,
    /// The value that the network itself gave.
    before: Option<String>,
    value: Word,
}

impl Change {
    /// One that an error is blamed on this setting for.
    fn word(&self, text: &str) -> Word {
        Word {
            text: text.to_owned(),
            span: self.value.span.clone(),
        }
    }
}

/// Their words stand past the end of the network's text, so that an error shows whose it is.
pub(super) struct Settings<'a> {
    pub pairs: &'a [(String, String)],
    pub text_length: usize,
}

impl Settings<'_> {
    fn word(&self, index: usize, text: impl Into<String>) -> Word {
        let at = self.text_length + 1 + index;
        Word {
            text: text.into(),
            span: at..at,
        }
    }

    fn text(&self, index: usize) -> String {
        let (key, value) = &self.pairs[index];
        format!("{key}={value}")
    }

    /// Names the setting that caused `error`, unless the network's own text did.
    pub fn blame(&self, error: SpecError) -> Result<SpecError, SpecError> {
        match (error.start()).and_then(|at| at.checked_sub(self.text_length + 1)) {
            Some(index) => Ok(error.within(format_args!("--set {}", self.text(index)))),
            None => Err(error),
        }
    }

    pub fn apply(&self, levels: &mut [Written]) -> Result<Vec<Change>, SpecError> {
        // A level's kind decides which keys it has.
        let mut order = Vec::from_iter(0..self.pairs.len());
        order.sort_by_key(|&index| !same_key(split_level(&self.pairs[index].0).1, "kind"));
        let mut changes = Vec::new();
        for index in order {
            self.apply_one(index, levels, &mut changes)?;
        }
        for index in 0..changes.len() {
            let change = &changes[index];
            let spares = move_global_links(&mut levels[change.depth], change, &changes)?;
            changes[index].spares_global_links = spares;
        }
        Ok(changes)
    }

    fn apply_one(
        &self,
        index: usize,
        levels: &mut [Written],
        changes: &mut Vec<Change>,
    ) -> Result<(), SpecError> {
        let (number, key) = split_level(&self.pairs[index].0);
        let value = self.word(index, self.pairs[index].1.trim_matches(is_blank));
        let depth = depth_of(number, levels.len()).map_err(|cause| value.error(cause))?;
        if same_key(key, "kind") {
            return change_kind(&mut levels[depth], value);
        }
        let key = known_key(levels, depth, key)?.map_err(|cause| value.error(cause))?;
        // A graph's links may have values of their own, which only its scale reaches.
        let kind_keys = find_kind(&levels[depth].kind)?.keys;
        let scale = (kind_keys.iter()).find(|own| own.strip_suffix("-scale") == Some(key));
        let key = (scale.filter(|_| factor_in(&value.text).is_some())).map_or(key, |scale| scale);
        let mut before = None;
        for (other, level) in levels.iter_mut().enumerate() {
            let is_given_once =
                PROCESSOR_KEYS.contains(&key) || key == "node" && switch(&value.text) == Ok(true);
            if other == depth || is_given_once {
                let mut given = level
                    .pairs
                    .extract_if(.., |pair| same_key(&pair.0.text, key));
                before = given.next().map(|pair| pair.1.text).or(before);
            }
        }
        let is_same = |change: &mut Change| (change.depth, change.key) == (depth, key);
        if let Some(earlier) = changes.extract_if(.., is_same).next() {
            before = earlier.before;
        }
        if canonical_name(&value.text) != "none" {
            let text = match factor_in(&value.text) {
                Some(factor) => multiplied(key, before.as_deref(), factor),
                None => Ok(value.text.clone()),
            };
            let value = self.word(index, text.map_err(|cause| value.error(cause))?);
            levels[depth].pairs.push((self.word(index, key), value));
        }
        changes.push(Change {
            text: self.text(index),
            depth,
            key,
            names_level: number.is_some(),
            spares_global_links: false,
            before,
            value,
        });
        Ok(())
    }
}

/// A dragonfly's global links follow a factor on its others, or a new value if they had the same.
/// Says whether they were left as they were.
fn move_global_links(
    level: &mut Written,
    change: &Change,
    all: &[Change],
) -> Result<bool, SpecError> {
    let key = format!("global-{}", change.key);
    let value_of = |key: &str| {
        level
            .pairs
            .iter()
            .position(|pair| same_key(&pair.0.text, key))
    };
    let is_set = (all.iter()).any(|other| other.depth == change.depth && other.key == key);
    let (Some(local), Some(global), false) = (value_of(change.key), value_of(&key), is_set) else {
        return Ok(false);
    };
    let before = &level.pairs[global].1.text;
    let text = match factor_in(&change.value.text) {
        Some(factor) => multiplied(&key, Some(before), factor),
        None if change.before.as_ref() == Some(before) => Ok(level.pairs[local].1.text.clone()),
        None => return Ok(true),
    };
    level.pairs[global].1 = change.word(&text.map_err(|cause| change.value.error(cause))?);
    Ok(false)
}

/// A curve stands in for its level's bandwidth, so it has to follow a new one. `written` is what
/// `levels` were built from.
pub(super) fn move_curves(
    levels: &mut [Level],
    written: &[Written],
    changes: &[Change],
) -> Result<(), SpecError> {
    for (depth, level) in levels.iter_mut().enumerate() {
        let own = || changes.iter().filter(|change| change.depth == depth);
        let rates = || own().filter(|change| change.key.starts_with("bandwidth"));
        let is_moved = rates().next().is_some() && own().all(|change| change.key != "curve");
        let Some(curve) = level.curve.as_mut().filter(|_| is_moved) else {
            continue;
        };
        let mut before = written[depth].clone();
        for change in rates() {
            (before.pairs).retain(|pair| !same_key(&pair.0.text, change.key));
            let pair = |value: &String| (change.word(change.key), change.word(value));
            before.pairs.extend(change.before.as_ref().map(pair));
        }
        let before = build(&[before], Demand::LEAST)?[0].bandwidth;
        *curve = curve.at_bandwidth(before, level.bandwidth);
    }
    Ok(())
}

fn split_level(key: &str) -> (Option<&str>, &str) {
    key.split_once('.')
        .map_or((None, key), |(number, key)| (Some(number), key))
}

fn same_key(written: &str, key: &str) -> bool {
    choose("key", written, &[(key, ())]).is_ok()
}

fn depth_of(number: Option<&str>, levels: usize) -> Result<usize, String> {
    let number = number.unwrap_or("1").trim_matches(is_blank);
    match number.parse::<usize>() {
        Ok(number) if (1..=levels).contains(&number) => Ok(number - 1),
        _ if levels == 0 => Err("the network `none` has no level to change".to_owned()),
        _ if levels == 1 => Err(format!(
            "there is no level {}: the network has only level 1",
            quote(number)
        )),
        _ => Err(format!(
            "there is no level {}: the network has levels 1 to {levels}, from the outermost",
            quote(number)
        )),
    }
}

/// The outer error is the network's own.
fn known_key(
    levels: &[Written],
    depth: usize,
    key: &str,
) -> Result<Result<&'static str, String>, SpecError> {
    let on_level = |level: &Written| {
        let kind = find_kind(&level.kind)?;
        let known = Vec::from_iter(keys_of(kind).into_iter().map(|key| (key, key)));
        Ok((
            kind.name,
            choose(&format!("{} key", kind.name), key, &known),
        ))
    };
    let mut answers = (levels.iter().map(on_level)).collect::<Result<Vec<_>, SpecError>>()?;
    let elsewhere = (1..).zip(&answers).find(|(_, answer)| answer.1.is_ok());
    let elsewhere = elsewhere.map(|(number, _)| number);
    let (kind, answer) = answers.swap_remove(depth);
    let key = canonical_name(key);
    Ok(answer.map_err(|unknown| match (key.as_str(), elsewhere) {
        ("model", _) => "the model is no key of a level; use --model".to_owned(),
        ("collectives", _) => "the collectives are no key of a level; use --coll".to_owned(),
        (_, Some(number)) => format!(
            "level {} is a {kind}, which has no `{key}`; for level {number}'s, write {number}.{key}",
            depth + 1
        ),
        _ => unknown,
    }))
}

/// The keys of the old shape go, unless the new one has them too.
fn change_kind(level: &mut Written, kind: Word) -> Result<(), SpecError> {
    let (old, new) = (find_kind(&level.kind)?, find_kind(&kind)?);
    let is_among = |key: &Word, keys: &[&str]| keys.iter().any(|k| same_key(&key.text, k));
    (level.pairs).retain(|(key, _)| is_among(key, new.keys) || !is_among(key, old.keys));
    level.kind = kind;
    Ok(())
}
