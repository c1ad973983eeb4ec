//! Runs as curves. A series is the runs that differ only in what is on the axis.

use super::aspects::{Aspects, Choice};
use super::axis::{Axis, Unit};
use super::page::group_by;
use super::quantity::{self, Quantity};
use crate::failure::{Failure, Result};
use crate::output::counted;
use crate::record::Record;
use std::collections::{BTreeSet, HashMap};

pub struct Run<'a> {
    pub record: &'a Record,
    pub aspects: Aspects,
}

pub struct Series<'a> {
    pub name: String,
    /// In the order of the axis, and one for each place on it.
    pub points: Vec<(f64, &'a Record)>,
}

pub struct Plot<'a> {
    pub x: Axis,
    pub series: Vec<Series<'a>>,
    /// Whether some run was made more than once, so that its fastest stands for it.
    pub has_repeats: bool,
}

/// The choices that all have in common, in words.
pub fn shared(all: &[&Aspects]) -> String {
    let choices = all.first().into_iter().flat_map(|first| &first.choices);
    let shared = choices
        .filter(|(choice, value)| all.iter().all(|it| it.choices.get(choice) == Some(value)));
    let words = shared.filter_map(|(choice, value)| choice.describe(Some(value)));
    Vec::from_iter(words).join(", ")
}

/// For each, its label and whatever tells it from the others, apart from its ranks.
pub fn names(all: &[&Aspects]) -> Vec<String> {
    let choices = BTreeSet::from_iter(all.iter().flat_map(|it| it.choices.keys()));
    let differs = |choice: &&Choice| {
        all.iter()
            .any(|it| it.choices.get(choice) != all[0].choices.get(choice))
    };
    let choices = Vec::from_iter(choices.into_iter().filter(differs));
    let mut wirings = HashMap::<&str, BTreeSet<_>>::new();
    for aspects in all.iter().filter(|aspects| !aspects.wiring.is_empty()) {
        let of_label = wirings.entry(&aspects.label).or_default();
        of_label.insert(&aspects.wiring);
    }
    let name = |own: &&Aspects| {
        let others = || wirings[&own.label[..]].iter();
        let keys = own.wiring.iter();
        let keys = keys.filter(|(key, value)| others().any(|it| it.get(*key) != Some(value)));
        let keys = keys.map(|(key, value)| format!("{key}={value}"));
        // A default is worth naming only beside another choice on the same network.
        let is_made = |choice: &&&Choice| {
            let mut alike = all.iter().filter(|it| it.label == own.label);
            alike.any(|it| it.choices.contains_key(choice))
        };
        let chosen = (choices.iter().filter(is_made))
            .filter_map(|choice| choice.describe(own.choices.get(choice).map(String::as_str)));
        let parts = [
            own.label.clone(),
            Vec::from_iter(keys.chain(chosen)).join(", "),
        ];
        let name = Vec::from_iter(parts.into_iter().filter(|it| !it.is_empty())).join("; ");
        if name.is_empty() {
            "any network".to_owned()
        } else {
            name
        }
    };
    all.iter().map(name).collect()
}

type Placed<'a> = (Aspects, f64, &'a Record);

