//! Levels whose links are not all alike.

use crate::keys::Keys;
use crate::units::{parse_bandwidth, parse_time};
use crate::{Bandwidth, SpecError};
use xsim_pdes::Time;

pub(crate) const DEFAULT_LATENCY: Time = Time::from_picos(1_000_000);
const DEFAULT_BANDWIDTH: &str = "100Gbps";

/// A kind of link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cable {
    pub latency: Time,
    pub bandwidth: Bandwidth,
}

impl Cable {
    /// The one that a level's `latency` and `bandwidth` describe.
    pub(crate) fn read(keys: &Keys) -> Result<Cable, SpecError> {
        match Cable::read_each(keys)?[..] {
            [cable] => Ok(cable),
            _ => Err(keys.error(
                "bandwidth",
                "bandwidth: only a mesh or a torus takes one for each dimension",
            )),
        }
    }

    /// One for each value of `bandwidth`.
    pub(super) fn read_each(keys: &Keys) -> Result<Vec<Cable>, SpecError> {
        let latency = keys.get("latency", parse_time)?.unwrap_or(DEFAULT_LATENCY);
        let texts = keys.list("bandwidth", |text| Ok(text.to_owned()))?;
        let texts = texts.unwrap_or_else(|| vec![DEFAULT_BANDWIDTH.to_owned()]);
        // In `100x50Gbps`, the last unit is that of all.
        let is_numeric = |c: char| c.is_ascii_digit() || c == '.';
        let unit = texts[texts.len() - 1].trim_start_matches(is_numeric);
        let cable = |text: &String| {
            let is_bare = !text.is_empty() && text.chars().all(is_numeric);
            let bandwidth =
                parse_bandwidth(&[text.as_str(), if is_bare { unit } else { "" }].concat())
                    .map_err(|error| keys.error("bandwidth", format!("bandwidth: {error}")))?;
            Ok(Cable { latency, bandwidth })
        };
        texts.iter().map(cable).collect()
    }
}

/// The links between two elements, added up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stretch<'a> {
    pub hops: u64,
    pub latency: Time,
    /// That of the slowest link, if there is any link.
    pub narrowest: Option<&'a Bandwidth>,
}

impl<'a> Stretch<'a> {
    pub(super) fn over(hops: u32, cable: &'a Cable) -> Stretch<'a> {
        Stretch {
            hops: hops.into(),
            latency: Time::from_picos(cable.latency.picos().saturating_mul(hops.into())),
            narrowest: (hops > 0).then_some(&cable.bandwidth),
        }
    }

    pub(crate) fn then(self, next: Stretch<'a>) -> Stretch<'a> {
        Stretch {
            hops: self.hops + next.hops,
            latency: self.latency.saturating_add(next.latency),
            narrowest: self.narrowest.into_iter().chain(next.narrowest).min(),
        }
    }
}

/// The prices of a topology that has several kinds of link. Its gateway is element 0.
pub trait Cabling {
    fn cables(&self) -> &[Cable];

    /// The way that the `latency` model prices.
    fn stretch(&self, from: u32, to: u32) -> Stretch<'_>;

    /// No way between two different elements has less.
    fn least_latency(&self) -> Time;

    /// That of the fastest link that any element has. It stands as the level's `bandwidth`.
    fn element_bandwidth(&self) -> Bandwidth;

    /// An element's link, if the elements may differ. One that is its own router has the sum of its
    /// links' bandwidths, and no latency.
    fn element_cable(&self, _element: u32) -> Option<Cable> {
        None
    }

    /// For [`Trunks::EndLinks`]: the first link of a way or its last, numbered among those of the
    /// element at that end, and its bandwidth.
    fn end_link(&self, _ends: [u32; 2], _is_first: bool) -> Option<(u32, Bandwidth)> {
        None
    }
}

/// Links that `loggp` shares, because they carry less than the elements behind them can send. Those
/// out of a cluster of elements count as one.
#[derive(Clone, Debug)]
pub enum Trunks {
    /// Each cluster has so many consecutive elements.
    Even { elements: u32, bandwidth: Bandwidth },
    /// The cluster of each element, and the bandwidth of each cluster.
    Listed {
        clusters: Vec<u32>,
        bandwidths: Vec<Bandwidth>,
    },
    /// Each element's own, of which it has so many.
    EndLinks { links: u32 },
}
