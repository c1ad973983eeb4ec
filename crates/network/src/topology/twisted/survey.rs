//! No formula gives a twisted torus's diameter or mean distance, so searches do.

use super::{Dimension, TwistedTorus, search};
use crate::topology::figures::scattered;
use crate::topology::flood::{SOURCES, flood};
use crate::topology::{GatewayHops, Precision, Survey};
use rand_xoshiro::rand_core::RngCore;

/// A torus up to this size is searched from every element.
const MOST_EXACT: u32 = 8192;
/// A larger one is searched from as many as this number of visits to links allows.
const SAMPLED_VISITS: u64 = 1 << 25;
const MOST_SOURCES: u64 = 64;
/// Where that is none, so many pairs are measured, or as many as the effort allows.
const MOST_PAIRS: u32 = 1 << 14;
const EFFORT: u64 = 1 << 23;
const EFFORT_OF_A_PAIR: u64 = EFFORT / 32;

/// Some distances between different elements.
#[derive(Default)]
struct Tally {
    most: u64,
    total: f64,
    count: f64,
    precision: Precision,
}

impl Tally {
    fn add(&mut self, distance: u64, times: u64) {
        self.most = self.most.max(distance);
        self.total += (distance * times) as f64;
        self.count += times as f64;
    }

    fn mean(&self) -> f64 {
        self.total / self.count.max(1.0)
    }

    fn add_all_from(&mut self, torus: &TwistedTorus, source: u32) {
        let (neighbours, reach) = (|at| torus.neighbours(at), |_, far, n| self.add(far, n));
        flood(&[source], torus.elements, neighbours, reach);
    }

    /// Of random pairs, which all have the end `fixed` if that is given.
    fn of_pairs(torus: &TwistedTorus, fixed: Option<u32>) -> Tally {
        let mut random = xsim_pdes::random_stream(1, 0);
        let mut any = || (random.next_u64() % u64::from(torus.elements)) as u32;
        let (mut tally, mut spent) = (Tally::default(), 0);
        tally.precision = Precision::Sampled;
        while spent < EFFORT && tally.count < MOST_PAIRS.into() {
            let (from, mut effort) = (fixed.unwrap_or_else(&mut any), EFFORT_OF_A_PAIR);
            tally.add(search::at_least(torus, from, any(), &mut effort).into(), 1);
            spent += EFFORT_OF_A_PAIR - effort;
            if effort == 0 {
                tally.precision = Precision::Bounded;
            }
        }
        tally
    }
}

/// How many elements there is time to search from.
fn affordable_sources(torus: &TwistedTorus) -> u32 {
    let visits = u64::from(torus.elements) * 2 * torus.dimensions.len() as u64;
    (SAMPLED_VISITS / visits).min(MOST_SOURCES) as u32
}

pub(super) fn survey(torus: &TwistedTorus) -> Survey {
    let (elements, mut tally) = (torus.elements, Tally::default());
    if elements <= MOST_EXACT {
        let all = Vec::from_iter(0..elements);
        let table = Vec::from_iter(all.iter().map(|&at| Vec::from_iter(torus.neighbours(at))));
        let neighbours = |element: u32| table[element as usize].iter().copied();
        for sources in all.chunks(SOURCES) {
            flood(sources, elements, neighbours, |_, far, n| tally.add(far, n));
        }
    } else if affordable_sources(torus) > 0 {
        tally.precision = Precision::Sampled;
        for index in 0..affordable_sources(torus) {
            tally.add_all_from(torus, scattered(index, elements));
        }
    } else {
        tally = Tally::of_pairs(torus, None);
    }
    Survey {
        routers: 0,
        links: links(torus),
        diameter: tally.most,
        mean_hops: tally.mean(),
        precision: tally.precision,
    }
}

pub(super) fn gateway_hops(torus: &TwistedTorus) -> GatewayHops {
    let mut tally = Tally::default();
    if affordable_sources(torus) > 0 {
        tally.add(0, 1);
        tally.add_all_from(torus, 0);
    } else {
        tally = Tally::of_pairs(torus, Some(0));
    }
    GatewayHops {
        most: 2 * tally.most,
        mean: 2.0 * tally.mean(),
        precision: tally.precision,
    }
}

/// Those of the mesh, and those of each seam that join two elements which nothing else does.
pub(super) fn links(torus: &TwistedTorus) -> u64 {
    let size = |along: &Dimension| u64::from(along.axis.size());
    let lines = |along: &Dimension| u64::from(torus.elements) / size(along);
    let of_seam = |(index, along): (usize, &Dimension)| {
        let (target, shift) = (&torus.dimensions[along.target], u64::from(along.shift));
        if !along.wraps() {
            0
        } else if shift == 0 || along.target == index {
            lines(along) * u64::from(shift + 2 < size(along))
        } else if size(along) == 1 {
            // Every element is on the seam, whose links all run along the target.
            let is_circle = size(target) == 2 || target.wraps() && target.shift == 0;
            lines(target)
                * match shift.min(size(target) - shift) {
                    1 => u64::from(!is_circle),
                    step if 2 * step == size(target) => step,
                    _ => size(target),
                }
        } else if target.target == index && along.target < index {
            // Two seams that shift each other can both join the same two corners.
            let shifts = [along.shift, target.shift];
            let shared = [[1, 1], [target.last(), along.last()]].map(|both| both == shifts);
            lines(along) - lines(along) / size(target) * shared.map(u64::from).iter().sum::<u64>()
        } else {
            lines(along)
        }
    };
    let of_mesh = (torus.dimensions.iter()).map(|along| lines(along) * (size(along) - 1));
    (of_mesh.chain(torus.dimensions.iter().enumerate().map(of_seam))).sum()
}
