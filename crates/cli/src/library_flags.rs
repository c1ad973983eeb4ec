//! An option for each of the library's `-xsim` flags, made from the library's own list.

use crate::failure::{Failure, Result};
use clap::{Arg, ArgAction, ArgMatches, Command};
use std::ffi::{OsStr, OsString};
use xsim_options::{FLAGS, Flag, Options, rank_count};

/// What a sweep sets itself, run by run.
const SWEPT: [&str; 11] = [
    "np",
    "mn",
    "set",
    "ppn",
    "map",
    "partial-summary",
    "record",
    "summary",
    "trace",
    "trace-ranks",
    "quiet",
];

/// The options that were given, as the library's flags. `ALL` is false in sweeps.
#[derive(Clone, Debug, Default)]
pub struct LibraryFlags<const ALL: bool> {
    given: Vec<(&'static Flag, OsString)>,
}

fn long_name(flag: &Flag) -> &'static str {
    match flag.name {
        "np" => "ranks",
        "mn" => "network",
        name => name,
    }
}

fn option(flag: &'static Flag) -> Arg {
    let option = Arg::new(flag.name).long(long_name(flag)).help(flag.help);
    let option = option.short((flag.name == "np").then_some('n'));
    match flag.value {
        None => option.action(ArgAction::SetTrue),
        Some(value) => option
            .value_name(value)
            .value_parser(clap::value_parser!(OsString))
            .allow_negative_numbers(true)
            .action(ArgAction::Append),
    }
}

impl<const ALL: bool> LibraryFlags<ALL> {
    fn offered() -> impl Iterator<Item = &'static Flag> {
        FLAGS
            .iter()
            .filter(|flag| flag.name != "help" && (ALL || !SWEPT.contains(&flag.name)))
    }

    /// As environment variables, which also reach a program that a script starts.
    pub fn environment(&self) -> impl Iterator<Item = (String, OsString)> {
        self.values()
            .into_iter()
            .map(|(flag, value)| (flag.variable(), value))
    }

    /// Those that were given, and those of the environment that they do not replace.
    fn values(&self) -> Vec<(&'static Flag, OsString)> {
        let value_of = |flag: &'static Flag| {
            let inherited = std::env::var_os(flag.variable()).filter(|value| !value.is_empty());
            let given = self
                .given
                .iter()
                .filter(|given| given.0 == flag)
                .map(|given| given.1.clone());
            let mut values: Vec<_> = inherited.into_iter().chain(given).collect();
            if flag.accumulates() && !values.is_empty() {
                return Some((flag, values.join(OsStr::new(";"))));
            }
            Some((flag, values.pop()?))
        };
        Self::offered().filter_map(value_of).collect()
    }

    pub fn check(&self) -> Result {
        for (flag, value) in &self.given {
            if value.is_empty() {
                return Err(Failure::bad_input(format!(
                    "--{} needs a value",
                    long_name(flag)
                )));
            }
        }
        for (flag, value) in self.values() {
            let variable = flag.variable();
            let is_given = self.given.iter().any(|given| given.0 == flag);
            let spelling = if is_given {
                format!("--{}", long_name(flag))
            } else {
                variable.clone()
            };
            Options::parse([], |name| (name == variable).then(|| value.clone())).map_err(
                |error| Failure::bad_input(error.to_string().replacen(&variable, &spelling, 1)),
            )?;
        }
        Ok(())
    }

    /// For flags that have been checked.
    pub fn measures_compute(&self) -> bool {
        let variables = Vec::from_iter(self.environment());
        let value = |name: &str| Some(variables.iter().find(|pair| pair.0 == name)?.1.clone());
        Options::parse([], value).is_ok_and(|(options, _)| options.cpu.is_some())
    }

    /// Every flag that a run would see, as it is typed.
    pub fn in_effect(&self) -> Vec<String> {
        let show =
            |(flag, value): (&Flag, OsString)| format!("--{} {}", long_name(flag), value.display());
        self.values().into_iter().map(show).collect()
    }
}

impl LibraryFlags<true> {
    /// Each value that the flag with this name was given.
    pub fn given(&self, name: &str) -> Vec<String> {
        let values = self.given.iter().filter(|given| given.0.name == name);
        Vec::from_iter(values.map(|given| given.1.to_string_lossy().into_owned()))
    }

    /// Those that are the same in all the runs of a sweep, each of which has this many `ranks`.
    pub fn for_sweep(&self, ranks: u32) -> Result<LibraryFlags<false>> {
        let mut common = LibraryFlags::default();
        for (flag, value) in &self.given {
            match flag.name {
                "mn" | "set" | "ppn" | "map" | "quiet" => {}
                "np" if rank_count(&value.to_string_lossy()) == Ok(ranks) => {}
                name if SWEPT.contains(&name) => {
                    let name = long_name(flag);
                    return Err(Failure::bad_input(format!(
                        "--{name} does not go with --out"
                    )));
                }
                _ => common.given.push((flag, value.clone())),
            }
        }
        Ok(common)
    }
}

impl<const ALL: bool> clap::Args for LibraryFlags<ALL> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::offered().map(option))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const ALL: bool> clap::FromArgMatches for LibraryFlags<ALL> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self::default();
        flags.update_from_arg_matches(matches)?;
        Ok(flags)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for flag in Self::offered() {
            if flag.value.is_some() {
                let values = matches
                    .get_many::<OsString>(flag.name)
                    .into_iter()
                    .flatten();
                self.given.extend(values.map(|value| (flag, value.clone())));
            } else if matches.get_flag(flag.name) {
                self.given.push((flag, "1".into()));
            }
        }
        Ok(())
    }
}
