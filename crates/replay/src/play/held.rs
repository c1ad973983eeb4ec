//! Memory for the arguments that a call takes by pointer.
//!
//! A view of any of these is used only while it lives and stays where it is: the generated code keeps
//! both in one frame, for the length of one call.

use smallvec::SmallVec;
use std::cell::Cell;
use std::marker::PhantomData;
use xsim_binding::host::{RawStatus, STATUS_IGNORE};
use xsim_binding::{Array, Element, Form, Out, StatusArray, StatusOut, Text, TextOut, consts};

/// Room for one value of any width.
pub struct Slot<T>(Cell<i64>, PhantomData<T>);

impl<T: Element> Slot<T> {
    #[inline]
    pub fn empty() -> Slot<T> {
        Slot(Cell::new(0), PhantomData)
    }

    #[inline]
    pub fn new(value: T) -> Slot<T> {
        Slot(Cell::new(value.encode(Form::Plain)), PhantomData)
    }

    #[inline]
    pub fn view(&self) -> Out<T> {
        // SAFETY: the word is wide enough, its low bytes come first, and see above.
        unsafe { Out::new(self.0.as_ptr().expose_provenance(), Form::Plain) }
    }
}

pub enum List<T> {
    /// A word for each element, which is enough for any.
    Elements(SmallVec<[Slot<T>; 2]>),
    Null,
    Absent,
}

impl<T: Element> List<T> {
    pub fn of(elements: impl ExactSizeIterator<Item = T>) -> List<T> {
        let list = List::Elements((0..elements.len()).map(|_| Slot::empty()).collect());
        let view = list.view();
        (elements.enumerate()).for_each(|(index, element)| view.set(index, element));
        list
    }

    #[inline]
    pub fn view(&self) -> Array<T> {
        let (address, form) = match self {
            List::Elements(words) => (words.as_ptr().expose_provenance(), Form::Plain),
            List::Null => (0, Form::Plain),
            List::Absent => (0, Form::Absent),
        };
        // SAFETY: it has as many elements as the call reads, which `Input` has checked, and see above.
        unsafe { Array::new(address, form) }
    }
}

/// It ends with a NUL.
pub struct CText(Vec<u8>);

impl CText {
    pub fn of(bytes: impl Iterator<Item = u8>) -> CText {
        CText(bytes.chain([0]).collect())
    }

    pub fn view(&self) -> Text {
        // SAFETY: it ends with a NUL, and see above.
        unsafe { Text::new(self.0.as_ptr().expose_provenance(), None) }
    }
}

pub struct TextRoom(Vec<Cell<u8>>);

impl TextRoom {
    pub fn new() -> TextRoom {
        TextRoom(vec![Cell::new(0); consts::MAX_DATAREP_STRING as usize])
    }

    pub fn view(&self) -> TextOut {
        // SAFETY: as Fortran's string, it takes no more than its length, and see above.
        unsafe { TextOut::new(self.0.as_ptr().expose_provenance(), Some(self.0.len())) }
    }
}

/// It stays where it is when its owner moves.
#[derive(Default)]
pub struct StatusRoom(Box<Cell<RawStatus>>);

impl StatusRoom {
    pub fn view(&self) -> StatusOut {
        // SAFETY: it is a status, which its owner keeps for the length of the call.
        unsafe { StatusOut::new(self.0.as_ptr().expose_provenance()) }
    }
}

pub fn no_statuses() -> StatusArray {
    // SAFETY: this address is allowed.
    unsafe { StatusArray::new(STATUS_IGNORE) }
}
