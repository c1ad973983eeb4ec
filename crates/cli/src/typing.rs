//! The command line as people type it: `-np` from `mpirun`, and an example under each help.

use clap::{Arg, Command};
use std::ffi::OsString;

const EXAMPLES: [(&str, &str); 10] = [
    ("run", "xsim run -n 1024 --network archer2 ./app ARGS"),
    (
        "sweep",
        "xsim sweep -n 128,512,2048 --network archer2 --set bandwidth=0.5x,1x --out runs ./app ARGS",
    ),
    ("report", "xsim report runs -o report.html"),
    ("replay", "xsim replay recording --network archer2"),
    ("explain", "xsim explain recording --network archer2"),
    ("calibrate", "xsim calibrate -o machine.toml"),
    ("presets", "xsim presets archer2"),
    ("topo", "xsim topo fattree -n 1024"),
    (
        "traffic",
        "xsim traffic --network torus:dims=8x8 --load 0.2,0.5",
    ),
    (
        "tasks",
        "xsim tasks --nodes 64 --cores 100 --length 0s..100s --scheduler stealing",
    ),
];
const FIRST_STEPS: &str = "Examples:
  xsim run -n 1024 --network archer2 ./app ARGS
  xsim sweep -n 128,512,2048 --network archer2 --out runs ./app ARGS
  xsim report runs -o report.html";
const PRESETS: &str =
    "--network takes presets of real machines, such as archer2; `xsim presets` lists them.";

pub fn with_examples(mut cli: Command) -> Command {
    for (name, example) in EXAMPLES {
        let Some(command) = cli.find_subcommand_mut(name) else {
            continue;
        };
        let takes_network = (command.get_arguments()).any(|it| it.get_long() == Some("network"));
        let own = command.get_after_help().map(ToString::to_string);
        let presets = takes_network.then(|| PRESETS.to_owned());
        let parts = [Some(format!("Example:\n  {example}")), own, presets];
        let text = Vec::from_iter(parts.into_iter().flatten()).join("\n\n");
        *command = std::mem::take(command).after_help(text);
    }
    cli.after_help(format!("{FIRST_STEPS}\n\n{PRESETS}"))
}

/// `words` with `-n` for each `-np` that is an option of the subcommand, and not of its program.
pub fn with_plain_rank_option(cli: &Command, mut words: Vec<OsString>) -> Vec<OsString> {
    let Some(command) = words.get(1).and_then(|name| cli.find_subcommand(name)) else {
        return words;
    };
    let options = || command.get_arguments();
    if !options().any(|option| option.get_short() == Some('n')) {
        return words;
    }
    let runs_program = options().any(Arg::is_trailing_var_arg_set);
    let mut is_value = false;
    for word in &mut words[2..] {
        let mut text = word.to_string_lossy().into_owned();
        if std::mem::take(&mut is_value) {
            continue;
        }
        if text == "--" || runs_program && !text.starts_with('-') {
            break;
        }
        if let Some(rest) = (text.strip_prefix("-np")).or(text.strip_prefix("--np"))
            && rest
                .chars()
                .next()
                .is_none_or(|c| c == '=' || c.is_ascii_digit())
        {
            text = format!("-n{rest}");
            *word = text.clone().into();
        }
        let is_named = |option: &&Arg| {
            option
                .get_long()
                .is_some_and(|it| text == format!("--{it}"))
                || option
                    .get_short()
                    .is_some_and(|it| text == format!("-{it}"))
        };
        is_value = (options().find(is_named)).is_some_and(|it| it.get_action().takes_values());
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn np_is_read_only_before_the_program() {
        for (typed, meant) in [
            ("run -np 4 ./app -np 5", "run -n 4 ./app -np 5"),
            ("run --quiet -j 2 --np=4 app", "run --quiet -j 2 -n=4 app"),
            ("sweep --label -np -np 4 a", "sweep --label -np -n 4 a"),
            ("run -- app -np 5", "run -- app -np 5"),
            ("topo torus -np 8", "topo torus -n 8"),
            ("report -np", "report -np"),
        ] {
            let words = |line| Vec::from_iter(format!("xsim {line}").split(' ').map(Into::into));
            let read = with_plain_rank_option(&crate::command_line(), words(typed));
            assert_eq!(read, words(meant));
        }
    }

    #[test]
    fn the_examples_can_be_typed() {
        let cli = crate::command_line();
        let known = EXAMPLES
            .iter()
            .filter(|it| cli.find_subcommand(it.0).is_some());
        for line in known.map(|it| it.1).chain(FIRST_STEPS.lines().skip(1)) {
            let read = cli.clone().try_get_matches_from(line.split_whitespace());
            assert!(read.is_ok(), "{line}: {read:?}");
        }
    }
}
