//! Committing, duplicating and freeing datatypes, and the names and attributes that they carry.

use xsim_binding::{AttributeValue, DatatypeHandle, Out, Text, TextOut, consts};

use super::recipe::Recipe;
use super::table::{self, Table};
use super::{Datatype, resolve};
use crate::{Error, Result, attribute, state};

pub fn commit(datatype: Out<DatatypeHandle>) -> Result<()> {
    if let Some(derived) = resolve(datatype.get())?.derived {
        derived.committed.set(true);
    }
    Ok(())
}

pub fn dup(original: DatatypeHandle, new: Out<DatatypeHandle>) -> Result<()> {
    let old = resolve(original)?;
    let (layout, committed) = (old.layout().clone(), old.is_committed());
    let copy = table::insert(Datatype::derive(layout, Recipe::Dup(old), false, committed));
    let copied = attribute::copy_all(original, copy).inspect_err(|_| table::remove(copy));
    new.set(copied.as_ref().map_or(DatatypeHandle::NULL, |()| copy));
    copied
}

pub fn free(datatype: Out<DatatypeHandle>) -> Result<()> {
    let handle = datatype.get();
    if resolve(handle)?.is_predefined() {
        let detail = "a predefined datatype cannot be freed";
        return Err(Error::new(consts::ERR_TYPE, detail));
    }
    attribute::delete_all(handle)?;
    table::remove(handle);
    datatype.set(DatatypeHandle::NULL);
    Ok(())
}

pub fn set_name(datatype: DatatypeHandle, name: Text) -> Result<()> {
    resolve(datatype)?;
    state::local(|table: &mut Table| table.names.insert(datatype, name.to_string()));
    Ok(())
}

pub fn get_name(datatype: DatatypeHandle, name: TextOut, length: Out<i32>) -> Result<()> {
    let original = resolve(datatype)?.named().map_or("", |named| named.name());
    let given = state::local_if_used(|table: &mut Table| table.names.get(&datatype).cloned());
    let text = given.flatten().unwrap_or_else(|| original.into());
    length.set(name.set(&text, consts::MAX_OBJECT_NAME as usize) as i32);
    Ok(())
}

pub fn set_attribute(datatype: DatatypeHandle, key: i32, value: AttributeValue) -> Result<()> {
    resolve(datatype)?;
    attribute::set(datatype, key, value)
}

pub fn get_attribute(
    datatype: DatatypeHandle,
    key: i32,
    value: Out<AttributeValue>,
    flag: Out<bool>,
) -> Result<()> {
    resolve(datatype)?;
    attribute::report(attribute::get(datatype, key)?, value, flag);
    Ok(())
}

pub fn delete_attribute(datatype: DatatypeHandle, key: i32) -> Result<()> {
    resolve(datatype)?;
    attribute::delete(datatype, key)
}
