use crate::Bandwidth;
use crate::text::quote;
use crate::units::{format_size, format_time, parse_size, parse_time};
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use xsim_pdes::Time;

/// Measured transfer times for some sizes, written as `64B:20ns/4KiB:900ns/1MiB:80us`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Curve {
    /// Sizes rise from an implied first point of no bytes in no time.
    points: Arc<[(u64, Time)]>,
}

impl Curve {
    /// Straight lines join the points, and `beyond` is the rate past the last. Rounds up.
    pub fn transfer(&self, bytes: u64, beyond: Bandwidth) -> Time {
        let next = self.points.partition_point(|point| point.0 <= bytes);
        let (size, time) = self.points[next - 1];
        time.saturating_add(match self.points.get(next) {
            Some(&(next_size, next_time)) => {
                let rise = u128::from(next_time.since(time).picos()) * u128::from(bytes - size);
                Time::from_picos(rise.div_ceil((next_size - size).into()) as u64)
            }
            None => beyond.transfer(bytes - size),
        })
    }

    /// The curve of the same level with other links. Of each time, what the bytes needed at the `old`
    /// bandwidth changes with it. The rest is the protocol's, and stays.
    pub(crate) fn at_bandwidth(&self, old: Bandwidth, new: Bandwidth) -> Curve {
        let mut latest = Time::ZERO;
        let moved = |&(size, time): &(u64, Time)| {
            let [before, after] = [old, new].map(|rate| u128::from(rate.transfer(size).picos()));
            let on_wire = time.min(old.transfer(size));
            let scaled = u128::from(on_wire.picos()) * after / before.max(1);
            let scaled = Time::from_picos(scaled.try_into().unwrap_or(u64::MAX));
            latest = latest.max(time.since(on_wire).saturating_add(scaled));
            (size, latest)
        };
        let points = self.points.iter().map(moved).collect();
        Curve { points }
    }
}

impl FromStr for Curve {
    type Err = String;

    fn from_str(text: &str) -> Result<Curve, String> {
        let mut points = vec![(0, Time::ZERO)];
        for point in text.split('/') {
            let (size, time) = point.split_once(':').ok_or_else(|| {
                format!(
                    "expected SIZE:TIME as in 64B:20ns/4KiB:900ns, found {}",
                    quote(point)
                )
            })?;
            let size = parse_size(size).map_err(|error| error.to_string())?;
            let time = parse_time(time).map_err(|error| error.to_string())?;
            let (last_size, last_time) = points[points.len() - 1];
            if size <= last_size || time < last_time {
                let point = quote(point);
                return Err(format!(
                    "sizes must rise and times must not fall, unlike {point}"
                ));
            }
            points.push((size, time));
        }
        let points = points.into();
        Ok(Curve { points })
    }
}

impl fmt::Display for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let point = |&(size, time)| format!("{}:{}", format_size(size), format_time(time));
        let points: Vec<_> = self.points[1..].iter().map(point).collect();
        f.pad(&points.join("/"))
    }
}
