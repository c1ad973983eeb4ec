//! Numbers with units in labels and settings, for an axis.

use super::axis::Unit;
use xsim_network::units::{parse_bandwidth, parse_size, parse_time};

pub type Quantity = (f64, Unit);

pub fn read(text: &str) -> Option<Quantity> {
    let number = |text: &str| text.trim().parse().ok().filter(|it: &f64| it.is_finite());
    let factor = || number(text.trim().strip_suffix(['x', 'X', '×'])?);
    let bits = || Some(parse_bandwidth(text).ok()?.bytes_per_second() * 8.0);
    (number(text).map(|number| (number, Unit::Doubling)))
        .or_else(|| Some((factor()?, Unit::Factor)))
        .or_else(|| Some((parse_time(text).ok()?.seconds(), Unit::Seconds)))
        .or_else(|| Some((parse_size(text).ok()? as f64, Unit::Bytes)))
        .or_else(|| Some((bits()?, Unit::BitsPerSecond)))
}

/// Takes the first `key=value` out of `text`, and returns the value.
pub fn take(text: &mut String, key: &str) -> Option<String> {
    let is_separator = |c: char| ",:;+ ".contains(c);
    let setting = format!("{key}=");
    let mut starts = text.match_indices(&setting).map(|(at, _)| at);
    let start = starts.find(|&at| text[..at].chars().next_back().is_none_or(is_separator))?;
    let rest = &text[start + setting.len()..];
    let (value, after) = rest.split_at(rest.find([',', '+', ';']).unwrap_or(rest.len()));
    let remainder = match after.strip_prefix(',') {
        Some(after) => [&text[..start], after].concat(),
        None => [text[..start].trim_end_matches(is_separator), after].concat(),
    };
    let value = value.to_owned();
    *text = remainder;
    Some(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_is_taken_from_a_label() {
        let spec = "mesh:latency=2us,bandwidth=1Kbps+star:latency=1ns";
        let taken = |label: &str, key| {
            let mut rest = label.to_owned();
            let (value, unit) = read(&take(&mut rest, key)?)?;
            Some(format!("{rest}|{}", unit.show(value)))
        };
        assert_eq!(
            taken(spec, "latency").unwrap(),
            "mesh:bandwidth=1Kbps+star:latency=1ns|2 µs"
        );
        assert_eq!(
            taken(spec, "bandwidth").unwrap(),
            "mesh:latency=2us+star:latency=1ns|1 Kbps"
        );
        assert_eq!(taken("tree, cores=16", "cores").unwrap(), "tree|16");
        assert_eq!(taken("tree gap=0.5x", "gap").unwrap(), "tree|0.5x");
        assert_eq!(taken(spec, "width"), None);
    }
}
