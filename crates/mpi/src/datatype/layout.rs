//! Where a datatype's bytes lie: a tree as large as the constructors' arguments, never flattened.

use std::sync::Arc;

use xsim_binding::{NamedType, consts, host};

use crate::{Error, Result};

#[derive(Clone, Debug)]
pub struct Layout {
    /// Bytes of data, which is also the packed length.
    pub size: i64,
    /// Entries in the type map.
    pub elements: i64,
    /// The bounds that space out consecutive copies.
    pub bounds: Bounds,
    /// The bounds were set, here or in a part, rather than found from the data.
    pub resized: bool,
    /// The first and the past-the-last byte of data.
    pub true_bounds: Bounds,
    pub alignment: u8,
    /// The data is one run in memory, in packed order.
    pub dense: bool,
    /// The one predefined type that all the data has.
    pub element: Option<NamedType>,
    pub shape: Shape,
}

/// Parts that hold no data are left out, so every child has a positive size.
#[derive(Clone, Debug)]
pub enum Shape {
    Leaf,
    Repeat {
        count: i64,
        stride: i64,
        child: Arc<Layout>,
    },
    Pieces(Arc<[Piece]>),
}

/// `count` copies of `child`, an extent apart.
#[derive(Debug)]
pub struct Piece {
    pub offset: i64,
    pub count: i64,
    /// Packed bytes before this piece.
    pub start: i64,
    /// The piece's length if it is a short run that starts at `offset`, and otherwise zero.
    pub run: u32,
    pub child: Arc<Layout>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bounds {
    pub lower: i64,
    pub upper: i64,
}

pub fn too_large() -> Error {
    Error::new(
        consts::ERR_COUNT,
        "the datatype's size or extent does not fit in 63 bits",
    )
}

pub fn product(a: i64, b: i64) -> Result<i64> {
    a.checked_mul(b).ok_or_else(too_large)
}

pub fn sum(a: i64, b: i64) -> Result<i64> {
    a.checked_add(b).ok_or_else(too_large)
}

impl Bounds {
    pub fn new(lower: i64, upper: i64) -> Result<Bounds> {
        upper.checked_sub(lower).ok_or_else(too_large)?;
        Ok(Bounds { lower, upper })
    }

    pub fn length(self) -> i64 {
        self.upper - self.lower
    }

    /// The bounds of `count` (at least one) copies, the first at `offset`.
    pub fn spread(self, offset: i64, count: i64, stride: i64) -> Result<Bounds> {
        let last = sum(offset, product(count - 1, stride)?)?;
        Bounds::new(
            sum(self.lower, offset.min(last))?,
            sum(self.upper, offset.max(last))?,
        )
    }

    fn including(self, other: Option<Bounds>) -> Result<Bounds> {
        let other = other.unwrap_or(self);
        Bounds::new(self.lower.min(other.lower), self.upper.max(other.upper))
    }
}

impl Layout {
    pub fn leaf(element: Option<NamedType>, size: i64, alignment: u8) -> Layout {
        let bounds = Bounds {
            lower: 0,
            upper: size,
        };
        Layout {
            size,
            elements: size.min(1),
            bounds,
            resized: false,
            true_bounds: bounds,
            alignment,
            dense: true,
            element,
            shape: Shape::Leaf,
        }
    }

    pub fn empty() -> Layout {
        Layout::leaf(None, 0, 1)
    }

    #[inline]
    pub fn extent(&self) -> i64 {
        self.bounds.length()
    }

    /// Whether `count` consecutive copies are one run in memory.
    #[inline]
    pub fn is_contiguous(&self, count: i64) -> bool {
        self.dense && (count <= 1 || self.extent() == self.size)
    }

    pub fn contiguous(count: i64, child: &Arc<Layout>) -> Result<Arc<Layout>> {
        Layout::repeat(count, child.extent(), child)
    }

