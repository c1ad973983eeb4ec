//! The functions on keys.

use xsim_binding::{Address, AttributeValue, CopyAttribute, DeleteAttribute, Handle, Out, consts};

use super::Cache;
use super::keyval::Keyval;
use crate::{Result, state};

pub fn create_keyval<H: Handle>(
    copy: CopyAttribute,
    delete: DeleteAttribute,
    key: Out<i32>,
    extra_state: Address,
) -> Result<()> {
    let keyval = Keyval {
        kind: H::KIND,
        copy,
        delete,
        extra_state,
    };
    key.set(state::local(|cache: &mut Cache| {
        cache.keyvals.create(keyval)
    }));
    Ok(())
}

pub fn free_keyval<H: Handle>(key: Out<i32>) -> Result<()> {
    state::local(|cache: &mut Cache| cache.keyvals.free(H::KIND, key.get()))?;
    key.set(consts::KEYVAL_INVALID);
    Ok(())
}

/// Stores the result of a look-up as the `get_attr` functions do.
pub fn report(found: Option<AttributeValue>, value: Out<AttributeValue>, flag: Out<bool>) {
    flag.set(found.is_some());
    if let Some(found) = found {
        value.set(found);
    }
}
