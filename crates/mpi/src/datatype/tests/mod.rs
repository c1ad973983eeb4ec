//! Layouts against type maps that list every element.

mod random;
mod type_map;

use super::Datatype;
use super::layout::Layout;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use random::nest;
use type_map::TypeMap;

fn walked(layout: &Layout, skip: usize, take: usize) -> Vec<i64> {
    let mut bytes = Vec::new();
    layout.walk(skip as i64, take as i64, |runs| {
        bytes.extend(runs.offsets().flat_map(|start| start..start + runs.length));
    });
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(3000)
    })]

    #[test]
    fn sizes_and_bounds_are_the_type_maps(nest in nest()) {
        let (datatype, map) = nest.build();
        let (layout, bytes) = (datatype.layout(), map.bytes());
        assert_eq!(layout.size as usize, bytes.len());
        assert_eq!(layout.elements as usize, map.elements.len());
        assert_eq!((layout.bounds.lower, layout.bounds.upper), (map.lower, map.upper));
        assert_eq!(layout.dense, bytes.array_windows().all(|[a, b]| a + 1 == *b));
        if let Some((&lowest, &highest)) = bytes.iter().min().zip(bytes.iter().max()) {
            assert_eq!((layout.true_bounds.lower, layout.true_bounds.upper), (lowest, highest + 1));
        }
    }

    #[test]
    fn any_part_is_walked_in_packed_order(nest in nest(), count in 1..4_i64, ends: [Index; 2]) {
        let (datatype, map) = nest.build();
        let bytes = TypeMap::of(map.block(0, count)).bytes();
        assert_eq!(walked(datatype.layout(), 0, bytes.len()), bytes);
        let skip = ends[0].index(bytes.len() + 1);
        let take = ends[1].index(bytes.len() - skip + 1);
        assert_eq!(walked(datatype.layout(), skip, take), bytes[skip..][..take]);
    }

    #[test]
    fn the_signature_lists_the_elements(nest in nest(), count in 1..4_i64) {
        let (datatype, map) = nest.build();
        let mut signature = Vec::new();
        datatype.layout().signature(count, &mut |named, n| signature.extend((0..n).map(|_| named)));
        let elements = TypeMap::of(map.block(0, count)).elements;
        assert_eq!(signature, Vec::from_iter(elements.iter().map(|element| element.named)));
    }

    #[test]
    fn bytes_count_as_elements_only_where_one_ends(nest in nest(), cut: Index) {
        let (datatype, map) = nest.build();
        let mut ends = vec![0];
        for element in TypeMap::of(map.block(0, 2)).elements {
            ends.push(ends[ends.len() - 1] + element.size);
        }
        let bytes = cut.index(2 * datatype.size() as usize + 1) as i64;
        let elements = datatype.layout().convert(bytes, &|l| l.size, &|l| l.elements);
        assert_eq!(elements, ends.iter().position(|&end| end == bytes).map(|n| n as i64));
    }

    #[test]
    fn a_datatype_is_the_same_after_the_wire(nest in nest()) {
        let (datatype, map) = nest.build();
        let mut wire = Vec::new();
        datatype.serialize(&mut wire);
        let copy = Datatype::deserialize(&mut &wire[..]);
        let bytes = TypeMap::of(map.block(0, 2)).bytes();
        assert_eq!(walked(copy.layout(), 0, bytes.len()), bytes);
    }
}
