//! Whether a datatype may describe a file: its blocks must go forwards from offset zero.

use xsim_binding::consts;

use crate::datatype::layout::{Layout, Shape};
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Order {
    Apart,
    Overlapping,
    Backwards,
}

/// What is known of some blocks, taken in packed order.
#[derive(Clone, Copy)]
struct Blocks {
    order: Order,
    last_start: i64,
    end: i64,
}

impl Blocks {
    fn of(layout: &Layout) -> Blocks {
        let single = Blocks {
            order: Order::Apart,
            last_start: layout.true_bounds.lower,
            end: layout.true_bounds.upper,
        };
        match &layout.shape {
            Shape::Repeat {
                count,
                stride,
                child,
            } if !layout.dense => Blocks::of_copies(child, 0, *count, *stride),
            Shape::Pieces(pieces) if !layout.dense => {
                let mut so_far: Option<Blocks> = None;
                for piece in pieces.iter() {
                    let child = &piece.child;
                    let mut next =
                        Blocks::of_copies(child, piece.offset, piece.count, child.extent());
                    if let Some(before) = so_far {
                        let start = piece.offset + child.true_bounds.lower;
                        next.order = next.order.max(before.followed_at(start));
                    }
                    so_far = Some(next);
                }
                so_far.unwrap_or(single)
            }
            _ => single,
        }
    }

    fn of_copies(child: &Layout, offset: i64, count: i64, stride: i64) -> Blocks {
        let (one, last) = (Blocks::of(child), offset + (count - 1) * stride);
        let is_one_block = child.dense && stride == child.size;
        Blocks {
            order: match count {
                1 => one.order,
                _ => one.followed_at(child.true_bounds.lower + stride),
            },
            last_start: one.last_start + if is_one_block { offset } else { last },
            end: one.end + last,
        }
    }

    fn followed_at(self, start: i64) -> Order {
        self.order.max(match start {
            _ if start < self.last_start => Order::Backwards,
            _ if start < self.end => Order::Overlapping,
            _ => Order::Apart,
        })
    }
}

/// Blocks may overlap in a file that is only read.
pub fn check(layout: &Layout, role: &str, writable: bool) -> Result<()> {
    let problem = match Blocks::of(layout).order {
        _ if layout.true_bounds.lower < 0 => "has a negative displacement",
        Order::Backwards => "has displacements that decrease",
        Order::Overlapping if writable => "overlaps itself, and the file is open for writing",
        _ => return Ok(()),
    };
    Err(Error::new(consts::ERR_IO, format!("the {role} {problem}")))
}
