//! Data that has a length and no bytes, and so costs simulated time but no copy and no memory.
//!
//! A buffer is hollow if its address is in the upper half of the address space, where no program has
//! memory. Stores to it are dropped, and it lends a slice of one read-only mapping of zeros. Whoever
//! would copy a slice can tell such a one by its address, and keep only its length.

use crate::memory;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

/// Any displacement within a program's memory leads from here to another hollow address.
pub const ADDRESS: usize = 0b11 << (usize::BITS - 2);
const LONGEST: usize = 1 << 40;

static ZEROS: AtomicUsize = AtomicUsize::new(0);
static ZEROS_LENGTH: AtomicUsize = AtomicUsize::new(0);
static IS_EVERYTHING: AtomicBool = AtomicBool::new(false);

/// Declares that no buffer of any rank has bytes, so that nothing made from them needs any either.
pub fn make_everything() -> io::Result<()> {
    // Under a limit on address space, half of what is left stays for everything else.
    let mut length = 2 * LONGEST;
    let start = loop {
        match memory::reserve(length) {
            Err(_) if length > memory::HUGE_PAGE => length /= 2,
            start => break start?,
        }
    };
    let middle = start + length / 2;
    // SAFETY: both halves have just been reserved.
    unsafe {
        memory::release(middle..start + length);
        memory::renew(start..middle, libc::PROT_READ)?;
    }
    ZEROS.store(start, Relaxed);
    ZEROS_LENGTH.store(middle - start, Relaxed);
    IS_EVERYTHING.store(true, Relaxed);
    Ok(())
}

#[inline(always)]
pub fn is_everything() -> bool {
    IS_EVERYTHING.load(Relaxed)
}

#[inline(always)]
pub fn is_address(address: usize) -> bool {
    address.cast_signed() < 0
}

/// Whether these came from [`bytes`].
#[inline(always)]
pub fn are_hollow(bytes: &[u8]) -> bool {
    bytes.as_ptr().addr().wrapping_sub(ZEROS.load(Relaxed)) < ZEROS_LENGTH.load(Relaxed)
}

#[inline(never)]
pub fn bytes(length: usize) -> &'static [u8] {
    if length == 0 {
        return &[];
    }
    if length > ZEROS_LENGTH.load(Relaxed) {
        xsim_base::fail_rank(format_args!(
            "there is no room in the address space for a buffer of {length} bytes"
        ));
    }
    let start = ZEROS.load(Relaxed);
    // SAFETY: the mapping is that long, never changes and is never released.
    unsafe { memory::bytes(start..start + length) }
}
