//! `--set KEY=VALUE`: changes to the keys of a network as it was written.

use super::levels::{find_kind, keys_of};
use crate::keys::{Word, Written};
use crate::processor::PROCESSOR_KEYS;
use crate::text::{canonical_name, choose, is_blank, quote, switch};
use crate::units::{Decimal, parse_bandwidth};
use crate::{Bandwidth, Level, SpecError};

const TIMES: [char; 5] = ['x', 'X', '×', '✕', '*'];

/// A key that a setting has changed.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    /// The setting as it was typed.
    pub text: String,
    pub depth: usize,
    pub key: &'static str,
    pub names_level: bool,
    /// The value that the network itself gave.
    before: Option<String>,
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
            before,
        });
        Ok(())
    }
}

/// A curve stands in for its level's bandwidth, so it has to follow a new one.
pub(super) fn move_curves(levels: &mut [Level], changes: &[Change]) {
    let has_new_curve = |depth| (changes.iter()).any(|c| (c.depth, c.key) == (depth, "curve"));
    for change in changes {
        let level = &mut levels[change.depth];
        if let Some(curve) = &mut level.curve
            && change.key == "bandwidth"
            && !has_new_curve(change.depth)
        {
            let before = change.before.clone().or_else(|| default_of("bandwidth"));
            let rates = (before.iter().flat_map(|list| list.split(TIMES))).map(parse_bandwidth);
            if let Some(before) = Bandwidth::least(rates.flatten()) {
                *curve = curve.at_bandwidth(before, level.bandwidth);
            }
        }
    }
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

/// The number that `text` starts with, and the rest.
fn leading_number(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_matches(is_blank);
    let (_, rest) = Decimal::read(text)?;
    Some((text[..text.len() - rest.len()].parse().ok()?, rest))
}

/// That of `0.5x` or `x0.5`.
fn factor_in(value: &str) -> Option<f64> {
    let number = (value.strip_suffix(TIMES)).or_else(|| value.strip_prefix(TIMES))?;
    leading_number(number).and_then(|(factor, rest)| rest.is_empty().then_some(factor))
}

fn default_of(key: &str) -> Option<String> {
    let star = super::syntax::read("star:size=1").ok()?;
    let level = super::levels::build(&star, Default::default())
        .ok()?
        .pop()?;
    match key {
        "latency" => Some(crate::units::format_time(level.latency)),
        "router-delay" => Some(crate::units::format_time(level.router_delay)),
        "bandwidth" => Some(level.bandwidth.to_string()),
        "nics" => Some(level.nics.to_string()),
        _ => None,
    }
}

/// Each item of a list keeps its unit.
fn multiplied(key: &str, value: Option<&str>, factor: f64) -> Result<String, String> {
    let value = (value.map(str::to_owned).or_else(|| default_of(key)))
        .ok_or_else(|| format!("this level gives no `{key}` to multiply; write a value"))?;
    let item = |item: &str| {
        let (number, unit) = leading_number(item).filter(|(_, unit)| !unit.contains(':'))?;
        // Twelve digits leave out the error of binary fractions.
        let product: f64 = format!("{:.11e}", number * factor).parse().ok()?;
        Some(format!("{product}{unit}"))
    };
    let items: Option<Vec<_>> = value.split(TIMES).map(item).collect();
    (items.map(|items| items.join("x")))
        .ok_or_else(|| format!("{} cannot be multiplied", quote(&value)))
}
