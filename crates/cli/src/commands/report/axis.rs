//! A chart's axis: its extent, its ticks and how they read.

use crate::output::count;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Number,
    /// Ranks and the like, which users double.
    Doubling,
    /// How many times as much.
    Factor,
    Fraction,
    Seconds,
    Bytes,
    BitsPerSecond,
}

impl Unit {
    pub fn show(self, value: f64) -> String {
        let scales: &[(f64, &str)] = match self {
            Unit::Doubling if value >= 1.0 && value.fract() == 0.0 => return count(value as u64),
            Unit::Factor if value != 0.0 => return Unit::Doubling.show(value) + "x",
            Unit::Fraction => &[(0.01, "%")],
            Unit::Number | Unit::Doubling | Unit::Factor => {
                &[(1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, "")]
            }
            Unit::Seconds => &[
                (1.0, " s"),
                (1e-3, " ms"),
                (1e-6, " µs"),
                (1e-9, " ns"),
                (1e-12, " ps"),
            ],
            Unit::Bytes => &[
                (1e12, " TB"),
                (1e9, " GB"),
                (1e6, " MB"),
                (1e3, " kB"),
                (1.0, " B"),
            ],
            Unit::BitsPerSecond => &[
                (1e12, " Tbps"),
                (1e9, " Gbps"),
                (1e6, " Mbps"),
                (1e3, " Kbps"),
                (1.0, " bps"),
            ],
        };
        if value == 0.0 {
            return "0".to_owned();
        }
        let fitting = scales
            .iter()
            .find(|(scale, _)| value.abs() >= scale * 0.9999);
        let (scale, suffix) = fitting.unwrap_or(&scales[scales.len() - 1]);
        let rounded: f64 = format!("{:.2e}", value / scale).parse().unwrap_or(value);
        format!("{rounded}{suffix}")
    }
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub title: String,
    pub unit: Unit,
    logarithmic: bool,
}

impl Axis {
    /// Starts at zero.
    pub fn linear(title: &str, unit: Unit) -> Axis {
        Axis {
            title: title.to_owned(),
            unit,
            logarithmic: false,
        }
    }

    /// Falls back on linear if a value is zero.
    pub fn logarithmic(title: &str, unit: Unit) -> Axis {
        Axis {
            logarithmic: true,
            ..Axis::linear(title, unit)
        }
    }

    pub fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let extend = |(low, high): (f64, f64), value| (low.min(value), high.max(value));
        let (low, high) = values.fold((f64::INFINITY, 0.0), extend);
        let logarithmic = self.logarithmic && low > 0.0 && low.is_finite();
        let ticks = match self.unit {
            _ if !logarithmic => linear_ticks(high),
            Unit::Doubling | Unit::Factor => power_ticks(2.0, &[1.0], low, high),
            _ if high / low < 300.0 => power_ticks(10.0, &[1.0, 2.0, 5.0], low, high),
            _ => power_ticks(10.0, &[1.0], low, high),
        };
        Scale {
            unit: self.unit,
            logarithmic,
            ticks,
        }
    }
}

const MOST_TICKS: usize = 8;

/// Round numbers from zero to `high` or just past it.
fn linear_ticks(high: f64) -> Vec<f64> {
    let high = if high > f64::EPSILON.powi(2) {
        high
    } else {
        1.0
    };
    let decade = 10f64.powf((high / 10.0).log10().floor());
    let steps = |step: f64| (high / step - 1e-9).ceil() as usize;
    let candidates = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * decade);
    let step = candidates
        .into_iter()
        .find(|&step| steps(step) < MOST_TICKS)
        .unwrap_or(20.0 * decade);
    (0..=steps(step).min(MOST_TICKS))
        .map(|index| index as f64 * step)
        .collect()
}

/// Multiples of the powers of `base`, at least two, that enclose `low..=high`.
fn power_ticks(base: f64, multiples: &[f64], low: f64, high: f64) -> Vec<f64> {
    let powers = low.log(base).floor() as i32 - 1..=high.log(base).ceil() as i32 + 1;
    let all: Vec<_> = powers
        .flat_map(|power| multiples.iter().map(move |m| m * base.powi(power)))
        .collect();
    let first = all
        .iter()
        .rposition(|&tick| tick <= low * 1.0001)
        .unwrap_or(0);
    let last = all
        .iter()
        .position(|&tick| tick >= high * 0.9999)
        .unwrap_or(all.len() - 1);
    let enclosing = if first < last {
        first..=last
    } else {
        first.saturating_sub(1)..=first + 1
    };
    all[enclosing].to_vec()
}

/// An axis fitted to data.
#[derive(Clone)]
pub struct Scale {
    unit: Unit,
    logarithmic: bool,
    /// The first and the last are the axis's ends.
    ticks: Vec<f64>,
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let warp = |value: f64| if self.logarithmic { value.ln() } else { value };
        let Range { start, end } = self.range();
        let along = (warp(*value) - warp(start)) / (warp(end) - warp(start));
        from + (along.clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        const CHARACTERS_ON_AN_AXIS: usize = 66;
        let widest = self
            .ticks
            .iter()
            .map(|&tick| self.unit.show(tick).chars().count())
            .max();
        let stride = (self.ticks.len() * (widest.unwrap_or(0) + 1)).div_ceil(CHARACTERS_ON_AN_AXIS);
        self.ticks
            .iter()
            .copied()
            .rev()
            .step_by(stride)
            .rev()
            .collect()
    }

    fn range(&self) -> Range<f64> {
        self.ticks[0]..self.ticks[self.ticks.len() - 1]
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.unit.show(*value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> String {
        let scale = axis.fit(values.iter().copied());
        let shown: Vec<_> = scale
            .key_points(0)
            .iter()
            .map(|tick| scale.format_ext(tick))
            .collect();
        shown.join("|")
    }

    #[test]
    fn ticks_are_round_and_enclose_the_data() {
        let time = || Axis::logarithmic("", Unit::Seconds);
        assert_eq!(
            labels(time(), &[3e-7, 4e-6]),
            "200 ns|500 ns|1 µs|2 µs|5 µs"
        );
        assert_eq!(labels(time(), &[1e-3]), "500 µs|1 ms|2 ms");
        assert_eq!(
            labels(time(), &[0.0, 3.0]),
            "0|500 ms|1 s|1.5 s|2 s|2.5 s|3 s"
        );
        assert_eq!(
            labels(Axis::logarithmic("", Unit::Doubling), &[600.0, 2048.0]),
            "512|1,024|2,048"
        );
        assert_eq!(
            labels(Axis::linear("", Unit::Fraction), &[0.0]),
            "0|20%|40%|60%|80%|100%"
        );
    }
}
