//! What a network file says above its levels.

use crate::keys::Word;
use crate::text::{choose, quote};
use crate::{CostModel, SpecError};

/// The MPIs whose choice of collective algorithms a network may ask for.
pub const COLLECTIVES: [&str; 4] = ["mpich", "openmpi", "cray", "flat"];

const LONGEST_NAME: usize = 60;

/// A one-line specification has none of these.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Heading {
    /// What reports call the network.
    pub name: Option<String>,
    pub model: Option<CostModel>,
    /// One of [`COLLECTIVES`].
    pub collectives: Option<&'static str>,
}

impl Heading {
    pub(super) fn set_name(&mut self, name: &Word) -> Result<(), SpecError> {
        check_name(&name.text).map_err(|message| name.error(message))?;
        self.name = Some(name.text.clone());
        Ok(())
    }

    pub(super) fn set_model(&mut self, model: &Word) -> Result<(), SpecError> {
        self.model = Some(model.text.parse().map_err(|error| model.error(error))?);
        Ok(())
    }

    pub(super) fn set_collectives(&mut self, mpi: &Word) -> Result<(), SpecError> {
        let chosen = choose("collectives", &mpi.text, &COLLECTIVES.map(|mpi| (mpi, mpi)));
        self.collectives = Some(chosen.map_err(|message| mpi.error(message))?);
        Ok(())
    }

    /// Its lines of TOML.
    pub(super) fn lines(&self) -> Result<Vec<String>, SpecError> {
        (self.name.as_deref().map_or(Ok(()), check_name)).map_err(SpecError::new)?;
        let entries = [
            ("name", self.name.clone()),
            ("model", self.model.map(|model| model.to_string())),
            ("collectives", self.collectives.map(str::to_owned)),
        ];
        let line = |(key, value): (&str, Option<String>)| {
            Some(format!("{key} = {}", toml_string(&value?)))
        };
        Ok(entries.into_iter().filter_map(line).collect())
    }
}

/// For text without control characters.
pub(super) fn toml_string(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

fn check_name(name: &str) -> Result<(), String> {
    if !(1..=LONGEST_NAME).contains(&name.trim().chars().count()) || name.contains(char::is_control)
    {
        return Err(format!(
            "a network's name has 1 to {LONGEST_NAME} characters on one line, unlike {}",
            quote(name)
        ));
    }
    Ok(())
}
