//! Quantities with units. Decimal fractions are read exactly, never through floating point.

mod bandwidth;
mod decimal;

pub use bandwidth::{Bandwidth, parse_bandwidth};
pub use decimal::Decimal;

use crate::text::{is_blank, quote, unknown};
use xsim_pdes::Time;

/// Why a quantity could not be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct UnitError(String);

const SECOND: u64 = 1_000_000_000_000;
const TIME_UNITS: [(&str, u64); 7] = [
    ("ps", 1),
    ("ns", 1_000),
    ("us", 1_000_000),
    ("ms", 1_000_000_000),
    ("s", SECOND),
    ("min", 60 * SECOND),
    ("h", 3600 * SECOND),
];
const SIZE_UNITS: [(&str, u64); 9] = [
    ("B", 1),
    ("KB", 1_000),
    ("KiB", 1 << 10),
    ("MB", 1_000_000),
    ("MiB", 1 << 20),
    ("GB", 1_000_000_000),
    ("GiB", 1 << 30),
    ("TB", 1_000_000_000_000),
    ("TiB", 1 << 40),
];

/// A number and the unit after it.
struct Quantity<'a> {
    text: &'a str,
    number: Decimal,
    unit: &'a str,
}

impl<'a> Quantity<'a> {
    /// Only zero, which is the same in every unit, may come without one.
    fn read(text: &'a str, example: &str) -> Result<Quantity<'a>, UnitError> {
        let text = text.trim_matches(is_blank);
        let fault = |fault: &str| Err(UnitError(format!("{} {fault}", quote(text))));
        let Some((number, rest)) = Decimal::read(text) else {
            return match text.starts_with(['-', '\u{2212}']) {
                true => fault("is negative"),
                false => fault(&format!("is not a number with a unit, such as {example}")),
            };
        };
        let unit = rest.trim_start_matches(is_blank);
        if unit.starts_with(',') {
            return fault("has a comma; write a decimal point, and no thousands separator");
        }
        if unit.is_empty() && !number.is_zero() {
            return fault(&format!("needs a unit, as in {example}"));
        }
        Ok(Quantity { text, number, unit })
    }

    /// Rounded to the nearest of the smallest unit, which `least` names.
    fn times(&self, scale: u64, least: &str) -> Result<u64, UnitError> {
        let text = quote(self.text);
        match self.number.times(scale) {
            Some(0) if !self.number.is_zero() => Err(format!("{text} is less than {least}")),
            Some(value) if value < u64::MAX => Ok(value),
            _ => Err(format!("{text} is too large")),
        }
        .map_err(UnitError)
    }
}

fn scale_of(name: &str, units: &[(&str, u64)]) -> Option<u64> {
    let unit = units.iter().find(|unit| unit.0.eq_ignore_ascii_case(name));
    unit.map(|unit| unit.1)
}

fn unknown_unit(what: &str, name: &str, units: &[(&str, u64)]) -> UnitError {
    let names: Vec<_> = units.iter().map(|unit| unit.0).collect();
    UnitError(unknown(what, name, &names))
}

/// The length of a unit of time such as `us`, `µs`, `msec` or `seconds`.
pub fn time_unit(name: &str) -> Option<Time> {
    let name = name.to_lowercase().replace(['µ', 'μ'], "u");
    let short = match name.strip_suffix('s').unwrap_or(&name) {
        "psec" | "picosecond" => "ps",
        "nsec" | "nanosecond" => "ns",
        "usec" | "microsecond" => "us",
        "msec" | "millisecond" => "ms",
        "sec" | "second" => "s",
        "min" | "minute" => "min",
        "hr" | "hour" => "h",
        _ => &name,
    };
    scale_of(short, &TIME_UNITS).map(Time::from_picos)
}

/// A time such as `0.32us`, to the nearest picosecond.
pub fn parse_time(text: &str) -> Result<Time, UnitError> {
    let quantity = Quantity::read(text, "500ns, 1.5us or 2s")?;
    let unit = match quantity.unit {
        "" => Time::PICOSECOND,
        name => time_unit(name).ok_or_else(|| unknown_unit("unit of time", name, &TIME_UNITS))?,
    };
    quantity.times(unit.picos(), "1ps").map(Time::from_picos)
}

/// A size such as `100KB` or `8MiB`, to the nearest byte.
pub fn parse_size(text: &str) -> Result<u64, UnitError> {
    let quantity = Quantity::read(text, "256B, 100KB or 8MiB")?;
    let name = quantity.unit;
    let scale = match name.to_uppercase().as_str() {
        "" | "BYTE" | "BYTES" => 1,
        prefix @ ("K" | "M" | "G" | "T") => {
            return Err(UnitError(format!(
                "`{name}` is ambiguous: write {prefix}B for powers of 1000 or {prefix}iB for powers of 1024"
            )));
        }
        _ => scale_of(name, &SIZE_UNITS)
            .ok_or_else(|| unknown_unit("unit of size", name, &SIZE_UNITS))?,
    };
    quantity.times(scale, "1B")
}

/// `value` in the largest of `units` (powers of ten) that it reaches, with every digit kept.
fn format_decimal(value: u64, units: &[(&str, u64)]) -> String {
    let reached = units.iter().rfind(|unit| unit.1 <= value);
    let (name, scale) = reached.unwrap_or(&units[0]);
    let digits = scale.ilog10() as usize;
    let fraction = format!(".{:0digits$}", value % scale);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{}{fraction}{name}", value / scale)
}

/// The text that [`parse_time`] reads back exactly.
pub fn format_time(time: Time) -> String {
    let decimal_units = &TIME_UNITS[..5];
    format_decimal(time.picos(), decimal_units)
}

/// The text that [`parse_size`] reads back exactly.
pub fn format_size(bytes: u64) -> String {
    let divides = |unit: &&(&str, u64)| bytes >= unit.1 && bytes.is_multiple_of(unit.1);
    let (name, scale) = SIZE_UNITS.iter().rfind(divides).unwrap_or(&SIZE_UNITS[0]);
    format!("{}{name}", bytes / scale)
}
