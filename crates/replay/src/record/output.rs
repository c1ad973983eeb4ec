//! Turns arguments into the numbers that [`crate::encoding`] describes.

use super::counted::Counted;
use crate::encoding::{ABSENT_ARRAY, NULL_ARRAY, ORDINARY_BUFFER, is_counted, sentinel};
use xsim_binding::*;
use xsim_engine::{SENT, handles};
use xsim_recording::put_signed;

pub struct Output<'a> {
    pub bytes: &'a mut Vec<u8>,
    pub counted: &'a mut Counted,
    pub has_failed: bool,
}

/// An argument as it was before the call, which may end a request and let another have its handle.
#[derive(Clone, Copy)]
pub enum Kept {
    Number(i64),
    /// The rank's request or message with this number.
    Counted(u32),
}

pub trait Argument: Copy {
    fn keep(self, counted: &Counted, has_failed: bool) -> Kept;
}

macro_rules! arguments {
    ($($($kind:ty),* => |$value:ident, $has_failed:pat_param| $number:expr;)*) => {$($(
        impl Argument for $kind {
            #[inline]
            fn keep(self, _: &Counted, $has_failed: bool) -> Kept {
                let $value = self;
                Kept::Number($number.into())
            }
        }
    )*)*};
}

arguments! {
    i32, i64, bool => |value, _| value;
    // Null is also `MPI_BOTTOM`, from which a datatype's displacements lead to real memory.
    Address => |address, has_failed| sentinel(address.get())
        .filter(|_| has_failed || !address.is_null())
        .unwrap_or(ORDINARY_BUFFER);
    UserFunction, GrequestQuery, GrequestFree, GrequestCancel, DatarepExtent
        => |function, _| !function.is_null();
    DatarepConversion => |function, _| !function.copies(xsim_rank::lookup);
}

macro_rules! handle_arguments {
    ($($kind:ty),*) => {$(
        impl Argument for $kind {
            #[inline]
            fn keep(self, counted: &Counted, _: bool) -> Kept {
                keep_handle(self, counted)
            }
        }
    )*};
}

handle_arguments!(
    CommHandle,
    GroupHandle,
    DatatypeHandle,
    OpHandle,
    InfoHandle
);
handle_arguments!(
    RequestHandle,
    MessageHandle,
    WinHandle,
    FileHandle,
    SessionHandle
);

#[inline]
fn keep_handle<H: Handle>(handle: H, counted: &Counted) -> Kept {
    match handle.index().checked_sub(H::FIRST_USER) {
        None => Kept::Number(handle.index().into()),
        Some(_)
            if H::KIND == Kind::Request
                && handles::is_alias(Handle::from_index(handle.index())) =>
        {
            let since = counted.latest().wrapping_sub(handle.index()) % handles::ALIAS_BIT;
            Kept::Counted(counted.latest().wrapping_sub(since))
        }
        Some(id) if is_counted::<H>() => Kept::Counted(counted.number_of(id)),
        Some(place) => Kept::Number(-1 - i64::from(place)),
    }
}

/// Their numbers, or zero for a null request. `None` for a null array.
pub type KeptRequests = Option<Box<[u32]>>;

impl Output<'_> {
    #[inline]
    fn number(&self, kept: Kept) -> i64 {
        match kept {
            Kept::Number(number) => number,
            Kept::Counted(number) => -1 - i64::from(self.counted.latest().wrapping_sub(number)),
        }
    }

    #[inline]
    pub fn kept(&mut self, kept: Kept) {
        let number = self.number(kept);
        put_signed(self.bytes, number);
    }

    #[inline]
    pub fn value(&mut self, value: impl Argument) {
        self.kept(value.keep(self.counted, self.has_failed));
    }

    fn elements(&mut self, length: usize, element: impl Fn(usize, &Counted) -> Kept) {
        put_signed(self.bytes, length as i64);
        let mut last = 0_i64;
        for index in 0..length {
            let number = self.number(element(index, self.counted));
            put_signed(self.bytes, number.wrapping_sub(last));
            last = number;
        }
    }

    pub fn list<T: Argument + Element>(&mut self, array: Array<T>, length: usize) {
        match array {
            _ if array.is_absent() => put_signed(self.bytes, ABSENT_ARRAY),
            _ if array.is_null() => put_signed(self.bytes, NULL_ARRAY),
            _ => self.elements(length, |at, counted| array.get(at).keep(counted, false)),
        }
    }

    pub fn all_kept(&mut self, all: &KeptRequests) {
        match all {
            Some(all) => self.elements(all.len(), |index, _| match all[index] {
                0 => Kept::Number(0),
                number => Kept::Counted(number),
            }),
            None => put_signed(self.bytes, NULL_ARRAY),
        }
    }

    pub fn text(&mut self, text: Text) {
        let bytes = text.to_bytes();
        self.elements(bytes.len(), |index, _| Kept::Number(bytes[index].into()));
    }

    /// A call that has failed has made nothing.
    #[inline]
    pub fn created<H: Handle + Argument>(&mut self, place: Out<H>) {
        if self.has_failed {
            return self.value(H::NULL);
        }
        let handle = place.get();
        if is_counted::<H>() && handle.index() >= H::FIRST_USER {
            let number = self.counted.count(handle.index() - H::FIRST_USER);
            if H::KIND == Kind::Request && handle == handles::handle(SENT) {
                // A send that has ended here may take longer on another network.
                place.set(H::from_index(handles::alias(number).index()));
            }
        }
        self.value(handle);
    }
}
