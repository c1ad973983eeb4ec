use std::fmt;

/// An instant or a duration in whole picoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("clock overflow: simulated time passed its limit of 213 days (2^64 picoseconds)")]
pub struct ClockOverflow;

impl Time {
    pub const ZERO: Time = Time(0);
    pub const PICOSECOND: Time = Time(1);
    /// Later than every event.
    pub const NEVER: Time = Time(u64::MAX);

    pub const fn from_picos(picos: u64) -> Time {
        Time(picos)
    }

    /// Rounds to the nearest picosecond. Negative times become zero.
    pub fn from_seconds(seconds: f64) -> Result<Time, ClockOverflow> {
        let picos = (seconds * 1e12).round();
        if picos < u64::MAX as f64 {
            Ok(Time(picos as u64))
        } else {
            Err(ClockOverflow)
        }
    }

    pub const fn picos(self) -> u64 {
        self.0
    }

    pub fn seconds(self) -> f64 {
        self.0 as f64 / 1e12
    }

    #[inline]
    pub fn checked_add(self, delay: Time) -> Result<Time, ClockOverflow> {
        Some(self.saturating_add(delay))
            .filter(|&sum| sum != Time::NEVER)
            .ok_or(ClockOverflow)
    }

    /// For bounds, where too late to represent means [`Time::NEVER`].
    #[inline]
    pub const fn saturating_add(self, delay: Time) -> Time {
        Time(self.0.saturating_add(delay.0))
    }

    /// The time from `earlier` to `self`, or zero if `earlier` is later.
    #[inline]
    pub const fn since(self, earlier: Time) -> Time {
        Time(self.0.saturating_sub(earlier.0))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = [(1e12, "s"), (1e9, "ms"), (1e6, "us"), (1e3, "ns")];
        let picos = self.0 as f64;
        let (scale, unit) = units
            .into_iter()
            .find(|u| picos >= u.0)
            .unwrap_or((1.0, "ps"));
        let number = format!("{:.3}", picos / scale);
        f.pad(&format!(
            "{} {unit}",
            number.trim_end_matches('0').trim_end_matches('.')
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn overflow_is_an_error() {
        let late = Time::from_picos(u64::MAX - 2);
        assert_eq!(late.checked_add(Time(1)), Ok(Time(u64::MAX - 1)));
        assert_eq!(late.checked_add(Time(2)), Err(ClockOverflow));
        assert_eq!(Time::from_seconds(2e7), Err(ClockOverflow));
        assert_eq!(Time::from_seconds(f64::NAN), Err(ClockOverflow));
    }

    #[test]
    fn prints_in_the_nearest_unit() {
        assert_eq!(Time(0).to_string(), "0 ps");
        assert_eq!(Time(2_500_000).to_string(), "2.5 us");
        assert_eq!(Time(100_000_000_000_000).to_string(), "100 s");
    }
}
