//! No formula gives a twisted torus's diameter or mean distance, so breadth-first searches do.

use super::TwistedTorus;
use crate::topology::Survey;

/// Elements to visit over all the searches. That is every pair in a torus of up to 8,192.
const VISITS: u32 = 1 << 26;
/// Its multiples, modulo one, spread evenly and fall in step with no dimension.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

pub(super) fn survey(torus: &TwistedTorus) -> Survey {
    let elements = torus.elements;
    let sources = (VISITS / elements).clamp(1, elements);
    let exact = sources == elements;
    let sampled = |index| ((f64::from(index) * GOLDEN_RATIO).fract() * f64::from(elements)) as u32;
    let (mut diameter, mut total_hops) = (0, 0.0);
    for index in 0..sources {
        let (farthest, hops) = distances_from(torus, if exact { index } else { sampled(index) });
        diameter = diameter.max(farthest);
        total_hops += hops as f64;
    }
    Survey {
        routers: 0,
        links: links(torus),
        diameter,
        mean_hops: total_hops / f64::from(sources) / f64::from((elements - 1).max(1)),
        exact,
    }
}

pub(super) fn links(torus: &TwistedTorus) -> u64 {
    let mut ends = Vec::new();
    let to_higher_elements = |element| {
        ends.clear();
        ends.extend(torus.neighbours(element).filter(|&end| end > element));
        ends.sort_unstable();
        ends.dedup();
        ends.len() as u64
    };
    (0..torus.elements).map(to_higher_elements).sum()
}

/// The largest distance from `source`, and the sum of them all.
fn distances_from(torus: &TwistedTorus, source: u32) -> (u64, u64) {
    let mut seen = vec![0u64; torus.elements.div_ceil(u64::BITS) as usize];
    let mut is_new = |element: u32| {
        let (word, bit) = (
            &mut seen[(element / u64::BITS) as usize],
            1 << (element % u64::BITS),
        );
        std::mem::replace(word, *word | bit) & bit == 0
    };
    is_new(source);
    let (mut frontier, mut next) = (vec![source], Vec::new());
    let (mut distance, mut total) = (0, 0);
    loop {
        for element in frontier.drain(..) {
            let ends = torus.neighbours(element).filter(|&end| is_new(end));
            ends.for_each(|end| next.push(end));
        }
        if next.is_empty() {
            return (distance, total);
        }
        distance += 1;
        total += distance * next.len() as u64;
        std::mem::swap(&mut frontier, &mut next);
    }
}
