//! Attribute values, which one language may store and another read, and their callbacks.

use crate::abi::RawHandle;
use crate::callback::{Callback, Convention, callback_types, invoke};
use crate::handle::Handle;
use crate::view::{Address, Element, Form, narrow_or_wide};
use parking_lot::Mutex;
use std::collections::BTreeMap;

/// C reads the integers through a pointer, and Fortran reads a pointer as an integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AttributeValue {
    /// Stored by C; also `MPI_WIN_BASE`.
    Pointer(usize),
    /// Stored by `MPI_ATTR_PUT` in Fortran; also most predefined attributes.
    Int(i32),
    /// Stored by the newer Fortran calls; also `MPI_WIN_SIZE`.
    Aint(i64),
}

/// An address that holds `value` for good. Its low bytes come first, so it serves as an `int *`.
fn lasting(value: i64) -> i64 {
    static VALUES: Mutex<BTreeMap<i64, &i64>> = Mutex::new(BTreeMap::new());
    let mut values = VALUES.lock();
    let place = values
        .entry(value)
        .or_insert_with(|| Box::leak(Box::new(value)));
    std::ptr::from_ref(*place) as i64
}

impl Element for AttributeValue {
    fn bytes(form: Form) -> usize {
        narrow_or_wide(form)
    }

    fn decode(stored: i64, form: Form) -> AttributeValue {
        match form {
            Form::Narrow => AttributeValue::Int(stored as i32),
            Form::AddressKind => AttributeValue::Aint(stored),
            _ => AttributeValue::Pointer(stored as usize),
        }
    }

    fn encode(self, form: Form) -> i64 {
        let integer = match self {
            AttributeValue::Pointer(address) => return address as i64,
            AttributeValue::Int(integer) => integer.into(),
            AttributeValue::Aint(integer) => integer,
        };
        if form == Form::Plain {
            lasting(integer)
        } else {
            integer
        }
    }
}

impl AttributeValue {
    /// MPICH's `MPIR_Attr_type`, which its proxies take beside the value.
    fn proxy_type(self) -> i32 {
        match self {
            AttributeValue::Pointer(_) => 0,
            AttributeValue::Aint(_) => 1,
            AttributeValue::Int(_) => 3,
        }
    }
}

/// How a callback takes `value` and returns its copy. A proxy has it in the form that stored it.
fn value_form(convention: Convention, value: AttributeValue) -> Form {
    match convention {
        Convention::Proxy(_) => match value {
            AttributeValue::Pointer(_) => Form::Plain,
            AttributeValue::Int(_) => Form::Narrow,
            AttributeValue::Aint(_) => Form::AddressKind,
        },
        Convention::Fortran => Form::AddressKind,
        Convention::FortranInteger => Form::Narrow,
        _ => Form::Plain,
    }
}

callback_types! {
    /// A key's copy function. Null copies nothing.
    CopyAttribute;
    /// A key's delete function. Null does nothing.
    DeleteAttribute;
}

impl CopyAttribute {
    /// The value for the copy of `object`, if it gets one; or the application's error code.
    pub fn call<H: Handle>(
        self,
        object: H,
        mut keyval: i32,
        extra_state: Address,
        value: AttributeValue,
    ) -> Result<Option<AttributeValue>, i32> {
        if self.is_null() {
            return Ok(None);
        }
        let (function, convention) = (self.0.address, self.0.convention());
        let form = value_form(convention, value);
        let (mut extra, mut old) = (extra_state.0, value.encode(form));
        let (mut new, mut flag, mut code) = (0, 0, 0);
        match convention {
            Convention::Proxy(proxy) => {
                code = invoke!(proxy, (
                    function => usize, object.to_c() => RawHandle, keyval => i32, extra => usize,
                    value.proxy_type() => i32, old => i64, &mut new => *mut i64,
                    &mut flag => *mut i32
                ) -> i32);
            }
            Convention::C | Convention::LargeCount => {
                code = invoke!(function, (
                    object.to_c() => RawHandle, keyval => i32, extra => usize, old => i64,
                    &mut new => *mut i64, &mut flag => *mut i32
                ) -> i32);
            }
            Convention::Fortran | Convention::FortranInteger => invoke!(function, (
                &mut object.to_fortran() => *mut i32, &mut keyval => *mut i32,
                &mut extra => *mut usize, &mut old => *mut i64, &mut new => *mut i64,
                &mut flag => *mut i32, &mut code => *mut i32
            )),
        }
        match (code, flag) {
            (0, 0) => Ok(None),
            (0, _) if new == value.encode(form) => Ok(Some(value)),
            (0, _) => Ok(Some(AttributeValue::decode(new, form))),
            _ => Err(code),
        }
    }
}

impl DeleteAttribute {
    /// Fails with the application's error code.
    pub fn call<H: Handle>(
        self,
        object: H,
        mut keyval: i32,
        value: AttributeValue,
        extra_state: Address,
    ) -> Result<(), i32> {
        if self.is_null() {
            return Ok(());
        }
        let (function, convention) = (self.0.address, self.0.convention());
        let (mut extra, mut old) = (extra_state.0, value.encode(value_form(convention, value)));
        let mut code = 0;
        match convention {
            Convention::Proxy(proxy) => {
                code = invoke!(proxy, (
                    function => usize, object.to_c() => RawHandle, keyval => i32,
                    value.proxy_type() => i32, old => i64, extra => usize
                ) -> i32);
            }
            Convention::C | Convention::LargeCount => {
                code = invoke!(function, (
                    object.to_c() => RawHandle, keyval => i32, old => i64, extra => usize
                ) -> i32);
            }
            Convention::Fortran | Convention::FortranInteger => invoke!(function, (
                &mut object.to_fortran() => *mut i32, &mut keyval => *mut i32,
                &mut old => *mut i64, &mut extra => *mut usize, &mut code => *mut i32
            )),
        }
        if code == 0 { Ok(()) } else { Err(code) }
    }
}
