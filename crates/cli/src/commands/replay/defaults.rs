//! The options that a replay takes from its recording.

use crate::library_flags::LibraryFlags;
use std::ffi::{OsStr, OsString};
use xsim_options::FLAGS;
use xsim_recording::Manifest;

/// The flags that describe a machine.
const MACHINE: [&str; 10] = [
    "mn",
    "set",
    "ppn",
    "map",
    "model",
    "coll",
    "noise",
    "poll",
    "buffering",
    "io",
];

/// The variables that give the recorded options, so that any option overrides them. None is left
/// once they are set. Another network is another machine, which takes only the processor's factor.
pub fn variables(flags: &LibraryFlags<true>, manifest: &Manifest) -> Vec<(String, OsString)> {
    let is_chosen = |variable: &str| flags.environment().any(|(name, _)| name == variable);
    let recorded = |name: &str| {
        manifest
            .flags
            .iter()
            .find(|flag| flag.0 == name && !flag.1.is_empty())
    };
    let mut variables = Vec::new();
    if !is_chosen("XSIM_CPU") {
        let factor = manifest
            .cpu
            .map_or("off".into(), |factor| factor.to_string());
        variables.push(("XSIM_CPU".to_owned(), factor.into()));
    }
    if is_chosen("XSIM_MN") || recorded("mn").is_none() {
        return variables;
    }
    for flag in FLAGS.iter().filter(|flag| MACHINE.contains(&flag.name)) {
        let Some((_, value)) = recorded(flag.name) else {
            continue;
        };
        let value = match std::env::var_os(flag.variable()).filter(|value| !value.is_empty()) {
            None => value.into(),
            Some(later) if flag.accumulates() => [value.into(), later].join(OsStr::new(";")),
            Some(_) => continue,
        };
        variables.push((flag.variable(), value));
    }
    variables
}
