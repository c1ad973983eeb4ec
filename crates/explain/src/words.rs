//! Times, shares and places, as people read them.

use crate::Place;
use std::fmt;
use xsim_pdes::Time;

/// To four digits.
pub fn time(seconds: f64) -> String {
    let rounded = format!("{seconds:.3e}").parse().unwrap_or(seconds);
    Time::from_seconds(rounded)
        .unwrap_or(Time::NEVER)
        .to_string()
}

pub fn percent(share: f64) -> String {
    match 100.0 * share {
        ..0.05 => "0%".to_owned(),
        near_an_end @ (..9.95 | 99.0..99.95) => format!("{near_an_end:.1}%"),
        percent => format!("{percent:.0}%"),
    }
}

/// With commas between its thousands.
pub fn count(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", count(number / 1000), number % 1000),
    }
}

/// Such as `1 rank` or `1,024 ranks`.
pub fn counted(number: u64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        count(number),
        if number == 1 { "" } else { "s" }
    )
}

pub fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let call = &self.call;
        let line = self.file.as_ref().zip(self.line);
        f.pad(&match (line, &self.function, &self.address) {
            _ if call == Place::EXIT => "the end of the program".to_owned(),
            (Some((file, line)), ..) => format!("{call} at {file}:{line}"),
            (None, Some(function), Some(address)) => format!("{call} in {function} ({address})"),
            (None, Some(function), None) => format!("{call} in {function}"),
            (None, None, Some(address)) => format!("{call} at {address}"),
            (None, None, None) => call.clone(),
        })
    }
}
