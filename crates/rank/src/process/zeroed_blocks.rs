//! Hides from a rank that it shares the heap with others.

use super::PerRank;
use crate::memory::PAGE;
use std::ffi::c_void;

const LARGE: usize = 32 << 10;
/// After this many a process recycles its own blocks, and a loop should not pay for clearing.
const CLEARED_BLOCKS: u32 = 32;

static LARGE_BLOCKS: PerRank<u32> = PerRank::new();

/// A young process's large blocks come from the kernel and so hold zeroes, and programs that forget
/// to clear an array rely on that. Here the block may be one that another rank has freed.
///
/// # Safety
/// `block` must be null, or `size` bytes that have just been allocated.
#[inline]
pub unsafe fn clear_if_early(block: *mut c_void, size: usize) {
    let is_early = |count: &mut u32| {
        *count = count.saturating_add(1);
        *count <= CLEARED_BLOCKS
    };
    if size < LARGE || block.is_null() || !LARGE_BLOCKS.with(is_early) {
        return;
    }
    let (head, tail) = (block.align_offset(PAGE), (block.addr() + size) % PAGE);
    // SAFETY: all of it is the caller's. Whole pages are dropped, so that they take no memory.
    unsafe {
        block.write_bytes(0, head);
        libc::madvise(block.add(head), size - head - tail, libc::MADV_DONTNEED);
        block.add(size - tail).write_bytes(0, tail);
    }
}

/// Ranks share a heap. When it shrinks, the rank whose `free` came last would be charged for giving
/// back everyone's pages: milliseconds, where its own work took microseconds.
pub fn keep_the_heap() {
    // SAFETY: both only change settings of the allocator.
    unsafe {
        libc::mallopt(libc::M_TRIM_THRESHOLD, -1);
        // That stops glibc from raising this threshold by itself, so set it to where it would end.
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
    }
}
