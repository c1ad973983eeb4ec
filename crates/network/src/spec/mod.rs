//! From text to levels: the one-line syntax, network files and presets.

mod file;
mod keys;
mod presets;
mod syntax;

pub use file::network_file;
pub(crate) use keys::{Keys, parse_count};
pub use presets::{DEFAULT_SPEC, PRESETS, Preset};

use crate::text::{canonical_name, is_blank};
use crate::{Level, SpecError, limits};
use std::ops::Range;

/// A piece of the user's text, and where it stands.
#[derive(Clone, Debug)]
pub(crate) struct Word {
    text: String,
    span: Range<usize>,
}

impl Word {
    fn error(&self, message: impl std::fmt::Display) -> SpecError {
        SpecError::at(&self.span, message)
    }
}

/// A level as it was written, before any of it has a meaning.
#[derive(Clone, Debug)]
pub(crate) struct Written {
    kind: Word,
    pairs: Vec<(Word, Word)>,
}

/// The levels that `text` describes, outermost first. `none` has no level.
pub(crate) fn levels(text: &str, ranks: Option<u32>) -> Result<Vec<Level>, SpecError> {
    let text = text.trim_matches(is_blank);
    if canonical_name(text) == "none" {
        return Ok(Vec::new());
    }
    if let Some(path) = text.strip_prefix('@') {
        return file::load(path.trim_start_matches(is_blank), ranks);
    }
    let text = presets::find(text).map_or(text, |preset| preset.spec);
    syntax::read(text)
        .and_then(|written| build(&written, ranks))
        .map_err(|error| error.quoting(text, None))
}

/// Builds from the inside out, since the inner levels decide how large the outermost must be.
fn build(written: &[Written], ranks: Option<u32>) -> Result<Vec<Level>, SpecError> {
    if let Some(extra) = written.get(limits::LEVELS) {
        let most = limits::LEVELS;
        return Err(extra
            .kind
            .error(format!("a network has at most {most} levels")));
    }
    let (mut levels, mut inner_nodes) = (Vec::new(), 1u32);
    for (depth, level) in written.iter().enumerate().rev() {
        let fit = ranks.map(|ranks| ranks.div_ceil(inner_nodes));
        let keys = Keys::new(level, depth == 0, fit)?;
        let level = Level::build(&keys, inner_nodes)?;
        inner_nodes = keys.product([inner_nodes, level.elements()])?;
        levels.insert(0, level);
    }
    Ok(levels)
}
