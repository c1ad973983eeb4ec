//! Settings that multiply a value, as in `bandwidth=0.5x`.

use super::{levels, syntax};
use crate::text::{is_blank, quote};
use crate::units::{Decimal, format_time};

const TIMES: [char; 5] = ['x', 'X', '×', '✕', '*'];

/// The number that `text` starts with, and the rest.
fn leading_number(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_matches(is_blank);
    let (_, rest) = Decimal::read(text)?;
    Some((text[..text.len() - rest.len()].parse().ok()?, rest))
}

/// That of `0.5x` or `x0.5`.
pub(super) fn factor_in(value: &str) -> Option<f64> {
    let number = (value.strip_suffix(TIMES)).or_else(|| value.strip_prefix(TIMES))?;
    leading_number(number).and_then(|(factor, rest)| rest.is_empty().then_some(factor))
}

fn default_of(key: &str) -> Option<String> {
    let star = syntax::read("star:size=1").ok()?;
    let level = levels::build(&star, Default::default()).ok()?.pop()?;
    match key {
        "latency" => Some(format_time(level.latency)),
        "router-delay" => Some(format_time(level.router_delay)),
        "bandwidth" => Some(level.bandwidth.to_string()),
        "nics" => Some(level.nics.to_string()),
        "taper" | "latency-scale" | "bandwidth-scale" => Some("1".to_owned()),
        _ => None,
    }
}

/// Each item of a list keeps its unit.
pub(super) fn multiplied(key: &str, value: Option<&str>, factor: f64) -> Result<String, String> {
    let value = (value.map(str::to_owned).or_else(|| default_of(key)))
        .ok_or_else(|| format!("this level gives no `{key}` to multiply; write a value"))?;
    let item = |item: &str| {
        let (number, unit) = leading_number(item).filter(|(_, unit)| !unit.contains(':'))?;
        // Twelve digits leave out the error of binary fractions.
        let product: f64 = format!("{:.11e}", number * factor).parse().ok()?;
        Some(format!("{product}{unit}"))
    };
    let items: Option<Vec<_>> = value.split(TIMES).map(item).collect();
    (items.map(|items| items.join("x")))
        .ok_or_else(|| format!("{} cannot be multiplied", quote(&value)))
}
