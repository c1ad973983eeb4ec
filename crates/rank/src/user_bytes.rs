//! The only way to a rank's buffers from outside this crate that takes no unsafe code.
//!
//! A suspended rank's stack and globals are not at their addresses, so each use first asks where
//! the bytes are now.

use crate::switch::{self, Pin};
use std::marker::PhantomData;
use std::ops::{Deref, Range};
use std::ptr;
use xsim_base::LocalRank;

/// A run of bytes in a rank's memory that its program has handed over.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub struct UserBytes {
    address: usize,
    length: usize,
    owner: LocalRank,
    stays_on_thread: PhantomData<*mut ()>,
}

/// Some of the bytes were on a stack frame that has ended.
#[derive(Debug, PartialEq, Eq)]
pub struct FrameEnded;

impl UserBytes {
    /// # Safety
    /// This is the scheduler thread. For as long as the result is used, the range is valid memory
    /// in the owner's view, is writable if it is stored to, and is not stored to while it is lent.
    /// MPI demands all that of a program's buffers.
    #[inline(always)]
    pub unsafe fn new(owner: LocalRank, address: usize, length: usize) -> UserBytes {
        UserBytes {
            address,
            length,
            owner,
            stays_on_thread: PhantomData,
        }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.length
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.length == 0
    }

    /// # Panics
    /// If the part goes past the end.
    #[inline(always)]
    pub fn part(self, part: Range<usize>) -> UserBytes {
        assert!(part.start <= part.end && part.end <= self.length);
        UserBytes {
            address: self.address.wrapping_add(part.start),
            length: part.end - part.start,
            ..self
        }
    }

    /// These bytes and the next as one run, if that is what they are.
    #[inline]
    pub fn followed_by(self, next: UserBytes) -> Option<UserBytes> {
        let is_same_rank = { self.owner } == { next.owner };
        (is_same_rank && self.address.wrapping_add(self.length) == next.address).then_some(
            UserBytes {
                length: self.length + next.length,
                ..self
            },
        )
    }

    /// Makes the owner resident if the bytes are not in one piece otherwise.
    #[inline(always)]
    pub fn lend(self) -> Loan {
        let start = match self.length {
            0 => ptr::dangling(),
            length => switch::locate_whole(self.owner, self.address, length) as *const u8,
        };
        Loan {
            bytes: ptr::slice_from_raw_parts(start, self.length),
            _pin: Pin::new(),
        }
    }

    /// Stores `bytes` at the start, if they fit and that takes no switch. Says whether it did.
    #[inline(always)]
    pub fn try_store(self, bytes: &[u8]) -> bool {
        if bytes.is_empty() || bytes.len() > self.length {
            return bytes.is_empty();
        }
        let place = switch::locate(self.owner, self.address, bytes.len());
        // SAFETY: the promise of `new`, and the bytes fit.
        place
            .map(|address| unsafe { copy(bytes.as_ptr(), address as *mut u8, bytes.len()) })
            .is_some()
    }

    /// Stores as much of `bytes` as fits. It may make the owner resident.
    #[inline(always)]
    pub fn store(self, bytes: &[u8]) {
        let length = bytes.len().min(self.length);
        if length > 0 {
            let address = switch::locate_whole(self.owner, self.address, length);
            // SAFETY: the promise of `new`, and the length is within both.
            unsafe { copy(bytes.as_ptr(), address as *mut u8, length) };
        }
    }

    /// Copies out as much as fits. It may make the owner resident.
    #[inline(always)]
    pub fn load(self, into: &mut [u8]) {
        let length = into.len().min(self.length);
        if length > 0 {
            let address = switch::locate_whole(self.owner, self.address, length);
            // SAFETY: the promise of `new`, and the length is within both.
            unsafe { copy(address as *const u8, into.as_mut_ptr(), length) };
        }
    }

    /// Whether [`Self::for_each_piece`] works however the owner's memory is put away.
    pub fn is_always_at_hand(self) -> bool {
        switch::can_always_locate(self.owner, &(self.address..self.address + self.length))
    }

    /// Visits pieces that can each be used without a switch, in order, with their offsets.
    pub fn for_each_piece(
        self,
        visit: &mut impl FnMut(usize, UserBytes),
    ) -> Result<(), FrameEnded> {
        self.halve_until_found(0, visit)
    }

    fn halve_until_found(
        self,
        offset: usize,
        visit: &mut impl FnMut(usize, UserBytes),
    ) -> Result<(), FrameEnded> {
        if switch::locate(self.owner, self.address, self.length).is_some() {
            visit(offset, self);
            return Ok(());
        }
        let half = self.length / 2;
        if half == 0 {
            return Err(FrameEnded);
        }
        self.part(0..half).halve_until_found(offset, visit)?;
        (self.part(half..self.length)).halve_until_found(offset + half, visit)
    }
}

/// A view of a rank's bytes. No other rank can become resident while it lasts.
pub struct Loan {
    bytes: *const [u8],
    _pin: Pin,
}

impl Deref for Loan {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        // SAFETY: the promise of `UserBytes::new`, and the pin keeps the bytes where they were.
        unsafe { &*self.bytes }
    }
}

/// # Safety
/// `length` bytes must be valid on both sides.
#[inline(always)]
unsafe fn copy(from: *const u8, to: *mut u8, length: usize) {
    // SAFETY: the caller's promise. A constant length becomes a move in place of a call.
    unsafe {
        match length {
            4 => ptr::copy(from, to, 4),
            8 => ptr::copy(from, to, 8),
            _ => ptr::copy(from, to, length),
        }
    }
}
