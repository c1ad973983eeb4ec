//! Random nests of constructors, each built as a datatype and as a type map.

use super::type_map::{ELEMENTS, TypeMap};
use crate::datatype::Datatype;
use crate::datatype::arrays::{Darray, Subarray};
use crate::datatype::recipe::{Recipe, Unit};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use xsim_binding::consts;

/// A length and a displacement.
type Block = (i64, i64);

#[derive(Clone, Debug)]
pub enum Nest {
    Element(usize),
    Around(Constructor, Box<Nest>),
    /// A `char` comes first, since MPICH pads only the structs whose members differ.
    Struct(Block, Vec<(Block, Nest)>),
}

#[derive(Clone, Debug)]
pub enum Constructor {
    Contiguous(i64),
    /// A count, the length and the stride, and whether that is in bytes.
    Vector(i64, Block, bool),
    Indexed(Vec<Block>, bool),
    Resized(i64, i64),
    /// For each dimension: the items before, in and after the subarray.
    Subarray(Vec<[i64; 3]>, i32),
    /// For each dimension: its size, its processes, the rank's place among them, and the length of
    /// a cyclic block, or zero for one block each.
    Darray(Vec<[i64; 4]>, i32),
}

fn constructor() -> impl Strategy<Value = Constructor> {
    let order = || select(&[consts::ORDER_C, consts::ORDER_FORTRAN][..]);
    let spread = (1..7_i64, 1..4_i64, 0..6_i64, 0..3_i64)
        .prop_map(|(size, processes, place, block)| [size, processes, place % processes, block]);
    prop_oneof![
        (0..4_i64).prop_map(Constructor::Contiguous),
        (0..4_i64, block(), any::<bool>()).prop_map(|(n, b, u)| Constructor::Vector(n, b, u)),
        (vec(block(), 0..4), any::<bool>()).prop_map(|(b, u)| Constructor::Indexed(b, u)),
        (-8..8_i64, -8..24_i64).prop_map(|(lower, extent)| Constructor::Resized(lower, extent)),
        (vec([0..2_i64, 1..3, 0..2], 1..4), order()).prop_map(|(d, o)| Constructor::Subarray(d, o)),
        (vec(spread, 1..3), order()).prop_map(|(d, o)| Constructor::Darray(d, o)),
    ]
}

/// Small displacements are common, so that blocks often touch.
fn block() -> impl Strategy<Value = Block> {
    (0..4_i64, prop_oneof![0..5_i64, -20..20_i64])
}

pub fn nest() -> impl Strategy<Value = Nest> {
    let element = (0..ELEMENTS.len()).prop_map(Nest::Element);
    element.prop_recursive(3, 64, 2, |inner| {
        let members = vec((block(), inner.clone()), 1..4);
        prop_oneof![
            5 => (constructor(), inner).prop_map(|(how, old)| Nest::Around(how, Box::new(old))),
            1 => (block(), members).prop_map(|(first, rest)| Nest::Struct(first, rest)),
        ]
    })
}

impl Nest {
    pub fn build(&self) -> (Datatype, TypeMap) {
        let (recipe, map) = match self {
            Nest::Element(i) => return (ELEMENTS[*i].0.into(), TypeMap::element(ELEMENTS[*i])),
            Nest::Around(constructor, old) => {
                let (old, map) = old.build();
                (constructor.recipe(old), constructor.map(map))
            }
            Nest::Struct(first, rest) => structure(*first, rest),
        };
        let layout = recipe.layout(&|part| Ok(part.layout().clone()));
        (Datatype::anonymous(layout.unwrap()), map)
    }
}

