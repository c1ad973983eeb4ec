//! The arguments that a derived datatype was made from, and the layout that they describe.

use std::sync::Arc;

use xsim_binding::{NamedType, consts, host};

use super::arrays::{Darray, Subarray};
use super::layout::{Assembly, Bounds, Layout, product};
use super::{Datatype, check_count};
use crate::{Error, Result};

/// What strides and displacements are counted in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unit {
    Extents,
    Bytes,
}

pub enum Recipe {
    Anonymous,
    Dup(Datatype),
    Contiguous(i64, Datatype),
    Vector {
        count: i64,
        length: i64,
        stride: i64,
        unit: Unit,
        old: Datatype,
    },
    Indexed {
        lengths: Vec<i64>,
        displacements: Vec<i64>,
        unit: Unit,
        old: Datatype,
    },
    IndexedBlock {
        length: i64,
        displacements: Vec<i64>,
        unit: Unit,
        old: Datatype,
    },
    Struct {
        lengths: Vec<i64>,
        displacements: Vec<i64>,
        types: Vec<Datatype>,
    },
    Subarray(Box<Subarray>, Datatype),
    Darray(Box<Darray>, Datatype),
    Resized {
        lower: i64,
        extent: i64,
        old: Datatype,
    },
    /// A Fortran kind, which stands for a predefined type.
    Kind {
        combiner: i32,
        precision: i32,
        range: i32,
        stands_for: Datatype,
    },
}

impl Unit {
    pub fn new(in_bytes: bool) -> Unit {
        if in_bytes { Unit::Bytes } else { Unit::Extents }
    }

    fn bytes(self, amount: i64, old: &Layout) -> Result<i64> {
        match self {
            Unit::Extents => product(amount, old.extent()),
            Unit::Bytes => Ok(amount),
        }
    }
}

impl Recipe {
    /// `of` gives the layouts of the ingredients, which differ between memory and some files.
    pub fn layout(&self, of: &dyn Fn(&Datatype) -> Result<Arc<Layout>>) -> Result<Arc<Layout>> {
        let layout = match self {
            Recipe::Anonymous => Err(Error::new(consts::ERR_TYPE, "the datatype is internal")),
            Recipe::Dup(old) => of(old),
            Recipe::Kind { stands_for, .. } => of(stands_for),
            Recipe::Contiguous(count, old) => Layout::contiguous(check_count(*count)?, &of(old)?),
            Recipe::Vector {
                count,
                length,
                stride,
                unit,
                old,
            } => {
                let (count, length, old) = (check_count(*count)?, check_length(*length)?, of(old)?);
                let stride = if count > 1 { *stride } else { 0 };
                let block = Layout::contiguous(length, &old)?;
                Layout::repeat(count, unit.bytes(stride, &old)?, &block)
            }
            Recipe::Indexed {
                lengths,
                displacements,
                unit,
                old,
            } => blocks(lengths.iter().copied(), displacements, *unit, &of(old)?),
            Recipe::IndexedBlock {
                length,
                displacements,
                unit,
                old,
            } => blocks(std::iter::repeat(*length), displacements, *unit, &of(old)?),
            Recipe::Struct {
                lengths,
                displacements,
                types,
            } => members(lengths, displacements, types, of),
            Recipe::Subarray(array, old) => array.layout(of(old)?),
            Recipe::Darray(array, old) => array.layout(of(old)?),
            Recipe::Resized { lower, extent, old } => {
                Arc::unwrap_or_clone(of(old)?).resize(*lower, *extent)
            }
        };
        if host::STANDARD_EXTENTS {
            layout?.padded()
        } else {
            layout
        }
    }
}

fn check_length(length: i64) -> Result<i64> {
    if length < 0 {
        let detail = format!("the block length {length} is negative");
        return Err(Error::new(consts::ERR_ARG, detail));
    }
    Ok(length)
}

fn blocks(
    lengths: impl Iterator<Item = i64>,
    displacements: &[i64],
    unit: Unit,
    old: &Arc<Layout>,
) -> Result<Arc<Layout>> {
    let mut blocks = Assembly::new();
    for (length, &displacement) in lengths.zip(displacements) {
        blocks.add(unit.bytes(displacement, old)?, check_length(length)?, old)?;
    }
    Ok(Arc::new(blocks.finish()))
}

fn members(
    lengths: &[i64],
    displacements: &[i64],
    types: &[Datatype],
    of: &dyn Fn(&Datatype) -> Result<Arc<Layout>>,
) -> Result<Arc<Layout>> {
    let mut members = Assembly::new();
    let (mut lower, mut upper, mut first, mut mixed) = (None, None, None, false);
    for ((&length, &at), member) in lengths.iter().zip(displacements).zip(types) {
        match member.named() {
            Some(NamedType::Lb) => lower = Some(at.min(lower.unwrap_or(at))),
            Some(NamedType::Ub) => upper = upper.max(Some(at)),
            _ => {
                mixed |= *first.get_or_insert(member.handle) != member.handle;
                members.add(at, check_length(length)?, &of(member)?)?;
            }
        }
    }
    let mut layout = Arc::new(members.finish());
    if mixed || host::release().pads_every_struct() {
        layout = layout.padded()?;
    }
    if lower.is_none() && upper.is_none() {
        return Ok(layout);
    }
    let bounds = Bounds::new(
        lower.unwrap_or(layout.bounds.lower),
        upper.unwrap_or(layout.bounds.upper),
    )?;
    Arc::unwrap_or_clone(layout).resize(bounds.lower, bounds.length())
}
