//! The `MPI_Info_` functions.

use xsim_binding::{Address, InfoHandle, Out, Text, TextOut, consts};

use super::{Handles, Info, edit, inspect, register};
use crate::{Error, Result, state};

fn checked_key(key: Text) -> Result<String> {
    let (key, limit) = (key.to_string(), consts::MAX_INFO_KEY as usize);
    if !(1..=limit).contains(&key.len()) {
        let detail = format!("an info key has 1 to {limit} characters, not {}", key.len());
        return Err(Error::new(consts::ERR_INFO_KEY, detail));
    }
    Ok(key)
}

/// Sets `flag` to whether the key is there.
fn look_up(info: InfoHandle, key: Text, flag: Out<bool>) -> Result<Option<String>> {
    let key = checked_key(key)?;
    let value = inspect(info, |info| info.get(&key).map(String::from))?;
    flag.set(value.is_some());
    Ok(value)
}

fn checked_length(length: i32) -> Result<usize> {
    usize::try_from(length)
        .map_err(|_| Error::new(consts::ERR_ARG, format!("the length {length} is negative")))
}

pub fn create(info: Out<InfoHandle>) -> Result<()> {
    info.set(register(Info::default()));
    Ok(())
}

pub fn dup(info: InfoHandle, copy: Out<InfoHandle>) -> Result<()> {
    copy.set(register(inspect(info, Info::clone)?));
    Ok(())
}

pub fn free(info: Out<InfoHandle>) -> Result<()> {
    edit(info.get(), |_| ())?;
    state::local(|handles: &mut Handles| handles.remove(info.get()));
    info.set(InfoHandle::NULL);
    Ok(())
}

pub fn set(info: InfoHandle, key: Text, value: Text) -> Result<()> {
    let (key, text, limit) = (
        checked_key(key)?,
        value.to_string(),
        consts::MAX_INFO_VAL as usize,
    );
    if value.is_null() || text.len() > limit {
        let detail = format!("an info value is a string of at most {limit} characters");
        return Err(Error::new(consts::ERR_INFO_VALUE, detail));
    }
    edit(info, |info| info.set(&key, &text))
}

pub fn delete(info: InfoHandle, key: Text) -> Result<()> {
    let key = checked_key(key)?;
    edit(info, |Info(entries)| {
        let position = entries.iter().position(|(held, _)| *held == key);
        position.map(|position| drop(entries.remove(position)))
    })?
    .ok_or_else(|| {
        Error::new(
            consts::ERR_INFO_NOKEY,
            format!("the info object has no key {key:?}"),
        )
    })
}

pub fn get(
    info: InfoHandle,
    key: Text,
    length: i32,
    value: TextOut,
    flag: Out<bool>,
) -> Result<()> {
    let length = checked_length(length)?;
    if let Some(text) = look_up(info, key, flag)? {
        value.set(&text, length + 1);
    }
    Ok(())
}

pub fn get_string(
    info: InfoHandle,
    key: Text,
    room: Out<i32>,
    value: TextOut,
    flag: Out<bool>,
) -> Result<()> {
    let capacity = checked_length(room.get())?;
    if let Some(text) = look_up(info, key, flag)? {
        if capacity > 0 {
            value.set(&text, capacity + 1 - value.terminator());
        }
        room.set((text.len() + value.terminator()) as i32);
    }
    Ok(())
}

pub fn get_valuelen(info: InfoHandle, key: Text, length: Out<i32>, flag: Out<bool>) -> Result<()> {
    if let Some(text) = look_up(info, key, flag)? {
        length.set(text.len() as i32);
    }
    Ok(())
}

pub fn get_nkeys(info: InfoHandle, count: Out<i32>) -> Result<()> {
    count.set(inspect(info, |Info(entries)| entries.len() as i32)?);
    Ok(())
}

pub fn get_nthkey(info: InfoHandle, position: i32, key: TextOut) -> Result<()> {
    let entry = inspect(info, |Info(entries)| {
        entries.get(usize::try_from(position).ok()?).cloned()
    })?;
    let (text, _) = entry.ok_or_else(|| {
        Error::new(
            consts::ERR_ARG,
            format!("the info object has no key number {position}"),
        )
    })?;
    key.set(&text, consts::MAX_INFO_KEY as usize + 1);
    Ok(())
}

pub fn create_env(_argc: i32, _argv: Address, info: Out<InfoHandle>) -> Result<()> {
    dup(InfoHandle::ENV, info)
}
