//! Reads the flags from a program's arguments and from the environment.

use crate::flags::{FLAGS, Flag};
use crate::values::{cpu_factor, poll_cost, rank_count, rank_range, settings, stack_size, switch};
use crate::{IoCost, Noise, Repetition};
use std::ffi::{OsStr, OsString};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use xsim_network::text::{is_blank, quote, suggest};
use xsim_network::{CostModel, DEFAULT_SPEC};
use xsim_pdes::Time;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct OptionError(String);

#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    /// `None` for as many as there are native processes.
    pub ranks: Option<u32>,
    /// Not parsed yet, because its size may follow the rank count.
    pub network: String,
    /// Changes to the network's keys. A later pair overrides an earlier one.
    pub settings: Vec<(String, String)>,
    /// Ranks on each node; `None` fills it.
    pub ppn: Option<u32>,
    /// Which place each rank gets. Not parsed yet, because that needs the network.
    pub map: Option<String>,
    /// `None` leaves the choice to the network.
    pub model: Option<CostModel>,
    /// The factor on measured compute time, or `None` to charge none.
    pub cpu: Option<f64>,
    /// Whether the host's noise is kept out of measured compute time.
    pub filter: bool,
    pub repetition: Option<Repetition>,
    pub noise: Option<Noise>,
    pub poll: Time,
    /// Each operation with its algorithm. A later pair overrides an earlier one.
    pub collectives: Vec<(String, String)>,
    /// Whose choice of algorithms to follow. `None` leaves that to the network.
    pub collective_family: Option<String>,
    /// Whether a standard send may end before its receive has started.
    pub buffering: bool,
    pub io: IoCost,
    pub stack: usize,
    pub summary: Option<PathBuf>,
    /// Written only if the run does not succeed.
    pub partial_summary: Option<PathBuf>,
    pub record: Option<PathBuf>,
    pub explain: bool,
    pub trace: Option<PathBuf>,
    pub trace_ranks: RangeInclusive<u32>,
    pub quiet: bool,
    pub help: bool,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            ranks: None,
            network: DEFAULT_SPEC.to_owned(),
            settings: Vec::new(),
            ppn: None,
            map: None,
            model: None,
            cpu: Some(1.0),
            filter: true,
            repetition: None,
            noise: None,
            poll: Time::from_picos(100_000),
            collectives: Vec::new(),
            collective_family: None,
            buffering: true,
            io: IoCost::default(),
            stack: 8 << 20,
            summary: None,
            partial_summary: None,
            record: None,
            explain: false,
            trace: None,
            trace_ranks: 0..=1023,
            quiet: false,
            help: false,
        }
    }
}

impl Options {
    /// Returns the options, and the arguments that are the program's own, its name first.
    pub fn parse(
        arguments: impl IntoIterator<Item = OsString>,
        environment: impl Fn(&str) -> Option<OsString>,
    ) -> Result<(Options, Vec<OsString>), OptionError> {
        let mut arguments = arguments.into_iter();
        let mut own = Vec::from_iter(arguments.next());
        let mut given = Vec::new();
        while let Some(argument) = arguments.next() {
            let Some((flag, attached)) = recognise(&argument)? else {
                own.push(argument);
                continue;
            };
            let value = match (attached, flag.value) {
                (Some(value), _) => value,
                (None, None) => "1".into(),
                (None, Some(name)) => {
                    (arguments.next().filter(|next| !is_flag(next))).ok_or_else(|| {
                        OptionError(format!("-xsim-{} needs a value ({name})", flag.name))
                    })?
                }
            };
            given.push((flag, format!("-xsim-{}", flag.name), value));
        }
        // A variable that a flag replaces is not read at all, so it cannot be in the way.
        let is_replaced = |flag: &&Flag| !flag.accumulates() && given.iter().any(|g| g.0 == *flag);
        let inherited = FLAGS
            .iter()
            .filter(|flag| !is_replaced(flag))
            .filter_map(|flag| {
                let value = environment(&flag.variable()).filter(|value| !value.is_empty())?;
                Some((flag, flag.variable(), value))
            });
        let mut options = Options {
            repetition: Repetition::inherited(&environment),
            ..Options::default()
        };
        for (flag, spelling, value) in inherited.chain(given.iter().cloned()) {
            options
                .set(flag, &value)
                .map_err(|cause| OptionError(format!("{spelling}: {cause}")))?;
        }
        Ok((options, own))
    }

    fn set(&mut self, flag: &Flag, value: &OsStr) -> Result<(), String> {
        let text = value.to_string_lossy();
        let text = text.trim_matches(is_blank);
        match flag.name {
            "np" => self.ranks = Some(rank_count(text)?),
            "mn" => self.network = text.to_owned(),
            "set" => self.settings.extend(settings(text)?),
            "ppn" => self.ppn = Some(rank_count(text)?),
            "map" => self.map = Some(text.to_owned()),
            "model" => self.model = Some(text.parse().map_err(|error| format!("{error}"))?),
            "cpu" => self.cpu = cpu_factor(text)?,
            "filter" => self.filter = switch(text)?,
            "noise" if text.eq_ignore_ascii_case("none") => self.noise = None,
            "noise" => self.noise = Some(text.parse()?),
            "poll" => self.poll = poll_cost(text)?,
            "coll" => self.choose_collectives(text),
            "buffering" => self.buffering = switch(text)?,
            "io" => self.io = text.parse()?,
            "stack" => self.stack = stack_size(text)?,
            "summary" => self.summary = Some(value.into()),
            "partial-summary" => self.partial_summary = Some(value.into()),
            "record" => self.record = Some(value.into()),
            "explain" => self.explain = switch(text)?,
            "trace" => self.trace = Some(value.into()),
            "trace-ranks" => self.trace_ranks = rank_range(text)?,
            "quiet" => self.quiet = switch(text)?,
            "help" => self.help = switch(text)?,
            name => unreachable!("-xsim-{name} has no reader"),
        }
        Ok(())
    }