    pub fn repeat(count: i64, stride: i64, child: &Arc<Layout>) -> Result<Arc<Layout>> {
        match count {
            0 => return Ok(Arc::new(Layout::empty())),
            1 => return Ok(child.clone()),
            _ => {}
        }
        let bounds = child.bounds.spread(0, count, stride)?;
        if child.size == 0 {
            return Ok(child.with_bounds(bounds));
        }
        Ok(Arc::new(Layout {
            size: product(count, child.size)?,
            elements: product(count, child.elements)?,
            bounds,
            resized: child.resized,
            true_bounds: child.true_bounds.spread(0, count, stride)?,
            alignment: child.alignment,
            dense: child.dense && stride == child.size,
            element: child.element,
            shape: Shape::Repeat {
                count,
                stride,
                child: child.clone(),
            },
        }))
    }

    fn with_bounds(&self, bounds: Bounds) -> Arc<Layout> {
        Arc::new(Layout {
            bounds,
            ..self.clone()
        })
    }

    pub fn resize(self, lower: i64, extent: i64) -> Result<Arc<Layout>> {
        Ok(Arc::new(Layout {
            bounds: Bounds::new(lower, sum(lower, extent)?)?,
            resized: true,
            ..self
        }))
    }

    /// Rounds the extent up to the strictest alignment of an element, as C pads a struct.
    pub fn padded(self: Arc<Self>) -> Result<Arc<Layout>> {
        let (extent, alignment) = (self.extent(), i64::from(self.alignment));
        if extent <= 0 || extent % alignment == 0 || (host::STANDARD_EXTENTS && self.resized) {
            return Ok(self);
        }
        let upper = sum(self.bounds.upper, alignment - extent % alignment)?;
        Ok(self.with_bounds(Bounds::new(self.bounds.lower, upper)?))
    }
}

/// Builds a layout from blocks at arbitrary offsets.
pub struct Assembly {
    whole: Layout,
    bounds: Option<Bounds>,
    pieces: Vec<Piece>,
}

impl Assembly {
    pub fn new() -> Assembly {
        Assembly {
            whole: Layout::empty(),
            bounds: None,
            pieces: Vec::new(),
        }
    }

    pub fn add(&mut self, offset: i64, count: i64, child: &Arc<Layout>) -> Result<()> {
        if count == 0 {
            return Ok(());
        }
        let (whole, extent) = (&mut self.whole, child.extent());
        let bounds = child.bounds.spread(offset, count, extent)?;
        self.bounds = match (whole.resized, child.resized) {
            (true, false) if host::STANDARD_EXTENTS => self.bounds,
            (false, true) if host::STANDARD_EXTENTS => Some(bounds),
            _ => Some(bounds.including(self.bounds)?),
        };
        whole.resized |= child.resized;
        whole.alignment = whole.alignment.max(child.alignment);
        if child.size == 0 {
            return Ok(());
        }

        let start = whole.size;
        let data = child.true_bounds.spread(offset, count, extent)?;
        let earlier = (start > 0).then_some(whole.true_bounds);
        whole.dense &= child.is_contiguous(count) && earlier.is_none_or(|e| e.upper == data.lower);
        whole.element = child
            .element
            .filter(|_| start == 0 || whole.element == child.element);
        whole.true_bounds = data.including(earlier)?;
        whole.size = sum(start, product(count, child.size)?)?;
        whole.elements += count * child.elements;

        match self.pieces.last_mut() {
            Some(last)
                if Arc::ptr_eq(&last.child, child)
                    && product(last.count, extent)
                        .and_then(|n| sum(last.offset, n))
                        .ok()
                        == Some(offset) =>
            {
                last.count += count;
            }
            _ => self.pieces.push(Piece {
                offset,
                count,
                start,
                run: 0,
                child: child.clone(),
            }),
        }
        Ok(())
    }

    pub fn finish(mut self) -> Layout {
        self.whole.bounds = self.bounds.unwrap_or_default();
        for piece in &mut self.pieces {
            let child = &piece.child;
            if child.is_contiguous(piece.count) && child.true_bounds.lower == 0 {
                piece.run = (piece.count * child.size).try_into().unwrap_or(0);
            }
        }
        if !self.pieces.is_empty() {
            self.whole.shape = Shape::Pieces(self.pieces.into());
        }
        self.whole
    }
}
