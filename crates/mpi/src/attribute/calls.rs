//! The functions on keys, and on the attributes of communicators.

use xsim_base::context;
use xsim_binding::{
    Address, AttributeValue, CommHandle, CopyAttribute, DeleteAttribute, Handle, Out, consts,
};

use super::Cache;
use super::keyval::Keyval;
use crate::{Result, comm, errhandler, state};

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

pub fn comm_set(comm: CommHandle, key: i32, value: AttributeValue) -> Result<()> {
    comm::resolve(comm)?;
    super::set(comm, key, value)
}

pub fn comm_get(
    comm: CommHandle,
    key: i32,
    value: Out<AttributeValue>,
    flag: Out<bool>,
) -> Result<()> {
    comm::resolve(comm)?;
    let found = match predefined(key) {
        Some(integer) => Some(AttributeValue::Int(integer)),
        None => super::get(comm, key)?,
    };
    report(found, value, flag);
    Ok(())
}

pub fn comm_delete(comm: CommHandle, key: i32) -> Result<()> {
    comm::resolve(comm)?;
    super::delete(comm, key)
}

/// As in MPICH, every communicator has these.
fn predefined(key: i32) -> Option<i32> {
    Some(match key {
        consts::TAG_UB => i32::MAX,
        consts::HOST => consts::PROC_NULL,
        consts::IO => consts::ANY_SOURCE,
        consts::WTIME_IS_GLOBAL => 1,
        consts::UNIVERSE_SIZE => context::world_size().cast_signed(),
        consts::LASTUSEDCODE => errhandler::last_used_code(),
        consts::APPNUM => 0,
        _ => return None,
    })
}
