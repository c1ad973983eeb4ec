//! From text to levels: the one-line syntax, network files, presets and settings.

mod factors;
mod file;
mod heading;
mod levels;
mod presets;
mod settings;
mod syntax;

pub use file::{network_file, network_file_with};
pub use heading::{COLLECTIVES, Heading};
pub(crate) use levels::Demand;
pub use presets::{DEFAULT_SPEC, PRESETS, Preset};
pub(crate) use settings::Change;

use crate::text::{canonical_name, is_blank};
use crate::{Level, SpecError};
use file::Document;
use settings::Settings;

/// All that a network's text and its settings say.
pub(crate) struct Description {
    pub heading: Heading,
    /// A preset, or an unchanged copy of its file.
    pub is_preset: bool,
    pub is_validated: Option<bool>,
    /// Outermost first. `none` has no level.
    pub levels: Vec<Level>,
    pub changes: Vec<Change>,
}

pub(crate) fn read(
    text: &str,
    settings: &[(String, String)],
    demand: Demand,
) -> Result<Description, SpecError> {
    let text = text.trim_matches(is_blank);
    let preset = Preset::find(text);
    let (source, file) = match (text.strip_prefix('@'), preset) {
        (Some(path), _) => {
            let path = path.trim_start_matches(is_blank);
            (file::load(path)?, Some(path))
        }
        (_, Some(preset)) => (preset.spec.into(), preset.is_file.then_some(preset.name)),
        _ => (text.to_owned(), None),
    };
    let settings = Settings {
        pairs: settings,
        text_length: source.len(),
    };
    let is_copied = |preset: &Preset| preset.is_file && preset.spec == source;
    let describe = || {
        let mut document = match file {
            Some(_) => file::read(&source)?,
            None if canonical_name(text) == "none" => Document::default(),
            None => Document {
                levels: syntax::read(&source)?,
                is_validated: preset.map(|_| false),
                ..Document::default()
            },
        };
        if let Some(path) = file {
            document.resolve_paths(path);
        }
        let changes = settings.apply(&mut document.levels)?;
        let mut levels = levels::build(&document.levels, demand)?;
        settings::move_curves(&mut levels, &document.levels, &changes)?;
        Ok(Description {
            heading: document.heading,
            is_preset: preset.is_some() || PRESETS.iter().any(is_copied),
            // A machine that has been changed is not the one that was measured.
            is_validated: (document.is_validated).filter(|&is| !is || settings.pairs.is_empty()),
            levels,
            changes,
        })
    };
    describe()
        .map_err(|error| (settings.blame(error)).unwrap_or_else(|own| own.quoting(&source, file)))
}

/// A level's kind, and the keys that it gives with their values.
pub type WrittenLevel = (String, Vec<(String, String)>);

/// The levels of a specification, a preset or a file, without defaults and with open sizes left open.
pub fn as_written(text: &str) -> Result<Vec<WrittenLevel>, SpecError> {
    let pair = |(key, value): &(&str, String)| (key.to_string(), value.clone());
    let written = |level: &Level| {
        (
            level.kind.to_owned(),
            level.given.iter().map(pair).collect(),
        )
    };
    let levels = read(text, &[], Demand::LEAST)?.levels;
    Ok(levels.iter().map(written).collect())
}