fn structure(first: Block, rest: &[(Block, Nest)]) -> (Recipe, TypeMap) {
    let members = [&[(first, Nest::Element(0))], rest].concat();
    let (lengths, displacements): (Vec<_>, Vec<_>) = members.iter().map(|(b, _)| *b).unzip();
    let (types, maps): (Vec<_>, Vec<_>) = members.iter().map(|(_, nest)| nest.build()).unzip();
    let whole =
        TypeMap::of((0..maps.len()).flat_map(|i| maps[i].block(displacements[i], lengths[i])));
    let is_mixed = rest
        .iter()
        .any(|(_, nest)| !matches!(nest, Nest::Element(0)));
    let recipe = Recipe::Struct {
        lengths,
        displacements,
        types,
    };
    (recipe, if is_mixed { whole.padded() } else { whole })
}

impl Constructor {
    fn recipe(&self, old: Datatype) -> Recipe {
        match *self {
            Constructor::Contiguous(count) => Recipe::Contiguous(count, old),
            Constructor::Vector(count, (length, stride), in_bytes) => Recipe::Vector {
                count,
                length,
                stride,
                unit: Unit::new(in_bytes),
                old,
            },
            Constructor::Indexed(ref blocks, in_bytes) => Recipe::Indexed {
                lengths: blocks.iter().map(|block| block.0).collect(),
                displacements: blocks.iter().map(|block| block.1).collect(),
                unit: Unit::new(in_bytes),
                old,
            },
            Constructor::Resized(lower, extent) => Recipe::Resized { lower, extent, old },
            Constructor::Subarray(ref dimensions, order) => {
                let array = Subarray {
                    sizes: dimensions.iter().map(|d| d.iter().sum()).collect(),
                    subsizes: dimensions.iter().map(|d| d[1]).collect(),
                    starts: dimensions.iter().map(|d| d[0]).collect(),
                    order,
                };
                Recipe::Subarray(Box::new(array), old)
            }
            Constructor::Darray(ref dimensions, order) => {
                let distribution = |&[.., block]: &[i64; 4]| match block {
                    0 => (consts::DISTRIBUTE_BLOCK, consts::DISTRIBUTE_DFLT_DARG),
                    _ => (consts::DISTRIBUTE_CYCLIC, block as i32),
                };
                let (distributions, arguments) = dimensions.iter().map(distribution).unzip();
                let array = Darray {
                    size: dimensions.iter().map(|d| d[1] as i32).product(),
                    rank: dimensions.iter().fold(0, |rank, d| rank * d[1] + d[2]) as i32,
                    sizes: dimensions.iter().map(|d| d[0]).collect(),
                    distributions,
                    arguments,
                    grid: dimensions.iter().map(|d| d[1] as i32).collect(),
                    order,
                };
                Recipe::Darray(Box::new(array), old)
            }
        }
    }

    fn map(&self, old: TypeMap) -> TypeMap {
        let bytes = |amount, in_bytes| {
            if in_bytes {
                amount
            } else {
                amount * old.extent()
            }
        };
        match *self {
            Constructor::Contiguous(count) => TypeMap::of(old.block(0, count)),
            Constructor::Vector(count, (length, stride), in_bytes) => {
                let block = TypeMap::of(old.block(0, length));
                TypeMap::of((0..count).map(|i| (bytes(i * stride, in_bytes), &block)))
            }
            Constructor::Indexed(ref blocks, in_bytes) => {
                let place = |&(length, at): &Block| old.block(bytes(at, in_bytes), length);
                TypeMap::of(blocks.iter().flat_map(place))
            }
            Constructor::Resized(lower, extent) => old.resized(lower, extent),
            Constructor::Subarray(ref dimensions, order) => {
                let sizes = Vec::from_iter(dimensions.iter().map(|d| d.iter().sum()));
                old.array(&sizes, order, |d, index| {
                    let [before, inside, _] = dimensions[d];
                    (before..before + inside).contains(&index)
                })
            }
            Constructor::Darray(ref dimensions, order) => {
                let sizes = Vec::from_iter(dimensions.iter().map(|d| d[0]));
                old.array(&sizes, order, |d, index| match dimensions[d] {
                    [size, processes, place, 0] => index / ((size - 1) / processes + 1) == place,
                    [_, processes, place, block] => index / block % processes == place,
                })
            }
        }
    }
}
