//! A window's group, name, hints, attributes and error handler.

use xsim_binding::{
    AttributeValue, Call, ErrhandlerHandle, GroupHandle, InfoHandle, Out, Text, TextOut, WinHandle,
    consts,
};

use super::window::{Flavor, Window, resolve};
use crate::info::{self, Info};
use crate::{ErrorTarget, Result, attribute, errhandler, group};

/// The standard's hints and their defaults. They can be read back, and hardly change anything.
const HINTS: [(&str, &str); 6] = [
    ("no_locks", "false"),
    ("accumulate_ordering", "rar,raw,war,waw"),
    ("accumulate_ops", "same_op_no_op"),
    ("same_size", "false"),
    ("same_disp_unit", "false"),
    ("alloc_shared_noncontig", "false"),
];

impl Window {
    pub(super) fn take_hints(&self, hints: &Info) {
        for (key, value) in hints.entries() {
            if HINTS.iter().any(|&(known, _)| known == key) {
                self.hints.borrow_mut().set(key, value);
            }
        }
    }

    fn predefined_attribute(&self, key: i32) -> Option<AttributeValue> {
        let region = self.regions[self.comm.rank().index()];
        Some(match key {
            consts::WIN_BASE => AttributeValue::Pointer(region.base),
            consts::WIN_SIZE => AttributeValue::Aint(region.size),
            consts::WIN_DISP_UNIT => {
                AttributeValue::Int(region.unit.try_into().unwrap_or(consts::UNDEFINED))
            }
            consts::WIN_MODEL => AttributeValue::Int(consts::WIN_UNIFIED),
            consts::WIN_CREATE_FLAVOR => AttributeValue::Int(match self.flavor {
                Flavor::Created => consts::WIN_FLAVOR_CREATE,
                Flavor::Allocated { .. } => consts::WIN_FLAVOR_ALLOCATE,
                Flavor::Shared(_) => consts::WIN_FLAVOR_SHARED,
                Flavor::Dynamic => consts::WIN_FLAVOR_DYNAMIC,
            }),
            _ => return None,
        })
    }
}

pub fn get_group(win: WinHandle, members: Out<GroupHandle>) -> Result<()> {
    members.set(group::register(resolve(win)?.comm.group().clone()));
    Ok(())
}

pub fn set_name(win: WinHandle, name: Text) -> Result<()> {
    resolve(win)?.name.replace(name.to_string());
    Ok(())
}

pub fn get_name(win: WinHandle, name: TextOut, length: Out<i32>) -> Result<()> {
    let window = resolve(win)?;
    length.set(name.set(&window.name.borrow(), consts::MAX_OBJECT_NAME as usize) as i32);
    Ok(())
}

pub fn set_info(win: WinHandle, hints: InfoHandle) -> Result<()> {
    resolve(win)?.take_hints(&info::read(hints)?);
    Ok(())
}

pub fn get_info(win: WinHandle, used: Out<InfoHandle>) -> Result<()> {
    let (window, mut hints) = (resolve(win)?, Info::default());
    for (key, default) in HINTS {
        hints.set(key, window.hints.borrow().get(key).unwrap_or(default));
    }
    used.set(info::register(hints));
    Ok(())
}

pub fn set_attr(win: WinHandle, key: i32, value: AttributeValue) -> Result<()> {
    resolve(win)?;
    attribute::set(win, key, value)
}

pub fn get_attr(
    win: WinHandle,
    key: i32,
    value: Out<AttributeValue>,
    flag: Out<bool>,
) -> Result<()> {
    let found = match resolve(win)?.predefined_attribute(key) {
        None => attribute::get(win, key)?,
        predefined => predefined,
    };
    attribute::report(found, value, flag);
    Ok(())
}

pub fn delete_attr(win: WinHandle, key: i32) -> Result<()> {
    resolve(win)?;
    attribute::delete(win, key)
}

fn error_target(win: WinHandle) -> Result<ErrorTarget> {
    resolve(win).map(|_| ErrorTarget::Win(win))
}

pub fn set_errhandler(win: WinHandle, handler: ErrhandlerHandle) -> Result<()> {
    errhandler::set(error_target(win)?, handler)
}

pub fn get_errhandler(win: WinHandle, handler: Out<ErrhandlerHandle>) -> Result<()> {
    handler.set(errhandler::get(error_target(win)?));
    Ok(())
}

pub fn call_errhandler(win: WinHandle, code: i32) -> Result<()> {
    errhandler::invoke(error_target(win)?, Call::WinCallErrhandler, code);
    Ok(())
}
