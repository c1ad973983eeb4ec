//! The only way to a rank's buffers from outside this crate that takes no unsafe code.
//!
//! A suspended rank's stack and globals are not at their addresses, so each use first asks where
//! the bytes are now.

pub mod hollow;

use crate::memory;
use crate::switch::{self, Pin};
use std::marker::PhantomData;
use std::num::NonZero;
use std::ops::{Deref, Range};
use std::ptr;
use xsim_base::LocalRank;

/// A run of bytes in a rank's memory that its program has handed over.
#[derive(Clone, Copy)]
pub struct UserBytes {
    address: usize,
    length: usize,
    /// The owner's number with [`MARK`] set. A whole word is copied without a stall, and one that is
    /// never zero leaves room for the tag of an enum.
    marked_owner: NonZero<u64>,
    stays_on_thread: PhantomData<*mut ()>,
}

const MARK: NonZero<u64> = NonZero::new(1 << u32::BITS).unwrap();

/// Some of the bytes were on a stack frame that has ended.
#[derive(Debug, PartialEq, Eq)]
pub struct FrameEnded;

impl UserBytes {
    /// # Safety
    /// This is the scheduler thread. For as long as the result is used, the range is valid memory
    /// in the owner's view, is writable if it is stored to, and is not stored to while it is lent.
    /// MPI demands all that of a program's buffers. Or else the address is [`hollow`].
    #[inline(always)]
    pub unsafe fn new(owner: LocalRank, address: usize, length: usize) -> UserBytes {
        UserBytes {
            address,
            length,
            marked_owner: MARK | u64::from(owner.get()),
            stays_on_thread: PhantomData,
        }
    }

    #[inline(always)]
    fn owner(self) -> LocalRank {
        LocalRank::new(self.marked_owner.get() as u32)
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.length
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.length == 0
    }

    #[inline(always)]
    pub fn is_hollow(self) -> bool {
        hollow::is_address(self.address)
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
    #[inline(always)]
    pub fn followed_by(self, next: UserBytes) -> Option<UserBytes> {
        (self.owner() == next.owner() && self.address.wrapping_add(self.length) == next.address)
            .then_some(UserBytes {
                length: self.length + next.length,
                ..self
            })
    }

    /// Makes the owner resident if the bytes are not in one piece otherwise.
    #[inline(always)]
    pub fn lend(self) -> Loan {
        let start = match self.length {
            0 => ptr::dangling(),
            length if self.is_hollow() => hollow::bytes(length).as_ptr(),
            length => switch::locate_whole(self.owner(), self.address, length) as *const u8,
        };
        Loan {
            bytes: ptr::slice_from_raw_parts(start, self.length),
            _pin: Pin::new(),
        }
    }

    /// Stores `bytes` at the start, if they fit and that takes no switch. Says whether it did.
    #[inline(always)]
    pub fn try_store(self, bytes: &[u8]) -> bool {
        if bytes.is_empty() || bytes.len() > self.length || self.is_hollow() {
            return bytes.len() <= self.length;
        }
        let place = switch::locate(self.owner(), self.address, bytes.len());
        // SAFETY: the promise of `new`, and the bytes fit.
        place
            .map(|address| unsafe { copy(bytes.as_ptr(), address as *mut u8, bytes.len()) })
            .is_some()
    }

    /// Stores as much of `bytes` as fits. It may make the owner resident.
    #[inline(always)]
    pub fn store(self, bytes: &[u8]) {
        let length = bytes.len().min(self.length);
        if length > 0 && !self.is_hollow() {
            let address = switch::locate_whole(self.owner(), self.address, length);
            // SAFETY: the promise of `new`, and the length is within both.
            unsafe { copy(bytes.as_ptr(), address as *mut u8, length) };
        }
    }

    /// Copies out as much as fits. It may make the owner resident.
    #[inline(always)]
    pub fn load(self, into: &mut [u8]) {
        let length = into.len().min(self.length);
        if length > 0 && !self.is_hollow() {
            let address = switch::locate_whole(self.owner(), self.address, length);
            // SAFETY: the promise of `new`, and the length is within both.
            unsafe { copy(address as *const u8, into.as_mut_ptr(), length) };
        }
    }

    /// Whether they can be used in pieces however the owner's memory is put away.
    #[inline(always)]
    pub fn is_always_at_hand(self) -> bool {
        self.is_hollow()
            || switch::can_always_locate(self.owner(), &(self.address..self.address + self.length))
    }

    /// Lends out the bytes without a switch: piece by piece, in order, with each piece's offset.
    /// Hollow bytes have no pieces.
    #[inline(always)]
    pub fn lend_in_pieces(self, mut read: impl FnMut(usize, &[u8])) -> Result<(), FrameEnded> {
        let _pin = Pin::new();
        self.for_each_piece(|offset, address, length| {
            // SAFETY: the promise of `new`, and the pin keeps the piece where it is.
            read(offset, unsafe { memory::bytes(address..address + length) });
        })
    }

    /// Stores as much of `bytes` as fits, without a switch.
    #[inline(always)]
    pub fn store_in_pieces(self, bytes: &[u8]) -> Result<(), FrameEnded> {
        let fitting = self.part(0..bytes.len().min(self.length));
        // SAFETY: the promise of `new`, and each piece is within both.
        fitting.for_each_piece(|offset, address, length| unsafe {
            copy(bytes.as_ptr().add(offset), address as *mut u8, length);
        })
    }

    /// Visits the offset, the present address and the length of pieces that each lie in one place.
    #[inline(always)]
    fn for_each_piece(self, mut visit: impl FnMut(usize, usize, usize)) -> Result<(), FrameEnded> {
        let (mut done, mut length) = (0, self.length);
        while done < self.length && !self.is_hollow() {
            match switch::locate(self.owner(), self.address + done, length) {
                Some(address) => {
                    visit(done, address, length);
                    done += length;
                    length = (2 * length).min(self.length - done);
                }
                None if length > 1 => length /= 2,
                None => return Err(FrameEnded),
            }
        }
        Ok(())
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
