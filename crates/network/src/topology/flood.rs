//! Breadth-first searches from many vertices at once, each with a bit of its own.

/// The sources of one flood.
pub(super) const SOURCES: usize = u64::BITS as usize;

/// Tells `reach` each vertex, a distance above zero, and how many of `sources` are that far from it.
/// Returns the number of links that it followed.
pub(super) fn flood<I: Iterator<Item = u32>>(
    sources: &[u32],
    vertices: u32,
    neighbours: impl Fn(u32) -> I,
    mut reach: impl FnMut(u32, u64, u64),
) -> u64 {
    let (mut seen, mut arriving) = (vec![0u64; vertices as usize], vec![0; vertices as usize]);
    let mut frontier = Vec::from_iter((0..).zip(sources).map(|(bit, &at)| (at, 1u64 << bit)));
    for &(source, bit) in &frontier {
        seen[source as usize] |= bit;
    }
    let (mut next, mut distance, mut followed) = (Vec::new(), 0, 0);
    while !frontier.is_empty() {
        distance += 1;
        for (vertex, bits) in frontier.drain(..) {
            for end in neighbours(vertex) {
                followed += 1;
                let new = bits & !seen[end as usize];
                if new != 0 {
                    next.extend((arriving[end as usize] == 0).then_some(end));
                    arriving[end as usize] |= new;
                    seen[end as usize] |= new;
                }
            }
        }
        for vertex in next.drain(..) {
            let bits = std::mem::take(&mut arriving[vertex as usize]);
            reach(vertex, distance, bits.count_ones().into());
            frontier.push((vertex, bits));
        }
    }
    followed
}
