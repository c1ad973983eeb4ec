//! Outputs and arrays in the caller's memory.

use crate::handle::Handle;
use crate::{abi, consts};
use std::marker::PhantomData;

/// A choice buffer or other `void *`. `MPI_BOTTOM` is 0. Like [`Out`] and [`Array`], it stands for
/// the caller's promise that the memory is there, so a bare number cannot become one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(pub(crate) usize);

impl Address {
    pub const BOTTOM: Address = Address(0);
    pub const IN_PLACE: Address = Address(abi::IN_PLACE);

    /// # Safety
    /// If it is used as a buffer, the count and datatype that come with it describe valid memory.
    #[inline]
    pub const unsafe fn new(address: usize) -> Address {
        Address(address)
    }

    #[inline]
    pub const fn get(self) -> usize {
        self.0
    }

    #[inline]
    pub fn is_in_place(self) -> bool {
        self == Address::IN_PLACE
    }

    #[inline]
    pub fn is_null(self) -> bool {
        self.0 == 0
    }
}

/// How a value lies in the caller's memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// As the C type of the same width; a flag or logical as an `int`.
    Plain,
    /// In 32 bits: a count in an `int`, or a handle or attribute in a Fortran `INTEGER`.
    Narrow,
    /// An address cut to a Fortran `INTEGER`, so that differences are still right.
    LowHalf,
    /// An index that counts from 1.
    OneBased,
    /// An attribute in a Fortran `INTEGER(KIND=MPI_ADDRESS_KIND)`.
    AddressKind,
    /// Not at all: `MPI_UNWEIGHTED`, or an output that this language lacks.
    Absent,
}

/// # Safety
/// `address` must be readable for a `T`.
#[inline]
pub(crate) unsafe fn load<T>(address: usize) -> T {
    // SAFETY: the caller's promise.
    unsafe { (address as *const T).read_unaligned() }
}

/// # Safety
/// `address` must be writable for a `T`.
#[inline]
pub(crate) unsafe fn store<T>(address: usize, value: T) {
    // SAFETY: the caller's promise.
    unsafe { (address as *mut T).write_unaligned(value) }
}

/// A value that the caller holds as a signed integer of 4 or 8 bytes.
pub trait Element: Copy {
    fn bytes(form: Form) -> usize;
    fn decode(stored: i64, form: Form) -> Self;
    fn encode(self, form: Form) -> i64;
}

#[inline]
pub(crate) fn narrow_or_wide(form: Form) -> usize {
    match form {
        Form::Narrow | Form::LowHalf => 4,
        _ => 8,
    }
}

impl Element for i32 {
    #[inline]
    fn bytes(_: Form) -> usize {
        4
    }

    #[inline]
    fn decode(stored: i64, form: Form) -> i32 {
        stored as i32 - i32::from(form == Form::OneBased && stored > 0)
    }

    #[inline]
    fn encode(self, form: Form) -> i64 {
        i64::from(self) + i64::from(form == Form::OneBased && self >= 0)
    }
}

impl Element for i64 {
    #[inline]
    fn bytes(form: Form) -> usize {
        narrow_or_wide(form)
    }

    #[inline]
    fn decode(stored: i64, _: Form) -> i64 {
        stored
    }

    #[inline]
    fn encode(self, form: Form) -> i64 {
        match form {
            Form::Narrow => i32::try_from(self).unwrap_or(consts::UNDEFINED).into(),
            _ => self,
        }
    }
}

impl Element for bool {
    #[inline]
    fn bytes(_: Form) -> usize {
        4
    }

    #[inline]
    fn decode(stored: i64, _: Form) -> bool {
        stored != 0
    }

    #[inline]
    fn encode(self, _: Form) -> i64 {
        self.into()
    }
}

impl Element for Address {
    #[inline]
    fn bytes(form: Form) -> usize {
        narrow_or_wide(form)
    }

    #[inline]
    fn decode(stored: i64, _: Form) -> Address {
        Address(stored as usize)
    }

    #[inline]
    fn encode(self, _: Form) -> i64 {
        self.0 as i64
    }
}

