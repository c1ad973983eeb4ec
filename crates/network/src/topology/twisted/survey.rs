//! No formula gives a twisted torus's diameter or mean distance, so breadth-first searches do.

use super::TwistedTorus;
use crate::topology::Survey;

/// A torus up to this size is searched from every element.
const MOST_EXACT: u32 = 8192;
/// A larger one is searched from as many as this number of visits allows.
const SAMPLED_VISITS: u32 = 1 << 23;
const MOST_SAMPLES: u32 = 64;
/// Its multiples, modulo one, spread evenly and fall in step with no dimension.
const GOLDEN_RATIO: f64 = 1.618_033_988_749_895;

pub(super) fn survey(torus: &TwistedTorus) -> Survey {
    let elements = torus.elements;
    let exact = elements <= MOST_EXACT;
    let searches: Vec<_> = if exact {
        let table: Vec<Vec<_>> = (0..elements)
            .map(|e| torus.neighbours(e).collect())
            .collect();
        let neighbours = |element: u32| table[element as usize].iter().copied();
        (0..elements)
            .map(|source| distances_from(source, elements, neighbours))
            .collect()
    } else {
        let search = |index| {
            let source = (f64::from(index) * GOLDEN_RATIO).fract() * f64::from(elements);
            distances_from(source as u32, elements, |element| torus.neighbours(element))
        };
        (0..SAMPLED_VISITS.div_ceil(elements).min(MOST_SAMPLES))
            .map(search)
            .collect()
    };
    let total_hops: f64 = searches.iter().map(|search| search.1 as f64).sum();
    Survey {
        routers: 0,
        links: links(torus),
        diameter: searches.iter().fold(0, |most, search| most.max(search.0)),
        mean_hops: total_hops / searches.len() as f64 / f64::from((elements - 1).max(1)),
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
fn distances_from<I: Iterator<Item = u32>>(
    source: u32,
    elements: u32,
    neighbours: impl Fn(u32) -> I,
) -> (u64, u64) {
    let mut seen = vec![0u64; elements.div_ceil(u64::BITS) as usize];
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
            let ends = neighbours(element).filter(|&end| is_new(end));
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
