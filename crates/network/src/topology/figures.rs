//! What `xsim topo` says of a topology.

use crate::Bandwidth;

/// The elements from which the way to the gateway is measured. A larger level is sampled.
const MOST_MEASURED: u32 = 1 << 18;
/// Its multiples, modulo one, spread evenly and fall in step with no dimension.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

/// The size and the distances of a topology, or of a whole network.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Survey {
    /// Vertices that hold no element. Rings, meshes and tori have none.
    pub routers: u64,
    /// A link that works both ways counts once.
    pub links: u64,
    pub diameter: u64,
    /// Over ordered pairs of different elements; zero if there is only one.
    pub mean_hops: f64,
    pub precision: Precision,
}

/// How far distances can be trusted, from the best to the worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precision {
    #[default]
    Exact,
    /// The mean comes from a sample, and the greatest is a lower bound.
    Sampled,
    /// Some searches of the sample were given up, so the mean is a lower bound too.
    Bounded,
}

/// The hops out through a gateway and in through another, over all elements.
#[derive(Clone, Copy, Debug, Default)]
pub struct GatewayHops {
    pub most: u64,
    pub mean: f64,
    pub precision: Precision,
}

impl GatewayHops {
    /// `hops` gives an element's way out and its way in.
    pub(super) fn measure(elements: u32, hops: impl Fn(u32) -> [u32; 2]) -> GatewayHops {
        let (count, is_whole) = (elements.min(MOST_MEASURED), elements <= MOST_MEASURED);
        let (mut most_out, mut most_in, mut total) = (0, 0, 0);
        for index in 0..count {
            let element = match is_whole {
                true => index,
                false => scattered(index, elements),
            };
            let [out, back] = hops(element).map(u64::from);
            (most_out, most_in) = (most_out.max(out), most_in.max(back));
            total += out + back;
        }
        GatewayHops {
            most: most_out + most_in,
            mean: total as f64 / f64::from(count),
            precision: match is_whole {
                true => Precision::Exact,
                false => Precision::Sampled,
            },
        }
    }

    /// Where every element is so far from the gateway.
    pub(super) fn all_at(hops: u32) -> GatewayHops {
        GatewayHops::measure(1, |_| [hops; 2])
    }
}

/// What one half of the elements can send to the other, over the links of the narrowest cut.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bisection {
    pub bytes_per_second: f64,
    /// If not, this is the figure of one cut, and another may be narrower.
    pub exact: bool,
}

impl Bisection {
    pub(super) fn of_links(links: u64, bandwidth: Bandwidth) -> Option<Bisection> {
        Some(Bisection {
            bytes_per_second: links as f64 * bandwidth.bytes_per_second(),
            exact: true,
        })
    }
}

/// The mean over ordered pairs of different elements, from the sum over them.
pub(super) fn mean_over_pairs(total_hops: u128, elements: u32) -> f64 {
    let pairs = u64::from(elements) * u64::from(elements - 1);
    total_hops as f64 / pairs.max(1) as f64
}

/// Member `index` of a sample of the numbers below `count`.
pub(super) fn scattered(index: u32, count: u32) -> u32 {
    ((f64::from(index) * GOLDEN_RATIO).fract() * f64::from(count)) as u32
}