impl<H: Handle> Element for H {
    #[inline]
    fn bytes(form: Form) -> usize {
        narrow_or_wide(form).min(abi::handle_bytes(H::KIND))
    }

    #[inline]
    fn decode(stored: i64, form: Form) -> H {
        match form {
            Form::Narrow => H::from_fortran(stored as i32),
            _ => H::from_c(stored as abi::RawHandle),
        }
    }

    #[inline]
    fn encode(self, form: Form) -> i64 {
        match form {
            Form::Narrow => self.to_fortran().into(),
            _ => self.to_c() as i64,
        }
    }
}

/// One of the caller's variables.
#[derive(Clone, Copy, Debug)]
pub struct Out<T> {
    address: usize,
    form: Form,
    element: PhantomData<T>,
}

impl<T: Element> Out<T> {
    /// # Safety
    /// Whenever the view is read or written, `address` must hold a `T` in this form.
    #[inline]
    pub unsafe fn new(address: usize, form: Form) -> Out<T> {
        Out {
            address,
            form,
            element: PhantomData,
        }
    }

    #[inline]
    pub fn is_null(self) -> bool {
        self.address == 0 && !self.is_absent()
    }

    /// Whether the form of the call that was used lacks this argument. Setting it does nothing.
    #[inline]
    pub fn is_absent(self) -> bool {
        self.form == Form::Absent
    }

    #[inline]
    pub fn get(self) -> T {
        let stored = match (self.form, T::bytes(self.form)) {
            (Form::Absent, _) => 0,
            // SAFETY: the promise made to `new`.
            (_, 4) => unsafe { load::<i32>(self.address) }.into(),
            // SAFETY: the promise made to `new`.
            _ => unsafe { load::<i64>(self.address) },
        };
        T::decode(stored, self.form)
    }

    #[inline]
    pub fn set(self, value: T) {
        let stored = value.encode(self.form);
        match (self.form, T::bytes(self.form)) {
            (Form::Absent, _) => {}
            // SAFETY: the promise made to `new`.
            (_, 4) => unsafe { store(self.address, stored as i32) },
            // SAFETY: the promise made to `new`.
            _ => unsafe { store(self.address, stored) },
        }
    }
}

/// One of the caller's arrays, whose length another argument gives.
#[derive(Clone, Copy, Debug)]
pub struct Array<T>(Out<T>);

impl<T: Element> Array<T> {
    /// # Safety
    /// Whenever an element is read or written, the array at `address` must hold it in this form.
    #[inline]
    pub unsafe fn new(address: usize, form: Form) -> Array<T> {
        // SAFETY: the caller's promise.
        Array(unsafe { Out::new(address, form) })
    }

    #[inline]
    pub fn is_null(self) -> bool {
        self.0.is_null()
    }

    #[inline]
    pub fn is_absent(self) -> bool {
        self.0.is_absent()
    }

    /// Where the array starts, in its rank's view of memory.
    #[inline]
    pub fn address(self) -> Address {
        Address(self.0.address)
    }

    #[inline]
    pub fn at(self, index: usize) -> Out<T> {
        Out {
            address: self.0.address + index * T::bytes(self.0.form),
            ..self.0
        }
    }

    #[inline]
    pub fn get(self, index: usize) -> T {
        self.at(index).get()
    }

    #[inline]
    pub fn set(self, index: usize, value: T) {
        self.at(index).set(value);
    }

    pub fn iter(self, length: usize) -> impl ExactSizeIterator<Item = T> + Clone {
        (0..length).map(move |index| self.get(index))
    }

    pub fn to_vec(self, length: usize) -> Vec<T> {
        self.iter(length).collect()
    }
}

impl Array<i32> {
    /// # Safety
    /// As [`Array::new`], unless `address` is any language's `MPI_UNWEIGHTED`.
    pub unsafe fn weights(address: usize) -> Array<i32> {
        let form = if abi::is_unweighted(address) {
            Form::Absent
        } else {
            Form::Plain
        };
        // SAFETY: the caller's promise.
        unsafe { Array::new(address, form) }
    }

    pub fn is_unweighted(self) -> bool {
        self.is_absent()
    }
}
