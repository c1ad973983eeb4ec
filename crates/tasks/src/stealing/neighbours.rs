use crate::workload::draw_below;
use xsim_pdes::RandomStream;

/// Which nodes an idle node asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    /// Those with the nearest numbers, on both sides, wrapping around.
    Static,
    /// Others each time.
    Random,
}

impl Choice {
    /// Puts `count` different nodes, none of them `node`, in `chosen`. There must be that many.
    pub(super) fn choose(
        self,
        node: u32,
        nodes: u32,
        count: u32,
        stream: &mut RandomStream,
        chosen: &mut Vec<u32>,
    ) {
        let wrapped = |number: u32, size: u32| {
            if number >= size {
                number - size
            } else {
                number
            }
        };
        let others = nodes - 1;
        let first = match self {
            Choice::Static => others - count.div_ceil(2),
            Choice::Random => draw_below(others.into(), stream) as u32,
        };
        // One from each of `count` arcs of a circle that is turned at random: all are equally likely.
        let (arc, longer_arcs) = match self {
            Choice::Static => (1, 0),
            Choice::Random => (others / count, others % count),
        };
        chosen.clear();
        chosen.extend((0..count).map(|index| {
            let start = first + index * arc + index.min(longer_arcs);
            let length = arc + u32::from(index < longer_arcs);
            let other = wrapped(start + draw_below(length.into(), stream) as u32, others);
            wrapped(node + 1 + other, nodes)
        }));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use xsim_pdes::random_stream;

    #[test]
    fn static_neighbours_lie_on_both_sides() {
        let mut chosen = Vec::new();
        Choice::Static.choose(1, 10, 5, &mut random_stream(1, 1), &mut chosen);
        assert_eq!(chosen, [8, 9, 0, 2, 3]);
    }

    #[test]
    fn random_neighbours_differ_and_are_equally_likely() {
        let (mut stream, mut chosen, mut times) = (random_stream(1, 1), Vec::new(), [0u32; 8]);
        for _ in 0..7000 {
            Choice::Random.choose(2, 8, 3, &mut stream, &mut chosen);
            assert!(chosen[0] != chosen[1] && chosen[1] != chosen[2] && chosen[0] != chosen[2]);
            chosen.iter().for_each(|&node| times[node as usize] += 1);
        }
        let expected = |node| if node == 2 { 0..=0 } else { 2850..=3150 };
        assert!(
            (0..8).all(|node| expected(node).contains(&times[node])),
            "{times:?}"
        );
    }
}
