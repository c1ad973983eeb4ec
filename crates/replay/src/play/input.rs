//! Turns the numbers that [`crate::encoding`] describes back into arguments.

use super::held::{CText, List, Slot};
use super::names::Name;
use super::player::{PLAYER, Player};
use crate::encoding::{ABSENT_ARRAY, NULL_ARRAY, ORDINARY_BUFFER, address_of_sentinel};
use smallvec::SmallVec;
use xsim_base::{Borrowed, context};
use xsim_binding::*;
use xsim_rank::hollow;
use xsim_recording::take_signed;

/// The arguments of the call that is starting. It has to be closed before the call does anything.
pub struct Input {
    player: Borrowed<'static, Player>,
    read: usize,
}

pub trait Argument {
    fn from_number(number: i64, input: &mut Input) -> Self;
}

macro_rules! arguments {
    ($($($kind:ty),* => |$number:ident, $input:pat_param| $value:expr;)*) => {$($(
        impl Argument for $kind {
            #[inline]
            fn from_number($number: i64, $input: &mut Input) -> $kind {
                $value
            }
        }
    )*)*};
}

arguments! {
    i64 => |number, _| number;
    i32 => |number, _| number as i32;
    bool => |number, _| number != 0;
    Address => |number, input| match number {
        ORDINARY_BUFFER => buffer(input.read),
        // SAFETY: `xsim_mpi` follows no such address, but refuses it or knows what it stands for.
        _ => unsafe { Address::new(input.sentinel(number)) },
    };
    CommHandle, GroupHandle, DatatypeHandle, OpHandle, InfoHandle, RequestHandle, MessageHandle,
        WinHandle, FileHandle, SessionHandle => |number, input| input.player.names.handle(number);
    UserFunction, GrequestQuery, GrequestFree, GrequestCancel, DatarepExtent, DatarepConversion
        => |number, _| function(number != 0).into();
}

/// The buffers of one call have to differ, and do if their `place`s do.
#[inline]
pub fn buffer(place: usize) -> Address {
    // SAFETY: a hollow address is never followed.
    unsafe { Address::new(hollow::ADDRESS + ((place % 256) << 48)) }
}

fn function(exists: bool) -> Callback {
    extern "C" fn succeed() -> i32 {
        consts::SUCCESS
    }
    let address = if exists {
        succeed as *const () as usize
    } else {
        0
    };
    // SAFETY: in C's convention a function may leave all its arguments alone.
    unsafe { Callback::new(address, Convention::C) }
}

/// A handle that the call makes.
pub struct Created<H>(Slot<H>, Option<Name>);

/// A request or message that the call may end.
pub struct Open<H>(Slot<H>, Option<Name>);

pub struct Requests(List<RequestHandle>, SmallVec<[Option<Name>; 1]>);

impl<H: Handle> Created<H> {
    #[inline]
    pub fn view(&self) -> Out<H> {
        self.0.view()
    }

    #[inline]
    pub fn settle(&self) {
        if let Some(name) = self.1 {
            PLAYER.borrow().names.bind(name, self.view().get());
        }
    }
}

impl<H: Handle> Open<H> {
    #[inline]
    pub fn view(&self) -> Out<H> {
        self.0.view()
    }

    #[inline]
    pub fn settle(&self) {
        if let Some(name) = self.1.filter(|_| self.view().get() == H::NULL) {
            PLAYER.borrow().names.forget(name);
        }
    }
}

impl Requests {
    pub fn view(&self) -> Array<RequestHandle> {
        self.0.view()
    }

    pub fn settle(&self) {
        let names = &mut PLAYER.borrow().names;
        for (name, handle) in self.1.iter().zip(self.view().iter(self.1.len())) {
            if let (Some(name), RequestHandle::NULL) = (name, handle) {
                names.forget(*name);
            }
        }
    }
}

impl Input {
    #[inline]
    pub fn new() -> Input {
        let player = PLAYER.borrow();
        Input { player, read: 0 }
    }

    #[cold]
    fn refuse(&self) -> ! {
        let call = context::call().expect("a call is in progress");
        (self.player).refuse(format_args!("a call of {call} with impossible arguments"))
    }

    #[inline]
    pub fn close(self) {
        if self.read != self.player.arguments.len() {
            self.refuse();
        }
    }

    #[inline]
    pub fn number(&mut self) -> i64 {
        let mut rest = &self.player.arguments[self.read..];
        let number = take_signed(&mut rest).unwrap_or_else(|| self.refuse());
        self.read = self.player.arguments.len() - rest.len();
        number
    }

    fn sentinel(&self, number: i64) -> usize {
        let address = address_of_sentinel(number);
        match crate::encoding::sentinel(address) {
            Some(_) => address,
            None => self.refuse(),
        }
    }

    #[inline]
    pub fn value<T: Argument>(&mut self) -> T {
        T::from_number(self.number(), self)
    }

    /// The elements of an array of this length, or else its mark.
    pub fn numbers(&mut self, length: Option<usize>) -> Result<SmallVec<[i64; 16]>, i64> {
        let (recorded, mut last) = (self.number(), 0_i64);
        if matches!(recorded, NULL_ARRAY | ABSENT_ARRAY) {
            return Err(recorded);
        }
        let (recorded, left) = (recorded as usize, self.player.arguments.len() - self.read);
        if recorded > left || length.is_some_and(|length| length != recorded) {
            self.refuse();
        }
        let next = |_| {
            last = last.wrapping_add(self.number());
            last
        };
        Ok((0..recorded).map(next).collect())
    }

    #[inline(never)]
    pub fn list<T: Argument + Element>(&mut self, length: usize) -> List<T> {
        match self.numbers(Some(length)) {
            Ok(numbers) => List::of(numbers.into_iter().map(|it| T::from_number(it, self))),
            Err(ABSENT_ARRAY) => List::Absent,
            Err(_) => List::Null,
        }
    }

    #[inline(never)]
    pub fn requests(&mut self, length: usize) -> Requests {
        let Ok(numbers) = self.numbers(Some(length)) else {
            return Requests(List::Null, SmallVec::new());
        };
        let names = &mut self.player.names;
        let list = List::of(numbers.iter().map(|&number| names.handle(number)));
        let name = |&number| names.name::<RequestHandle>(number);
        Requests(list, numbers.iter().map(name).collect())
    }

    #[inline(never)]
    pub fn text(&mut self) -> CText {
        let numbers = self.numbers(None).unwrap_or_else(|_| self.refuse());
        CText::of(numbers.into_iter().map(|byte| byte as u8))
    }

    #[inline]
    pub fn open<H: Handle>(&mut self) -> Open<H> {
        let (number, names) = (self.number(), &mut self.player.names);
        Open(Slot::new(names.handle(number)), names.name::<H>(number))
    }

    #[inline]
    pub fn created<H: Handle>(&mut self) -> Created<H> {
        let number = self.number();
        Created(Slot::new(H::NULL), self.player.names.new_name::<H>(number))
    }
}
