use super::{Decimal, Quantity, SIZE_UNITS, UnitError, format_decimal, scale_of, unknown_unit};
use crate::text::{is_blank, quote};
use std::cmp::Ordering;
use std::fmt;
use xsim_pdes::Time;

/// Rates are whole thousandths of a bit a second. A byte takes this many picoseconds at the lowest.
const PICOS_PER_BYTE_AT_ONE_MILLIBIT: u64 = 8_000_000_000_000_000;
const BIT_RATES: [(&str, u64); 5] = [
    ("bps", 1_000),
    ("Kbps", 1_000_000),
    ("Mbps", 1_000_000_000),
    ("Gbps", 1_000_000_000_000),
    ("Tbps", 1_000_000_000_000_000),
];

/// A rate of `bytes` every `picos`, in lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bandwidth {
    picos: u64,
    bytes: u64,
}

impl Bandwidth {
    fn from_millibits(rate: u64) -> Bandwidth {
        let (mut common, mut other) = (PICOS_PER_BYTE_AT_ONE_MILLIBIT, rate);
        while other != 0 {
            (common, other) = (other, common % other);
        }
        Bandwidth {
            picos: PICOS_PER_BYTE_AT_ONE_MILLIBIT / common,
            bytes: rate / common,
        }
    }

    pub fn bytes_per_second(self) -> f64 {
        self.bytes as f64 * 1e12 / self.picos as f64
    }

    /// This rate times `numerator / denominator`, to the nearest that can be written.
    pub(crate) fn scaled(self, numerator: u32, denominator: u32) -> Bandwidth {
        let scaled = u128::from(self.millibits()) * u128::from(numerator) / u128::from(denominator);
        Bandwidth::from_millibits(u64::try_from(scaled).unwrap_or(u64::MAX).max(1))
    }

    /// To the nearest that can be written, unless that is nothing or too much.
    pub(crate) fn times(self, factor: Decimal) -> Option<Bandwidth> {
        let rate = factor.times(self.millibits()).filter(|&rate| rate > 0);
        rate.map(Bandwidth::from_millibits)
    }

    pub(crate) fn plus(self, other: Bandwidth) -> Bandwidth {
        Bandwidth::from_millibits(self.millibits().saturating_add(other.millibits()))
    }

    pub(crate) fn least(rates: impl Iterator<Item = Bandwidth>) -> Option<Bandwidth> {
        rates.min()
    }

    fn millibits(self) -> u64 {
        PICOS_PER_BYTE_AT_ONE_MILLIBIT / self.picos * self.bytes
    }

    /// How many bytes pass in so many picoseconds, rounded up.
    pub fn bytes_in(self, picos: u64) -> u64 {
        let bytes = (u128::from(picos) * u128::from(self.bytes)).div_ceil(self.picos.into());
        bytes.try_into().unwrap_or(u64::MAX)
    }

    /// How long `bytes` take, rounded up to a picosecond; [`Time::NEVER`] if that is too long.
    #[inline]
    pub fn transfer(self, bytes: u64) -> Time {
        Time::from_picos(match bytes.checked_mul(self.picos) {
            Some(picos) if self.bytes == 1 => picos,
            Some(product) => product.div_ceil(self.bytes),
            None => (u128::from(bytes) * u128::from(self.picos))
                .div_ceil(self.bytes.into())
                .try_into()
                .unwrap_or(u64::MAX),
        })
    }
}

impl Ord for Bandwidth {
    #[inline]
    fn cmp(&self, other: &Bandwidth) -> Ordering {
        let bytes = |a: &Bandwidth, b: &Bandwidth| u128::from(a.bytes) * u128::from(b.picos);
        bytes(self, other).cmp(&bytes(other, self))
    }
}

impl PartialOrd for Bandwidth {
    #[inline]
    fn partial_cmp(&self, other: &Bandwidth) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Bandwidth {
    /// The text that [`parse_bandwidth`] reads back exactly.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format_decimal(self.millibits(), &BIT_RATES))
    }
}

/// A rate such as `8.8Gbps` or `12.5GB/s`, to the nearest thousandth of a bit a second.
pub fn parse_bandwidth(text: &str) -> Result<Bandwidth, UnitError> {
    let quantity = Quantity::read(text, "100Gbps or 12.5GB/s")?;
    if quantity.number.is_zero() {
        return Err(UnitError("a bandwidth must be more than zero".into()));
    }
    let scale = millibits_in(&quantity.unit.replace(is_blank, ""))?;
    let rate = quantity.times(scale, "0.001bps")?;
    Ok(Bandwidth::from_millibits(rate))
}

/// Letter case is free except where it is all that tells bits from bytes.
fn millibits_in(unit: &str) -> Result<u64, UnitError> {
    let lower = unit.to_ascii_lowercase();
    let endings = ["bit/s", "bits/s", "byte/s", "bytes/s", "bps", "b/s"];
    let split = endings.iter().find_map(|ending| {
        let (prefix, ending) = unit.split_at(lower.strip_suffix(ending)?.len());
        Some((
            prefix,
            scale_of(&format!("{prefix}B"), &SIZE_UNITS)?,
            ending,
        ))
    });
    let Some((prefix, multiple, ending)) = split else {
        let byte_rates = ["B/s", "KB/s", "MB/s", "GB/s"].map(|name| (name, 0));
        let known = [&BIT_RATES[..], &byte_rates].concat();
        return Err(unknown_unit("unit of bandwidth", unit, &known));
    };
    let bits = match ending {
        "bps" => 1,
        "b/s" if prefix.starts_with(char::is_uppercase) => 1,
        "B/s" => 8,
        _ if lower.contains("bit") => 1,
        _ if lower.contains("byte") => 8,
        _ => {
            let (unit, prefix) = (quote(unit), prefix.to_uppercase().replace('I', "i"));
            return Err(UnitError(format!(
                "{unit} is ambiguous: write {prefix}bps for bits or {prefix}B/s for bytes"
            )));
        }
    };
    Ok(multiple * bits * 1_000)
}
