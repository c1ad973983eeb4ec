//! Attributes that a rank caches on its communicators, datatypes and windows.
//!
//! The functions here take any kind of handle, and leave it to the caller to check it.

mod calls;
mod keyval;

use std::collections::BTreeMap;

use xsim_binding::{AttributeValue, Handle};

pub use calls::*;
use keyval::Keyvals;

use crate::{Error, Result, state};

#[derive(Default)]
struct Cache {
    keyvals: Keyvals,
    /// Keys and values, in the order they were set, by the kind and index of a handle.
    attributes: BTreeMap<(u8, u32), Vec<(i32, AttributeValue)>>,
}

fn owner<H: Handle>(object: H) -> (u8, u32) {
    (H::KIND as u8, object.index())
}

impl Cache {
    fn of(&self, object: impl Handle) -> &[(i32, AttributeValue)] {
        self.attributes
            .get(&owner(object))
            .map_or(&[], Vec::as_slice)
    }

    fn store(&mut self, object: impl Handle, key: i32, value: AttributeValue) {
        let attributes = self.attributes.entry(owner(object)).or_default();
        if let Some((_, old)) = attributes.iter_mut().find(|(held, _)| *held == key) {
            *old = value;
        } else {
            attributes.push((key, value));
            self.keyvals.attach(key);
        }
    }

    fn remove(&mut self, object: impl Handle, key: i32) {
        let Some(attributes) = self.attributes.get_mut(&owner(object)) else {
            return;
        };
        if let Some(position) = attributes.iter().rposition(|&(held, _)| held == key) {
            attributes.remove(position);
            self.keyvals.detach(key);
        }
        if attributes.is_empty() {
            self.attributes.remove(&owner(object));
        }
    }
}

pub fn get<H: Handle>(object: H, key: i32) -> Result<Option<AttributeValue>> {
    state::local(|cache: &mut Cache| {
        cache.keyvals.get(H::KIND, key)?;
        let found = cache.of(object).iter().find(|&&(held, _)| held == key);
        Ok(found.map(|&(_, value)| value))
    })
}

pub fn set<H: Handle>(object: H, key: i32, value: AttributeValue) -> Result<()> {
    run_destructor(object, key)?;
    state::local(|cache: &mut Cache| {
        cache.keyvals.get(H::KIND, key)?;
        cache.store(object, key, value);
        Ok(())
    })
}

pub fn delete<H: Handle>(object: H, key: i32) -> Result<()> {
    run_destructor(object, key)?;
    state::local(|cache: &mut Cache| cache.remove(object, key));
    Ok(())
}

/// Deletes the newest first. Call it before freeing `object`, which must stay if this fails.
pub fn delete_all<H: Handle>(object: H) -> Result<()> {
    let newest = || state::local_if_used(|cache: &mut Cache| cache.of(object).last().copied());
    while let Some((key, _)) = newest().flatten() {
        delete(object, key)?;
    }
    Ok(())
}

/// Gives `copy` what the keys' copy functions choose. If one fails, `copy` is left with nothing.
pub fn copy_all<H: Handle>(original: H, copy: H) -> Result<()> {
    let attributes = state::local_if_used(|cache: &mut Cache| cache.of(original).to_vec());
    let copied = attributes
        .into_iter()
        .flatten()
        .try_for_each(|(key, _)| copy_one(original, copy, key));
    if copied.is_err() {
        for (key, _) in state::local(|cache: &mut Cache| cache.of(copy).to_vec()) {
            // The copy function's error is the one to report.
            run_destructor(copy, key).ok();
            state::local(|cache: &mut Cache| cache.remove(copy, key));
        }
    }
    copied
}

fn copy_one<H: Handle>(original: H, copy: H, key: i32) -> Result<()> {
    // An earlier copy function may have deleted this attribute.
    let Ok(Some(value)) = get(original, key) else {
        return Ok(());
    };
    let keyval = state::local(|cache: &mut Cache| cache.keyvals.get(H::KIND, key))?;
    let copied = xsim_engine::timer::as_application(|| {
        keyval.copy.call(original, key, keyval.extra_state, value)
    })
    .map_err(|code| {
        Error::new(
            code,
            format!("an attribute's copy function returned {code}"),
        )
    })?;
    copied.map_or(Ok(()), |value| set(copy, key, value))
}

fn run_destructor<H: Handle>(object: H, key: i32) -> Result<()> {
    let Some(value) = get(object, key)? else {
        return Ok(());
    };
    let keyval = state::local(|cache: &mut Cache| cache.keyvals.get(H::KIND, key))?;
    xsim_engine::timer::as_application(|| {
        keyval.delete.call(object, key, value, keyval.extra_state)
    })
    .map_err(|code| {
        Error::new(
            code,
            format!("an attribute's delete function returned {code}"),
        )
    })
}
