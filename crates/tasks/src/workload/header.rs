//! Finds the columns of a task file by their headings.

use super::cell::SECOND;
use super::slurm;
use csv::StringRecord;
use xsim_network::suggest;
use xsim_network::text::{canonical_name, quote};
use xsim_network::units::time_unit;
use xsim_pdes::Time;

const LENGTH_NAMES: [&str; 6] = [
    "length", "duration", "runtime", "walltime", "elapsed", "time",
];
const CORES_NAMES: [&str; 7] = [
    "cores",
    "ncores",
    "numcores",
    "cpus",
    "ncpus",
    "numcpus",
    "processors",
];
/// Slurm lists several that mean much the same. The first that a file has is used.
const SLURM_LENGTHS: [&str; 2] = ["elapsed", "elapsedraw"];
const SLURM_CORES: [&str; 5] = ["alloccpus", "ncpus", "alloctres", "reqcpus", "reqtres"];
/// Words that may come first in a heading without changing its meaning.
const FILLERS: [&str; 5] = ["task", "job", "num", "number", "of"];

/// Which cells of a row mean what.
#[derive(Clone, Copy)]
pub(super) struct Columns {
    pub length: usize,
    /// As the heading gives it.
    pub unit: Option<Time>,
    /// Whether the length has one of Slurm's headings.
    pub is_elapsed: bool,
    pub cores: Option<usize>,
    /// Whether that column lists all of a job's resources, and not its cores alone.
    pub has_resources: bool,
    /// Only in a listing of Slurm's.
    pub job: Option<usize>,
    pub count: usize,
}

impl Columns {
    /// Those of a file that is a list of lengths with no heading.
    pub(super) const LENGTHS_ONLY: Columns = Columns {
        length: 0,
        unit: None,
        is_elapsed: false,
        cores: None,
        has_resources: false,
        job: None,
        count: 1,
    };

    /// Whether `row` holds a heading for the lengths.
    pub(super) fn are_named_in(row: &StringRecord) -> bool {
        row.iter().any(|cell| length_heading(cell).is_some())
    }

    pub(super) fn named_in(row: &StringRecord) -> Result<Columns, String> {
        let only = |is_named: fn(&str) -> bool| {
            let mut named = (0..row.len()).filter(|&column| is_named(&row[column]));
            match (named.next(), named.next()) {
                (Some(first), Some(second)) => Err(format!(
                    "the columns {} and {} mean the same; rename one",
                    quote(&row[first]),
                    quote(&row[second])
                )),
                (first, _) => Ok(first),
            }
        };
        let first_of = |names: &[&str]| {
            let column = |name: &&str| row.iter().position(|cell| words(cell).concat() == *name);
            names.iter().find_map(column)
        };
        let job = slurm::job_column(row);
        let is_slurms = |cell: &str| SLURM_LENGTHS.contains(&words(cell).concat().as_str());
        let has_others = row
            .iter()
            .any(|it| length_heading(it).is_some() && !is_slurms(it));
        let length = match first_of(&SLURM_LENGTHS).filter(|_| !has_others) {
            Some(column) => column,
            None => only(|cell| length_heading(cell).is_some())?.ok_or_else(|| no_length(row))?,
        };
        let plain = only(|cell| CORES_NAMES.contains(&words(cell).concat().as_str()))?;
        let cores = plain.or_else(|| first_of(&SLURM_CORES));
        if let (None, Some(like)) = (cores, row.iter().find(|cell| is_like_cores(cell))) {
            let like = quote(like);
            return Err(format!(
                "if {like} gives each task's cores, head it `cores`; else rename it"
            ));
        }
        Ok(Columns {
            length,
            unit: length_heading(&row[length]).flatten(),
            is_elapsed: is_slurms(&row[length]),
            cores,
            has_resources: cores.is_some_and(|column| row[column].to_lowercase().ends_with("tres")),
            job,
            count: row.len(),
        })
    }
}

/// A heading that may or may not give the cores. Ignoring it could change the results silently.
fn is_like_cores(heading: &str) -> bool {
    let words = words(heading);
    let misspelt =
        |word: &str| word.len() == "cores".len() && misspelling(word, &["cores"]).is_some();
    words == ["cpu"]
        || words.iter().any(|word| {
            word == "core"
                || ["cpus", "cores", "procs"]
                    .iter()
                    .any(|end| word.ends_with(end))
                || misspelt(word)
        })
}

fn misspelling(word: &str, names: &[&'static str]) -> Option<&'static str> {
    suggest(
        word,
        names
            .iter()
            .copied()
            .filter(|name| name.get(..1) == word.get(..1)),
    )
}

fn no_length(row: &StringRecord) -> String {
    let misspelt = |cell| Some((cell, misspelling(words(cell).first()?, &LENGTH_NAMES)?));
    match row.iter().find_map(misspelt) {
        Some((cell, name)) => format!("no column is headed `length`; is {} `{name}`?", quote(cell)),
        None => "no column is headed `length`; add a row such as `length (s),cores`".into(),
    }
}

fn words(heading: &str) -> Vec<String> {
    let name = canonical_name(&heading.replace(|c: char| !c.is_alphanumeric() && c != '%', " "));
    let words = name.split('-').skip_while(|word| FILLERS.contains(word));
    words
        .filter(|&word| word != "in")
        .map(str::to_owned)
        .collect()
}

/// For a heading such as `Length`, `run_time_ms` or `seconds`, the unit that it gives.
fn length_heading(heading: &str) -> Option<Option<Time>> {
    let is_length = |words: &[String]| LENGTH_NAMES.contains(&words.concat().as_str());
    let words = words(heading);
    if words.concat() == "elapsedraw" {
        return Some(Some(SECOND));
    }
    let (last, name) = words.split_last()?;
    match time_unit(last) {
        Some(unit) if is_length(name) || name.is_empty() && last.ends_with("seconds") => {
            Some(Some(unit))
        }
        _ => is_length(&words).then_some(None),
    }
}
