//! Datatypes for Fortran's kinds, as gfortran selects them.

use xsim_binding::{DatatypeHandle, NamedType, Out, consts};

use super::recipe::Recipe;
use super::table::{self, Table};
use super::{Datatype, predefined};
use crate::{Error, Result, state};

/// Each kind's decimal precision and exponent range, narrowest first.
const FLOATS: [(i32, i32); 4] = [(6, 37), (15, 307), (18, 4931), (33, 4931)];
const INTEGERS: [(i32, i32); 4] = [(0, 2), (0, 4), (0, 9), (0, 18)];

fn types_of(combiner: i32) -> ([(i32, i32); 4], [NamedType; 4]) {
    use NamedType as T;
    match combiner {
        consts::COMBINER_F90_REAL => (FLOATS, [T::Real4, T::Real8, T::LongDouble, T::Real16]),
        consts::COMBINER_F90_COMPLEX => (
            FLOATS,
            [
                T::Complex8,
                T::Complex16,
                T::CLongDoubleComplex,
                T::Complex32,
            ],
        ),
        _ => (
            INTEGERS,
            [T::Integer1, T::Integer2, T::Integer4, T::Integer8],
        ),
    }
}

/// The same arguments give the same handle. `MPI_UNDEFINED` is negative, so it asks for nothing.
fn select(combiner: i32, precision: i32, range: i32, new: Out<DatatypeHandle>) -> Result<()> {
    let key = [combiner, precision, range];
    if let Some(known) = state::local(|table: &mut Table| table.kinds.get(&key).copied()) {
        new.set(known);
        return Ok(());
    }
    if precision == consts::UNDEFINED && range == consts::UNDEFINED {
        let detail = "neither a precision nor a range is given";
        return Err(Error::new(consts::ERR_ARG, detail));
    }
    let (limits, types) = types_of(combiner);
    let Some(kind) = limits.iter().position(|l| precision <= l.0 && range <= l.1) else {
        let digits = precision.max(0);
        let detail = format!("no supported kind has precision {digits} and range {range}");
        return Err(Error::new(consts::ERR_ARG, detail));
    };
    let recipe = Recipe::Kind {
        combiner,
        precision,
        range,
        stands_for: types[kind].into(),
    };
    let layout = predefined::layout(types[kind]).clone();
    let handle = table::insert(Datatype::derive(layout, recipe, false, true));
    state::local(|table: &mut Table| table.kinds.insert(key, handle));
    new.set(handle);
    Ok(())
}

pub fn real(precision: i32, range: i32, new: Out<DatatypeHandle>) -> Result<()> {
    select(consts::COMBINER_F90_REAL, precision, range, new)
}

pub fn complex(precision: i32, range: i32, new: Out<DatatypeHandle>) -> Result<()> {
    select(consts::COMBINER_F90_COMPLEX, precision, range, new)
}

pub fn integer(range: i32, new: Out<DatatypeHandle>) -> Result<()> {
    select(consts::COMBINER_F90_INTEGER, consts::UNDEFINED, range, new)
}

pub fn match_size(class: i32, size: i32, matched: Out<DatatypeHandle>) -> Result<()> {
    let (combiner, name) = match class {
        consts::TYPECLASS_REAL => (consts::COMBINER_F90_REAL, "real"),
        consts::TYPECLASS_COMPLEX => (consts::COMBINER_F90_COMPLEX, "complex"),
        consts::TYPECLASS_INTEGER => (consts::COMBINER_F90_INTEGER, "integer"),
        _ => {
            let detail = format!("{class} is not a type class");
            return Err(Error::new(consts::ERR_ARG, detail));
        }
    };
    // Of the two kinds that take 16 bytes, REAL*16 is the later.
    let mut types = types_of(combiner).1.into_iter();
    let named = types.rfind(|&named| i32::from(predefined::size(named)) == size);
    let missing = || Error::new(consts::ERR_ARG, format!("no {name} type has {size} bytes"));
    matched.set(named.ok_or_else(missing)?.into());
    Ok(())
}
