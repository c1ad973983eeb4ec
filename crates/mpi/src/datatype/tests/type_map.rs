//! Datatypes as the standard defines them: a list of every element. Extents follow MPICH.

use xsim_binding::{NamedType, consts};

/// Sizes, which are also the alignments.
pub const ELEMENTS: [(NamedType, i64); 4] = [
    (NamedType::Char, 1),
    (NamedType::Short, 2),
    (NamedType::Int, 4),
    (NamedType::Double, 8),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Element {
    pub offset: i64,
    pub named: NamedType,
    pub size: i64,
}

#[derive(Clone, Debug)]
pub struct TypeMap {
    pub elements: Vec<Element>,
    pub lower: i64,
    pub upper: i64,
    pub alignment: i64,
}

impl TypeMap {
    pub fn element((named, size): (NamedType, i64)) -> TypeMap {
        let offset = 0;
        TypeMap {
            elements: vec![Element {
                offset,
                named,
                size,
            }],
            lower: 0,
            upper: size,
            alignment: size,
        }
    }

    pub fn extent(&self) -> i64 {
        self.upper - self.lower
    }

    /// Each part at its offset.
    pub fn of<'a>(parts: impl IntoIterator<Item = (i64, &'a TypeMap)>) -> TypeMap {
        let parts = Vec::from_iter(parts);
        let moved = |&(by, part): &(i64, &'a TypeMap)| {
            part.elements.iter().map(move |element| Element {
                offset: element.offset + by,
                ..*element
            })
        };
        TypeMap {
            elements: parts.iter().flat_map(moved).collect(),
            lower: parts.iter().map(|(at, p)| at + p.lower).min().unwrap_or(0),
            upper: parts.iter().map(|(at, p)| at + p.upper).max().unwrap_or(0),
            alignment: parts.iter().map(|(_, p)| p.alignment).max().unwrap_or(1),
        }
    }

    /// `count` copies from `offset` on, an extent apart.
    pub fn block(&self, offset: i64, count: i64) -> impl Iterator<Item = (i64, &TypeMap)> {
        (0..count).map(move |copy| (offset + copy * self.extent(), self))
    }

    pub fn resized(self, lower: i64, extent: i64) -> TypeMap {
        TypeMap {
            lower,
            upper: lower + extent,
            ..self
        }
    }

    pub fn padded(mut self) -> TypeMap {
        while self.extent() > 0 && self.extent() % self.alignment != 0 {
            self.upper += 1;
        }
        self
    }

    /// The items of an array whose index in every dimension is `chosen(dimension, index)`.
    pub fn array(&self, sizes: &[i64], order: i32, chosen: impl Fn(usize, i64) -> bool) -> TypeMap {
        let items: i64 = sizes.iter().product();
        let is_chosen = |&item: &i64| {
            (0..sizes.len()).all(|d| {
                let faster = match order {
                    consts::ORDER_C => &sizes[d + 1..],
                    _ => &sizes[..d],
                };
                chosen(d, item / faster.iter().product::<i64>() % sizes[d])
            })
        };
        let parts = (0..items).filter(is_chosen);
        TypeMap::of(parts.map(|item| (item * self.extent(), self)))
            .resized(0, items * self.extent())
    }

    /// The offset of every byte, in packed order.
    pub fn bytes(&self) -> Vec<i64> {
        let bytes = |element: &Element| element.offset..element.offset + element.size;
        self.elements.iter().flat_map(bytes).collect()
    }
}
