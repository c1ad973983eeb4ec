//! Everything in which two runs of one command may differ.

use super::axis::Unit;
use super::fitted::{most_shared, specifications};
use super::quantity::{self, Quantity, take};
use crate::record::{Record, setting_name};
use std::collections::{BTreeMap, HashMap};
use xsim_options::summary::{Role, Source};

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Choice {
    Model,
    Option(String),
    /// A key of the network that `--set` changed.
    Setting(String),
    /// Which version of the file with this name; the program and its libraries have none.
    File(Option<String>),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Aspects {
    /// `None` where it is on the axis.
    pub ranks: Option<u32>,
    pub label: String,
    /// The network's kinds and keys before `--set`, named as `--set` names them.
    pub wiring: BTreeMap<String, String>,
    pub choices: BTreeMap<Choice, String>,
}

/// A run's place on an axis. A factor may also be known as the value that it gave.
pub struct Position {
    pub given: Quantity,
    pub absolute: Quantity,
}

impl Choice {
    pub fn key(&self) -> &str {
        match self {
            Choice::Model => "model",
            Choice::Option(name) | Choice::Setting(name) | Choice::File(Some(name)) => name,
            Choice::File(None) => "build",
        }
    }

    /// In a few words. `None` is the value of a run that did not make this choice.
    pub fn describe(&self, value: Option<&str>) -> Option<String> {
        let key = self.key();
        Some(match (self, value) {
            (Choice::Model, Some(model)) => format!("{model} model"),
            (Choice::Setting(_), Some(value)) => format!("{key}={value}"),
            (_, Some(value)) => format!("{key} {value}"),
            (Choice::Model | Choice::File(_), None) => return None,
            (_, None) if key == "map" => "map block".to_owned(),
            (_, None) => format!("default {key}"),
        })
    }
}

fn wiring(network: &str) -> BTreeMap<String, String> {
    let mut keys = BTreeMap::new();
    for (number, level) in (1..).zip(network.split('+')) {
        let (kind, pairs) = level.split_once(':').unwrap_or((level, ""));
        let pairs = pairs.split_terminator(',');
        let pairs = pairs.map(|pair| pair.split_once('=').unwrap_or((pair, "")));
        for (key, value) in pairs.chain([("kind", kind)]) {
            keys.insert(setting_name(&format!("{number}.{key}")), value.to_owned());
        }
    }
    keys
}

fn files(record: &Record) -> impl Iterator<Item = &Source> {
    record.summary.setup.iter().flat_map(|setup| &setup.files)
}

/// Numbers the versions of the files that changed between runs, from the oldest.
fn add_versions(records: &[&Record], all: &mut [Aspects]) {
    let mut first_digests = HashMap::new();
    let mut changed = Vec::new();
    for file in records.iter().flat_map(|record| files(record)) {
        if *first_digests.entry(file.name()).or_insert(&file.digest) != &file.digest {
            changed.push(file.name());
        }
    }
    let mut ages = BTreeMap::<Choice, BTreeMap<String, i64>>::new();
    for (record, aspects) in records.iter().zip(&mut *all) {
        let mut own = BTreeMap::<Choice, (String, i64)>::new();
        for file in files(record).filter(|file| changed.contains(&file.name())) {
            let name = (file.role == Role::Data).then(|| file.name().to_owned());
            let (digests, age) = own.entry(Choice::File(name)).or_default();
            *digests += &file.digest;
            *age = file.modified.max(*age);
        }
        for (choice, (digests, age)) in own {
            let versions = ages.entry(choice.clone()).or_default();
            versions.entry(digests.clone()).or_insert(age);
            aspects.choices.insert(choice, digests);
        }
    }
    for (choice, value) in all.iter_mut().flat_map(|aspects| &mut aspects.choices) {
        if let Some(versions) = ages.get(choice) {
            let own = (versions[value], &*value);
            let older = versions.iter().filter(|it| (*it.1, it.0) < own).count();
            *value = format!("{} of {}", older + 1, versions.len());
        }
    }
}

/// The summaries of 0.1.0 have no setup. A sweep's have a fingerprint of the program, the network
/// and the input, and others only the network with all its sizes.
fn complete_older(records: &[&Record], all: &mut [Aspects]) {
    let is_older = |index: &usize| records[*index].summary.setup.is_none();
    let (swept, plain): (Vec<_>, Vec<_>) =
        ((0..records.len()).filter(is_older)).partition(|&index| records[index].sweep.is_some());
    let summaries = || plain.iter().map(|&index| &records[index].summary);
    let readings = Vec::from_iter(summaries().map(|it| specifications(&it.network, it.ranks)));
    for (&index, network) in plain.iter().zip(most_shared(&readings)) {
        let summary = &records[index].summary;
        all[index].wiring = wiring(&network);
        all[index].label = summary.network_name.clone().unwrap_or(network);
        let mut twins =
            summaries().filter(|it| (it.ranks, &it.network) == (summary.ranks, &summary.network));
        if twins.any(|twin| twin.collectives != summary.collectives) {
            let used = summary.collectives.iter();
            let used = Vec::from_iter(used.map(|it| format!("{}={}", it.operation, it.algorithm)));
            all[index].choose("coll", &used.join(";"));
        }
    }
    let origins = Vec::from_iter(records.iter().map(|record| record.sweep.as_ref()));
    for (index, origin) in swept.into_iter().filter_map(|it| Some((it, origins[it]?))) {
        let alike = (origins.iter().enumerate()).filter_map(|(other, it)| Some((other, (*it)?)));
        let alike =
            alike.filter(|(_, it)| (&it.label, &it.flags) == (&origin.label, &origin.flags));
        let program = origin.command.split(' ').next().unwrap_or_default();
        let is_same = |other: &str| other == origin.fingerprint || program.contains("{ranks}");
        let mut same = alike.clone().filter(|(_, it)| is_same(&it.fingerprint));
        if let Some((newer, _)) = same.find(|(other, _)| !is_older(other)) {
            let ranks = all[index].ranks;
            all[index] = Aspects {
                ranks,
                ..all[newer].clone()
            };
            continue;
        }
        let flags = origin.flags.split("--");
        for (name, value) in flags.filter_map(|flag| flag.trim().split_once(' ')) {
            if !["cpu", "model"].contains(&name) {
                all[index].choose(name, value);
            }
        }
        if { alike }.any(|(_, other)| !is_same(&other.fingerprint)) {
            let version = format!("{:.8}", origin.fingerprint);
            all[index].choices.insert(Choice::File(None), version);
        }
    }
}

impl Aspects {
    /// Those of each of the runs of one command.
    pub fn of_all(records: &[&Record]) -> Vec<Aspects> {
        let mut all = Vec::from_iter(records.iter().map(|record| Aspects::of(record)));
        add_versions(records, &mut all);
        complete_older(records, &mut all);
        all
    }

    fn of(record: &Record) -> Aspects {
        let summary = &record.summary;
        let mut aspects = Aspects {
            ranks: Some(summary.ranks),
            label: record.label(),
            ..Aspects::default()
        };
        if !summary.model.is_empty() {
            aspects.choices.insert(Choice::Model, summary.model.clone());
        }
        let cpu = summary.cpu.map(|factor| factor.to_string());
        aspects.choose("cpu", cpu.as_deref().unwrap_or("off"));
        if let Some(noise) = &summary.noise {
            aspects.choose("noise", noise);
        }
        if let Some(setup) = &summary.setup {
            aspects.wiring = wiring(&setup.network);
            (setup.options.iter()).for_each(|(name, value)| aspects.choose(name, value));
        }
        for (key, value) in summary.settings.iter().filter_map(|it| it.split_once('=')) {
            // A factor multiplies what an earlier setting gave.
            (aspects.choices.entry(Choice::Setting(setting_name(key))))
                .and_modify(|earlier| *earlier += &format!(" then {value}"))
                .or_insert(value.to_owned());
        }
        aspects
    }

    fn choose(&mut self, option: &str, value: &str) {
        let option = Choice::Option(option.to_owned());
        self.choices.insert(option, value.to_owned());
    }

    /// Leaves out all that is called `key`.
    pub fn ignore(&mut self, key: &str) {
        if ["label", "network"].contains(&key) {
            self.label.clear();
        }
        take(&mut self.label, key);
        self.wiring
            .retain(|name, _| name != key && key != "network");
        self.choices.retain(|choice, _| choice.key() != key);
        (self.choices.values_mut()).for_each(|value| drop(take(value, key)));
    }

    /// Takes out the number called `key`: a setting or an option, a part of the label or of an
    /// option's value, or a key of the network, in that order.
    pub fn take_axis(&mut self, key: &str) -> Option<Position> {
        let in_text = |text: &String| take(&mut text.clone(), key);
        let chosen = self.choices.iter().find(|(choice, _)| choice.key() == key);
        let in_label = in_text(&self.label).filter(|_| chosen.is_none());
        let text = (chosen.map(|(_, value)| value.clone()).or(in_label.clone()))
            .or_else(|| self.choices.values().find_map(in_text))
            .or_else(|| self.wiring.get(key).cloned())?;
        let given = quantity::read(&text)?;
        let before = self.wiring.get(key).and_then(|text| quantity::read(text));
        let absolute = match before.filter(|_| given.1 == Unit::Factor) {
            Some((value, unit)) => (value * given.0, unit),
            None => given,
        };
        if in_label.is_some() {
            // The user's own label vouches for whatever follows from its number.
            let kind = self.wiring.get("kind").map_or("", String::as_str);
            let is_specification = self.label.starts_with(&format!("{kind}:"));
            let inner = format!(".{key}");
            self.wiring.retain(|name, value| {
                is_specification
                    && !(name.ends_with(&inner) && quantity::read(value) == Some(given))
            });
        }
        self.ignore(key);
        Some(Position { given, absolute })
    }
}
