//! An option for each of the library's `-xsim` flags, made from the library's own list.

use clap::{Arg, ArgAction, ArgMatches, Command};
use std::ffi::{OsStr, OsString};
use xsim_options::{FLAGS, Flag, OptionError, Options};

/// What a sweep sets itself, run by run.
const SWEPT: [&str; 6] = ["np", "mn", "summary", "trace", "trace-ranks", "quiet"];

/// The options that were given, as the library's flags. `ALL` is false in sweeps.
#[derive(Clone, Debug, Default)]
pub struct LibraryFlags<const ALL: bool> {
    given: Vec<(&'static Flag, Option<OsString>)>,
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

    /// As the program's arguments: `-xsim-np 4`.
    pub fn for_library(&self) -> Vec<OsString> {
        let words = |(flag, value): &(&Flag, Option<OsString>)| {
            [Some(format!("-xsim-{}", flag.name).into()), value.clone()]
        };
        self.given.iter().flat_map(words).flatten().collect()
    }
}

impl LibraryFlags<false> {
    /// Those that only the environment sets, and then those that were given.
    fn with_inherited(&self) -> Self {
        let is_read =
            |flag: &&Flag| flag.name == "coll" || self.given.iter().all(|given| given.0 != *flag);
        let inherited = Self::offered().filter(is_read).filter_map(|flag| {
            let value = std::env::var_os(flag.variable()).filter(|value| !value.is_empty())?;
            Some((flag, Some(value)))
        });
        let given = inherited.chain(self.given.iter().cloned()).collect();
        LibraryFlags { given }
    }

    /// Every flag that a run would see, as text.
    pub fn in_effect(&self) -> String {
        let words = self.with_inherited().for_library();
        words.join(OsStr::new(" ")).to_string_lossy().into_owned()
    }

    pub fn check(&self) -> Result<(), OptionError> {
        let arguments = ["program".into()]
            .into_iter()
            .chain(self.with_inherited().for_library());
        Options::parse(arguments, |_| None).map(drop)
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
                self.given
                    .extend(values.map(|value| (flag, Some(value.clone()))));
            } else if matches.get_flag(flag.name) {
                self.given.push((flag, None));
            }
        }
        Ok(())
    }
}
