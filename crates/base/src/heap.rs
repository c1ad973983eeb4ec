//! Memory for a signal handler that ends the run.
//!
//! The signal may have stopped the allocator half-way, so the handler must not enter it. From
//! [`use_reserve`] on, memory comes from a reserve that takes no lock, and none is given back.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::UnsafeCell;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize, compiler_fence};

/// Part of the library's image, so that it is there when the address space is used up.
const RESERVE_BYTES: usize = 256 << 10;

struct Reserve {
    bytes: UnsafeCell<[u8; RESERVE_BYTES]>,
    used: AtomicUsize,
}

// SAFETY: `used` hands each byte out once.
unsafe impl Sync for Reserve {}

static RESERVE: Reserve = Reserve {
    bytes: UnsafeCell::new([0; RESERVE_BYTES]),
    used: AtomicUsize::new(0),
};
static USES_RESERVE: AtomicBool = AtomicBool::new(false);

/// Keeps the rest of the process's life out of the allocator that [`SignalSafe`] wraps.
pub fn use_reserve() {
    USES_RESERVE.store(true, SeqCst);
    compiler_fence(SeqCst);
}

/// Zeroed memory, or null.
#[cold]
#[inline(never)]
fn take_from_reserve(layout: Layout) -> *mut u8 {
    let length = layout.size() + layout.align();
    let after = |used: usize| used.checked_add(length).filter(|&end| end <= RESERVE_BYTES);
    let start = match RESERVE.used.fetch_update(Relaxed, Relaxed, after) {
        Ok(used) => RESERVE.bytes.get().cast::<u8>().wrapping_add(used),
        Err(_) => map(length),
    };
    match start.is_null() {
        true => start,
        false => start.wrapping_add(start.align_offset(layout.align())),
    }
}

/// A raw system call, because UCX hooks libc's.
fn map(length: usize) -> *mut u8 {
    let access = libc::c_long::from(libc::PROT_READ | libc::PROT_WRITE);
    let flags = libc::c_long::from(libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
    // SAFETY: the kernel picks a free place.
    let start =
        unsafe { libc::syscall(libc::SYS_mmap, 0_usize, length, access, flags, -1, 0_usize) };
    start.max(0) as *mut u8
}

/// An allocator that [`use_reserve`] can take out of service.
pub struct SignalSafe<A>(pub A);

// SAFETY: the switch to the reserve is for good, so `A` is given back only blocks of its own.
unsafe impl<A: GlobalAlloc> GlobalAlloc for SignalSafe<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if USES_RESERVE.load(Relaxed) {
            return take_from_reserve(layout);
        }
        // SAFETY: the caller's layout.
        unsafe { self.0.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if USES_RESERVE.load(Relaxed) {
            return take_from_reserve(layout);
        }
        // SAFETY: the caller's layout.
        unsafe { self.0.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if !USES_RESERVE.load(Relaxed) {
            // SAFETY: the caller's block.
            unsafe { self.0.dealloc(block, layout) }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's block, and a size that suits its alignment.
        unsafe {
            if !USES_RESERVE.load(Relaxed) {
                return self.0.realloc(block, layout, size);
            }
            let new = take_from_reserve(Layout::from_size_align_unchecked(size, layout.align()));
            if !new.is_null() {
                new.copy_from_nonoverlapping(block, layout.size().min(size));
            }
            new
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::alloc::System;

    struct Counting(AtomicUsize);

    // SAFETY: it only counts, and passes each call on.
    unsafe impl GlobalAlloc for Counting {
        unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
            self.0.fetch_add(1, Relaxed);
            // SAFETY: the caller's layout.
            unsafe { System.alloc(layout) }
        }

        unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
            self.0.fetch_add(1, Relaxed);
            // SAFETY: the caller's block.
            unsafe { System.dealloc(block, layout) }
        }
    }

    #[test]
    fn the_allocator_is_left_alone_once_the_reserve_is_in_use() {
        let heap = SignalSafe(Counting(AtomicUsize::new(0)));
        let small = Layout::from_size_align(8, 64).unwrap();
        let large = Layout::from_size_align(2 * RESERVE_BYTES, 8192).unwrap();
        // SAFETY: each block is used within its layout.
        unsafe {
            let before = heap.alloc(small);
            before.cast::<u64>().write(77);
            use_reserve();
            let grown = heap.realloc(before, small, 100);
            let (other, beyond) = (heap.alloc(small), heap.alloc_zeroed(large));
            other.cast::<u64>().write(1);
            assert_eq!(grown.cast::<u64>().read(), 77);
            assert_eq!([grown.addr() % 64, beyond.addr() % 8192], [0, 0]);
            assert_eq!(beyond.add(large.size() - 1).read(), 0);
            heap.dealloc(other, small);
        }
        assert_eq!(heap.0.0.load(Relaxed), 1);
    }
}
