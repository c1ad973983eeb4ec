//! Finds the datatype for `MPI_MINLOC` and `MPI_MAXLOC` of a value and an index.

use super::predefined::{Form, form};
use super::resolve;
use crate::Result;
use xsim_binding::{DatatypeHandle, NamedType, Out};

/// Only the named pairs are known. MPI allows a null handle for any other.
pub fn get_value_index(
    value: DatatypeHandle,
    index: DatatypeHandle,
    pair: Out<DatatypeHandle>,
) -> Result<()> {
    resolve(value)?;
    resolve(index)?;
    let wanted = value.named().zip(index.named());
    let wanted = wanted.map(|(value, index)| Form::Pair(value, index));
    let found = NamedType::ALL
        .iter()
        .find(|&&named| Some(form(named)) == wanted);
    pair.set(found.map_or(DatatypeHandle::NULL, |named| named.handle()));
    Ok(())
}
