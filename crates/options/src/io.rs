//! The value of `-xsim-io`: what a request to the file system costs.

use std::str::FromStr;
use xsim_network::text::{choose, is_blank, quote};
use xsim_network::units::{Bandwidth, parse_bandwidth, parse_time};
use xsim_pdes::Time;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IoCost {
    latency: Time,
    /// `None` for no limit.
    bandwidth: Option<Bandwidth>,
}

#[derive(Clone, Copy, PartialEq)]
enum Key {
    Latency,
    Bandwidth,
}

impl IoCost {
    pub fn cost(self, bytes: u64) -> Time {
        let transfer = self.bandwidth.map(|bandwidth| bandwidth.transfer(bytes));
        self.latency.saturating_add(transfer.unwrap_or(Time::ZERO))
    }
}

impl Default for IoCost {
    fn default() -> IoCost {
        IoCost {
            latency: Time::from_picos(100_000_000),
            bandwidth: parse_bandwidth("1GB/s").ok(),
        }
    }
}

impl FromStr for IoCost {
    type Err = String;

    /// A key that is left out keeps its default.
    fn from_str(text: &str) -> Result<IoCost, String> {
        if text.eq_ignore_ascii_case("none") {
            return Ok(IoCost {
                latency: Time::ZERO,
                bandwidth: None,
            });
        }
        let keys = [("latency", Key::Latency), ("bandwidth", Key::Bandwidth)];
        let (mut cost, mut seen) = (IoCost::default(), Vec::new());
        for setting in text.split(',') {
            let Some((name, value)) = setting.split_once('=') else {
                return Err(format!(
                    "{} is not KEY=VALUE; write none, or as in latency=0.5ms,bandwidth=2GB/s",
                    quote(setting)
                ));
            };
            let name = name.trim_matches(is_blank);
            let key = choose("key", name, &keys)?;
            if seen.contains(&key) {
                return Err(format!("{} is given twice", quote(name)));
            }
            seen.push(key);
            let read = match key {
                Key::Latency => parse_time(value).map(|time| cost.latency = time),
                Key::Bandwidth => parse_bandwidth(value).map(|rate| cost.bandwidth = Some(rate)),
            };
            read.map_err(|error| format!("{name}: {error}"))?;
        }
        Ok(cost)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cost_is_latency_plus_transfer() {
        for (text, picos) in [
            ("none", 0),
            ("latency=2us", 3_000_000),
            ("bandwidth=1MB/s", 1_100_000_000),
            ("Bandwidth = 8 Gbps , latency = 5 µs", 6_000_000),
        ] {
            let cost: IoCost = text.parse().unwrap();
            assert_eq!(cost.cost(1000).picos(), picos, "{text}");
        }
    }

    #[test]
    fn errors_name_the_cause() {
        for (text, expected) in [
            ("fast", "not KEY=VALUE"),
            ("latncy=1us", "latency"),
            ("latency=1", "unit"),
            ("latency=1us,latency=2us", "twice"),
        ] {
            let error = text.parse::<IoCost>().unwrap_err();
            assert!(error.contains(expected), "{text}: {error}");
        }
    }
}