impl<'a> Plot<'a> {
    fn new(x: Axis, mut placed: Vec<Placed<'a>>) -> Plot<'a> {
        let time = |it: &Placed| it.2.summary.simulated_seconds;
        let is_bare = |it: &Placed| it.2.summary.explanation.is_none();
        placed.sort_by(|a, b| {
            let faster = time(a)
                .total_cmp(&time(b))
                .then(is_bare(a).cmp(&is_bare(b)));
            a.1.total_cmp(&b.1).then(faster)
        });
        let mut groups = group_by(&placed, |it| &it.0);
        groups.sort_by_cached_key(|group| order(group.0));
        let names = names(&Vec::from_iter(groups.iter().map(|group| group.0)));
        let series = groups.iter().zip(names).map(|((aspects, runs), name)| {
            let mut points = Vec::from_iter(runs.iter().map(|it| (it.1, it.2)));
            points.dedup_by_key(|point| point.0);
            let name = match aspects.ranks {
                Some(ranks) => format!("{name}, {}", counted(ranks, "rank")),
                None => name,
            };
            Series { name, points }
        });
        let series = Vec::from_iter(series);
        let shown: usize = series.iter().map(|series| series.points.len()).sum();
        Plot {
            x,
            series,
            has_repeats: shown < placed.len(),
        }
    }

    pub fn has_curve(&self) -> bool {
        self.series.iter().any(|series| series.points.len() > 1)
    }

    pub fn against_ranks(runs: &[Run<'a>]) -> Plot<'a> {
        let place = |run: &Run<'a>| {
            let aspects = Aspects {
                ranks: None,
                ..run.aspects.clone()
            };
            (aspects, run.record.summary.ranks.into(), run.record)
        };
        let x = Axis::logarithmic("ranks", Unit::Doubling);
        Plot::new(x, runs.iter().map(place).collect())
    }

    /// A plot for each setting or option whose values are numbers and make a curve.
    pub fn against_choices(runs: &[Run<'a>]) -> Vec<Plot<'a>> {
        let choices = runs.iter().flat_map(|run| &run.aspects.choices);
        let numeric = choices.filter(|(_, value)| quantity::read(value).is_some());
        let numeric =
            numeric.filter(|(choice, _)| matches!(choice, Choice::Setting(_) | Choice::Option(_)));
        let keys = BTreeSet::from_iter(numeric.map(|(choice, _)| choice.key()));
        let plot = |key| {
            let (unit, placed) = place(runs, key).0?;
            let mut plot = Plot::new(Axis::logarithmic(key, unit), placed);
            plot.series.retain(|series| series.points.len() > 1);
            plot.has_curve().then_some(plot)
        };
        keys.into_iter().filter_map(plot).collect()
    }

    /// Every run must have a number for `key`.
    pub fn against(runs: &[Run<'a>], key: &str) -> Result<Plot<'a>> {
        let refuse = |why| Err(Failure::bad_input(format!("--across {key}: {why}")));
        let (unit, mut placed) = match place(runs, key) {
            (_, Some(label)) => {
                return refuse(format!("there is no number {key}=... in \"{label}\""));
            }
            (None, _) => return refuse("its values are in units of different kinds".to_owned()),
            (Some(found), _) => found,
        };
        let plot = Plot::new(Axis::logarithmic(key, unit), placed.clone());
        // Labels such as "slow" and "fast" may be only names for the values.
        placed.iter_mut().for_each(|it| it.0.ignore("label"));
        let unlabelled = Plot::new(plot.x.clone(), placed);
        let is_better = !plot.has_curve() && unlabelled.has_curve() && !unlabelled.has_repeats;
        Ok(if is_better { unlabelled } else { plot })
    }
}

/// The runs that have a number for `key` if all those are in one unit, and the label of one that
/// has none.
fn place<'a>(runs: &[Run<'a>], key: &str) -> (Option<(Unit, Vec<Placed<'a>>)>, Option<String>) {
    let (mut found, mut missing) = (Vec::new(), None);
    for run in runs {
        let mut aspects = run.aspects.clone();
        if let Some(ppn) = run.record.summary.ppn.filter(|_| key == "ppn") {
            let option = aspects.choices.entry(Choice::Option(key.to_owned()));
            option.or_insert(ppn.to_string());
        }
        match aspects.take_axis(key) {
            Some(position) => found.push((aspects, position, run.record)),
            None => missing = Some(run.aspects.label.clone()),
        }
    }
    let are_factors = found.iter().all(|it| it.1.given.1 == Unit::Factor);
    let quantities = found.iter().map(|it| match are_factors {
        true => it.1.given,
        false => it.1.absolute,
    });
    let quantities: Vec<Quantity> = quantities.collect();
    // Zero is written without a unit.
    let mut units = quantities.iter().filter(|it| it.0 != 0.0).map(|it| it.1);
    let unit = units.next().unwrap_or(Unit::Doubling);
    let is_one_kind = units.all(|other| other == unit);
    let placed = found.into_iter().zip(&quantities);
    let placed = placed.map(|((aspects, _, record), x)| (aspects, x.0, record));
    (is_one_kind.then(|| (unit, placed.collect())), missing)
}

/// Sorts by label, then with the defaults first, then by each choice with numbers in their order, then by ranks.
pub fn order(aspects: &Aspects) -> impl Ord + use<> {
    // The bits of numbers that are not negative are in the order of the numbers.
    let ordered = |text: &String| (quantity::read(text).map(|it| it.0.to_bits()), text.clone());
    let choices = aspects.choices.iter();
    let choices = Vec::from_iter(choices.map(|(choice, value)| (choice.clone(), ordered(value))));
    (
        aspects.label.clone(),
        aspects.wiring.clone(),
        choices.len(),
        choices,
        aspects.ranks,
    )
}
