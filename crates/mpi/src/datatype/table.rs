//! Each rank's datatype handles.

use std::collections::BTreeMap;
use std::rc::Rc;

use xsim_binding::{DatatypeHandle, consts};

use super::Datatype;
use crate::state::{self, HandleTable};
use crate::{Error, Result};

#[derive(Default)]
pub struct Table {
    types: HandleTable<DatatypeHandle, Datatype>,
    /// Predefined types can be renamed too.
    pub names: BTreeMap<DatatypeHandle, String>,
    /// The Fortran kind types, by combiner, precision and range.
    pub kinds: BTreeMap<[i32; 3], DatatypeHandle>,
}

pub fn find(handle: DatatypeHandle) -> Result<Datatype> {
    let found = state::local_if_used(|table: &mut Table| table.types.get(handle).cloned());
    match found.flatten() {
        Some(datatype) => Ok(Datatype { handle, ..datatype }),
        None if handle == DatatypeHandle::NULL => Err(Error::new(
            consts::ERR_TYPE,
            "the datatype is MPI_DATATYPE_NULL",
        )),
        None => Err(Error::new(
            consts::ERR_TYPE,
            "the datatype handle is invalid or has been freed",
        )),
    }
}

pub fn insert(datatype: Datatype) -> DatatypeHandle {
    state::local(|table: &mut Table| table.types.insert(datatype))
}

pub fn remove(handle: DatatypeHandle) {
    state::local(|table: &mut Table| {
        table.names.remove(&handle);
        table.types.remove(handle)
    });
}

impl Datatype {
    /// A handle to give the application, which frees it unless the type is predefined.
    pub fn share(&self) -> DatatypeHandle {
        if self.is_predefined() {
            self.handle
        } else {
            insert(self.clone())
        }
    }

    /// Runs `action` with a handle for this type: the application's own, unless that has been freed.
    pub fn with_handle<R>(&self, action: impl FnOnce(DatatypeHandle) -> R) -> R {
        let Some(derived) = &self.derived else {
            return action(self.handle);
        };
        let current = find(self.handle).ok().and_then(|found| found.derived);
        if current.is_some_and(|current| Rc::ptr_eq(&current, derived)) {
            return action(self.handle);
        }
        let lent = insert(self.clone());
        let result = action(lent);
        remove(lent);
        result
    }
}
