//! Visits any part of a layout in packed order, in time proportional to the part.

use xsim_binding::NamedType;

use super::layout::{Layout, Piece, Shape};
use super::predefined::{self, Form};

/// `count` runs of `length` bytes, `stride` apart.
#[derive(Clone, Copy, Debug)]
pub struct Runs {
    pub offset: i64,
    pub length: i64,
    pub count: i64,
    pub stride: i64,
}

impl Runs {
    #[inline]
    fn single(offset: i64, length: i64) -> Runs {
        Runs {
            offset,
            length,
            count: 1,
            stride: 0,
        }
    }

    pub fn offsets(self) -> impl Iterator<Item = i64> {
        (0..self.count).map(move |index| self.offset + index * self.stride)
    }
}

impl Layout {
    /// Visits `take` packed bytes, after the first `skip`, of consecutive copies of this layout.
    pub fn walk(&self, skip: i64, take: i64, mut visit: impl FnMut(Runs)) {
        if take > 0 {
            self.walk_copies(0, self.extent(), skip, take, &mut visit);
        }
    }

    #[inline(always)]
    fn walk_copies(
        &self,
        base: i64,
        stride: i64,
        skip: i64,
        take: i64,
        visit: &mut impl FnMut(Runs),
    ) {
        if self.dense && (stride == self.size || skip + take <= self.size) {
            visit(Runs::single(base + self.true_bounds.lower + skip, take));
        } else {
            self.walk_separate_copies(base, stride, skip, take, visit);
        }
    }

    fn walk_separate_copies(
        &self,
        base: i64,
        stride: i64,
        skip: i64,
        mut take: i64,
        visit: &mut impl FnMut(Runs),
    ) {
        let (mut index, within) = (skip / self.size, skip % self.size);
        if within > 0 {
            let part = take.min(self.size - within);
            self.walk_one(base + index * stride, within, part, visit);
            take -= part;
            index += 1;
        }
        let (whole, rest) = (take / self.size, take % self.size);
        if self.dense && whole > 0 {
            visit(Runs {
                offset: base + index * stride + self.true_bounds.lower,
                length: self.size,
                count: whole,
                stride,
            });
        } else {
            for copy in index..index + whole {
                self.walk_one(base + copy * stride, 0, self.size, visit);
            }
        }
        if rest > 0 {
            self.walk_one(base + (index + whole) * stride, 0, rest, visit);
        }
    }

    fn walk_one(&self, base: i64, skip: i64, mut take: i64, visit: &mut impl FnMut(Runs)) {
        match &self.shape {
            Shape::Repeat { stride, child, .. } if !self.dense => {
                child.walk_copies(base, *stride, skip, take, visit);
            }
            Shape::Pieces(pieces) if !self.dense => {
                let first = piece_holding(pieces, skip);
                let mut within = skip - pieces[first].start;
                for piece in &pieces[first..] {
                    let run = i64::from(piece.run);
                    if within == 0 && (1..take).contains(&run) {
                        visit(Runs::single(base + piece.offset, run));
                        take -= run;
                        continue;
                    }
                    let child = &*piece.child;
                    let part = take.min(piece.count * child.size - within);
                    child.walk_copies(base + piece.offset, child.extent(), within, part, visit);
                    take -= part;
                    within = 0;
                    if take == 0 {
                        break;
                    }
                }
            }
            _ => visit(Runs::single(base + self.true_bounds.lower + skip, take)),
        }
    }

    /// Visits the type signature of `count` copies, as stretches of one predefined type.
    pub fn signature(&self, count: i64, visit: &mut impl FnMut(NamedType, i64)) {
        let single = |named: &NamedType| !matches!(predefined::form(*named), Form::Pair(..));
        if let Some(named) = self.element.filter(single) {
            return visit(named, count * self.elements);
        }
        match &self.shape {
            Shape::Leaf => {}
            Shape::Repeat {
                count: inner,
                child,
                ..
            } => child.signature(count * inner, visit),
            Shape::Pieces(pieces) => {
                for _ in 0..count {
                    for piece in pieces.iter() {
                        piece.child.signature(piece.count, visit);
                    }
                }
            }
        }
    }

    /// Converts an amount of data from one measure to another, such as bytes to elements.
    /// None if the amount ends inside an element.
    pub fn convert(
        &self,
        amount: i64,
        from: &impl Fn(&Layout) -> i64,
        to: &impl Fn(&Layout) -> i64,
    ) -> Option<i64> {
        if self.size == 0 || amount == 0 {
            return (amount == 0).then_some(0);
        }
        let each = from(self);
        let mut total = (amount / each).checked_mul(to(self))?;
        let mut rest = amount % each;
        match &self.shape {
            Shape::Leaf => {}
            Shape::Repeat { child, .. } => {
                return total.checked_add(child.convert(rest, from, to)?);
            }
            Shape::Pieces(pieces) => {
                for piece in pieces.iter() {
                    if rest == 0 {
                        break;
                    }
                    let part = rest.min(piece.count * from(&piece.child));
                    total = total.checked_add(piece.child.convert(part, from, to)?)?;
                    rest -= part;
                }
            }
        }
        (rest == 0).then_some(total)
    }
}

#[inline]
fn piece_holding(pieces: &[Piece], packed: i64) -> usize {
    match packed {
        0 => 0,
        _ => pieces.partition_point(|piece| piece.start <= packed) - 1,
    }
}