    /// Semicolons separate several choices, as the environment variable cannot be repeated.
    fn choose_collectives(&mut self, text: &str) {
        for choice in text.split_terminator(';') {
            match choice.split_once('=') {
                Some((operation, algorithm)) => self
                    .collectives
                    .push((operation.trim().to_owned(), algorithm.trim().to_owned())),
                None => self.collective_family = Some(choice.trim().to_owned()),
            }
        }
    }
}

fn after_prefix(argument: &OsStr) -> Option<&str> {
    let text = argument.to_str()?;
    text.strip_prefix("-xsim-")
        .or_else(|| text.strip_prefix("--xsim-"))
}

fn is_flag(argument: &OsStr) -> bool {
    after_prefix(argument).is_some()
}

/// The flag that an argument names, and the value after its `=`, if any.
fn recognise(argument: &OsStr) -> Result<Option<(&'static Flag, Option<OsString>)>, OptionError> {
    let Some(text) = after_prefix(argument) else {
        return Ok(None);
    };
    let (name, value) = text
        .split_once('=')
        .map_or((text, None), |(n, v)| (n, Some(v.into())));
    if let Some(flag) = FLAGS.iter().find(|flag| flag.name == name) {
        return Ok(Some((flag, value)));
    }
    let close = if name == "network" {
        Some("mn")
    } else {
        suggest(name, FLAGS.iter().map(|flag| flag.name))
    };
    let advice = match close {
        _ if name == "repeat" => "a program cannot repeat itself; use xsim run --repeat".to_owned(),
        Some(name) => format!("did you mean -xsim-{name}?"),
        None => "-xsim-help lists the flags".to_owned(),
    };
    Err(OptionError(format!(
        "unknown flag {}; {advice}",
        quote(&format!("-xsim-{name}"))
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(
        line: &str,
        variables: &[(&str, &str)],
    ) -> Result<(Options, Vec<OsString>), OptionError> {
        let environment = |name: &str| variables.iter().find(|v| v.0 == name).map(|v| v.1.into());
        Options::parse(line.split(' ').map(OsString::from), environment)
    }

    #[test]
    fn flags_are_taken_out_of_the_arguments() {
        let (options, own) =
            parse("app a -xsim-np 8 -xsim-quiet b --xsim-cpu=off -x", &[]).unwrap();
        assert_eq!(own, ["app", "a", "b", "-x"]);
        assert_eq!(
            (options.ranks, options.quiet, options.cpu),
            (Some(8), true, None)
        );
    }

    #[test]
    fn a_flag_wins_over_its_variable() {
        let variables = [
            ("XSIM_NP", "many"),
            ("XSIM_POLL", "2us"),
            ("XSIM_COLL", "a=b; c=d:x=1,y=2"),
        ];
        let (options, _) = parse("app -xsim-np 8 -xsim-coll a=e", &variables).unwrap();
        assert_eq!((options.ranks, options.poll.picos()), (Some(8), 2_000_000));
        let pairs = [("a", "b"), ("c", "d:x=1,y=2"), ("a", "e")];
        assert_eq!(
            options.collectives,
            pairs.map(|(op, alg)| (op.to_owned(), alg.to_owned()))
        );
    }

    #[test]
    fn every_flag_has_a_reader() {
        for flag in FLAGS {
            let mut options = Options::default();
            assert!(options.set(flag, "?".as_ref()).is_err() || options != Options::default());
        }
    }

    #[test]
    fn errors_name_the_flag_and_the_cause() {
        for (line, expected) in [
            ("app -xsim-np", "-xsim-np needs a value"),
            ("app -xsim-np -xsim-quiet", "-xsim-np needs a value"),
            ("app -xsim-np 0", "at least 1 rank"),
            ("app -xsim-np 1,000", "without separators"),
            ("app -xsim-set latency", "not KEY=VALUE"),
            ("app -xsim-np 99999999999", "limit of 2147483647"),
            ("app -xsim-sumary x", "did you mean -xsim-summary?"),
            ("app -xsim-repeat 3", "use xsim run --repeat"),
            ("app -xsim-filter maybe", "neither on nor off"),
            ("app -xsim-cpu 0,5", "with a point"),
            ("app -xsim-cpu nan", "positive factor"),
            ("app -xsim-poll 0ns", "at least 1ps"),
            ("app -xsim-stack 1KiB", "outside the limits"),
            ("app -xsim-trace-ranks 9-3", "not a range"),
        ] {
            let error = parse(line, &[]).unwrap_err().to_string();
            assert!(error.contains(expected), "{line}: {error}");
        }
    }
}
