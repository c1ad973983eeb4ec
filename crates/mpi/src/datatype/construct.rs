//! The calls that make datatypes. `large` is true in their `_c` forms.

use xsim_binding::{Array, DatatypeHandle, Element, Out, consts};

use super::arrays::{Darray, Subarray};
use super::recipe::{Recipe, Unit};
use super::{Datatype, check_count, resolve, table};
use crate::{Error, Result};

type Counts = Array<i64>;
type NewType = Out<DatatypeHandle>;

fn publish(recipe: Recipe, large: bool, new: NewType) -> Result<()> {
    let layout = recipe.layout(&|old| Ok(old.layout().clone()))?;
    new.set(table::insert(Datatype::derive(
        layout, recipe, large, false,
    )));
    Ok(())
}

fn read<T: Element>(array: Array<T>, count: impl Into<i64>) -> Result<Vec<T>> {
    let count = check_count(count.into())?;
    if count > 0 && array.is_null() {
        let detail = format!("an array of {count} items is a null pointer");
        return Err(Error::new(consts::ERR_ARG, detail));
    }
    Ok(array.to_vec(count as usize))
}

fn check_dimensions(dimensions: i32) -> Result<()> {
    if dimensions < 1 {
        let detail = format!("an array cannot have {dimensions} dimensions");
        return Err(Error::new(consts::ERR_DIMS, detail));
    }
    Ok(())
}

pub fn contiguous(count: i64, old: DatatypeHandle, new: NewType, large: bool) -> Result<()> {
    publish(Recipe::Contiguous(count, resolve(old)?), large, new)
}

pub fn vector<const IN_BYTES: bool>(
    count: i64,
    length: i64,
    stride: i64,
    old: DatatypeHandle,
    new: NewType,
    large: bool,
) -> Result<()> {
    let recipe = Recipe::Vector {
        count,
        length,
        stride,
        unit: Unit::new(IN_BYTES),
        old: resolve(old)?,
    };
    publish(recipe, large, new)
}

pub fn indexed<const IN_BYTES: bool>(
    count: i64,
    lengths: Counts,
    displacements: Counts,
    old: DatatypeHandle,
    new: NewType,
    large: bool,
) -> Result<()> {
    let recipe = Recipe::Indexed {
        lengths: read(lengths, count)?,
        displacements: read(displacements, count)?,
        unit: Unit::new(IN_BYTES),
        old: resolve(old)?,
    };
    publish(recipe, large, new)
}

pub fn indexed_block<const IN_BYTES: bool>(
    count: i64,
    length: i64,
    displacements: Counts,
    old: DatatypeHandle,
    new: NewType,
    large: bool,
) -> Result<()> {
    let recipe = Recipe::IndexedBlock {
        length,
        displacements: read(displacements, count)?,
        unit: Unit::new(IN_BYTES),
        old: resolve(old)?,
    };
    publish(recipe, large, new)
}

pub fn structure(
    count: i64,
    lengths: Counts,
    displacements: Counts,
    types: Array<DatatypeHandle>,
    new: NewType,
    large: bool,
) -> Result<()> {
    let types = read(types, count)?.into_iter().map(resolve);
    let recipe = Recipe::Struct {
        lengths: read(lengths, count)?,
        displacements: read(displacements, count)?,
        types: types.collect::<Result<_>>()?,
    };
    publish(recipe, large, new)
}

pub fn subarray(
    dimensions: i32,
    sizes: Counts,
    subsizes: Counts,
    starts: Counts,
    order: i32,
    old: DatatypeHandle,
    new: NewType,
    large: bool,
) -> Result<()> {
    check_dimensions(dimensions)?;
    let array = Subarray {
        sizes: read(sizes, dimensions)?,
        subsizes: read(subsizes, dimensions)?,
        starts: read(starts, dimensions)?,
        order,
    };
    publish(Recipe::Subarray(array.into(), resolve(old)?), large, new)
}

pub fn darray(
    size: i32,
    rank: i32,
    dimensions: i32,
    sizes: Counts,
    distributions: Array<i32>,
    arguments: Array<i32>,
    grid: Array<i32>,
    order: i32,
    old: DatatypeHandle,
    new: NewType,
    large: bool,
) -> Result<()> {
    check_dimensions(dimensions)?;
    let array = Darray {
        size,
        rank,
        sizes: read(sizes, dimensions)?,
        distributions: read(distributions, dimensions)?,
        arguments: read(arguments, dimensions)?,
        grid: read(grid, dimensions)?,
        order,
    };
    publish(Recipe::Darray(array.into(), resolve(old)?), large, new)
}

pub fn resized(
    old: DatatypeHandle,
    lower: i64,
    extent: i64,
    new: NewType,
    large: bool,
) -> Result<()> {
    let old = resolve(old)?;
    publish(Recipe::Resized { lower, extent, old }, large, new)
}
