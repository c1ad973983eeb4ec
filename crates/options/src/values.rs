//! Reads the value of one flag.

use std::ops::RangeInclusive;
use xsim_network::text::quote;
use xsim_network::units;
use xsim_pdes::Time;

pub const MAX_RANKS: u32 = xsim_network::limits::RANKS;
const STACK_LIMITS: RangeInclusive<u64> = 16 << 10..=64 << 30;

/// Reads `4096`, `2^12`, `1e6` or `2.5e5`.
pub fn rank_count(text: &str) -> Result<u32, String> {
    match whole_number(text) {
        None => Err(format!(
            "{} is not a number of ranks; write it as 4096, 2^20 or 1e6, without separators",
            quote(text)
        )),
        Some(0) => Err("there must be at least 1 rank".to_owned()),
        Some(count) if count <= MAX_RANKS.into() => Ok(count as u32),
        Some(_) => Err(format!(
            "{text} ranks are more than the limit of {MAX_RANKS}"
        )),
    }
}

/// Saturates, so that a huge number is refused as one.
pub fn whole_number(text: &str) -> Option<u64> {
    let digits = |text: &str| {
        let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| text.parse().unwrap_or(u64::MAX))
    };
    let power = |base: u64, exponent: u64| base.saturating_pow(exponent.min(64) as u32);
    if let Some((base, exponent)) = text.split_once('^') {
        return Some(power(digits(base)?, digits(exponent)?));
    }
    let Some((mantissa, exponent)) = text.split_once(['e', 'E']) else {
        return digits(text);
    };
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let exponent = digits(exponent.strip_prefix('+').unwrap_or(exponent))?;
    let zeros = exponent.checked_sub(fraction.len() as u64)?;
    Some(digits(&format!("{whole}{fraction}"))?.saturating_mul(power(10, zeros)))
}

/// Semicolons separate several, as the environment variable cannot be repeated.
pub(crate) fn settings(text: &str) -> Result<Vec<(String, String)>, String> {
    let setting = |text: &str| match text.split_once('=').map(|(k, v)| (k.trim(), v.trim())) {
        Some((key, value)) if !key.is_empty() && !value.is_empty() => {
            Ok((key.to_owned(), value.to_owned()))
        }
        _ => Err(format!(
            "{} is not KEY=VALUE, such as bandwidth=50Gbps",
            quote(text)
        )),
    };
    text.split_terminator(';').map(setting).collect()
}

pub(crate) fn cpu_factor(text: &str) -> Result<Option<f64>, String> {
    match text.parse::<f64>() {
        _ if text.eq_ignore_ascii_case("off") => Ok(None),
        Ok(factor) if factor.is_finite() && factor >= 0.0 => Ok(Some(factor).filter(|&f| f > 0.0)),
        _ if text.contains(',') => Err(format!(
            "{} has a comma; write decimals with a point, as in 0.5",
            quote(text)
        )),
        _ => Err(format!(
            "{} is neither a positive factor, such as 0.5, nor off",
            quote(text)
        )),
    }
}

pub(crate) fn poll_cost(text: &str) -> Result<Time, String> {
    match units::parse_time(text).map_err(|error| error.to_string())? {
        Time::ZERO => Err("must be at least 1ps, or a polling loop would never end".to_owned()),
        cost => Ok(cost),
    }
}

pub(crate) fn stack_size(text: &str) -> Result<usize, String> {
    let size = units::parse_size(text).map_err(|error| error.to_string())?;
    let (least, most) = (
        units::format_size(*STACK_LIMITS.start()),
        units::format_size(*STACK_LIMITS.end()),
    );
    let allowed = STACK_LIMITS.contains(&size).then_some(size as usize);
    allowed.ok_or_else(|| format!("{} is outside the limits of {least} to {most}", quote(text)))
}

pub(crate) fn rank_range(text: &str) -> Result<RangeInclusive<u32>, String> {
    if text.eq_ignore_ascii_case("all") {
        return Ok(0..=MAX_RANKS);
    }
    let (first, last) = text
        .split_once("..")
        .or(text.split_once('-'))
        .unwrap_or((text, text));
    match (first.trim().parse(), last.trim().parse()) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err(format!(
            "{} is not a range of ranks, such as 0-63, nor all",
            quote(text)
        )),
    }
}

pub(crate) fn switch(text: &str) -> Result<bool, String> {
    match text.to_ascii_lowercase().as_str() {
        "1" | "true" | "yes" | "on" => Ok(true),
        "0" | "false" | "no" | "off" => Ok(false),
        _ => Err(format!("{} is neither on nor off", quote(text))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rank_count_may_be_a_power() {
        for (text, count) in [
            ("4096", 4096),
            ("2^20", 1 << 20),
            ("48^3", 110_592),
            ("1e6", 1_000_000),
            ("2.5E+5", 250_000),
            ("1.0e0", 1),
        ] {
            assert_eq!(rank_count(text), Ok(count));
        }
    }

    #[test]
    fn a_rank_count_is_whole_and_in_range() {
        for text in ["", "1.5", "1.25e1", "1e-3", "e6", "2^", "-4", "1,024"] {
            assert!(rank_count(text).unwrap_err().contains("not a number"));
        }
        for text in ["2^31", "2^4294967297", "1e30", "99999999999999999999999"] {
            assert!(rank_count(text).unwrap_err().contains("the limit"));
        }
    }
}
