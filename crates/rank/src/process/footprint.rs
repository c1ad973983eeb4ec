//! Keeps out of a rank's compute time what only its sharing of a process and a core would cost.
//!
//! A real process finds its code mapped and some heap in use once MPI has started, and has a core's
//! caches to itself. Here that is made so before the timer starts.

use super::PerRank;
use crate::hooks::unmeasured;
use crate::memory::{self, PAGE, Span};
use crate::program::{elf, sharing};
use crate::{resident, switch};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use xsim_base::arch;

/// About a core's share of the caches in a full node. More is cold on a real machine too.
const CACHED_BYTES: usize = 2 << 20;
const LEAST_BLOCK: usize = 512;
const MOST_BLOCKS: usize = 64;
/// Each turn of a rank finds this much of the heap in memory already.
const READY_HEAP: usize = 64 << 10;

/// Whether several ranks share this process, and their compute time is measured.
static IS_MEASURED: AtomicBool = AtomicBool::new(false);
/// Since the heap was last made ready. Threads may lose each other's counts.
static ALLOCATED: AtomicUsize = AtomicUsize::new(READY_HEAP);
/// A rank's latest blocks, oldest first. Some may have been freed.
static BLOCKS: PerRank<Vec<Span>> = PerRank::new();

/// Call it if compute time is measured. `ranks` counts this native process's.
pub fn hide_sharing(ranks: u32) {
    map_common_code();
    if ranks == 1 {
        return;
    }
    IS_MEASURED.store(true, Relaxed);
    // When the heap shrinks, the rank whose `free` came last would be charged for giving back
    // everyone's pages, and all of them for faulting their own in again.
    // SAFETY: both only change settings of the allocator.
    unsafe {
        libc::mallopt(libc::M_TRIM_THRESHOLD, -1);
        // That stops glibc from raising this threshold by itself, so set it to where it would end.
        libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
    }
}

/// Otherwise the first rank would fault it in for all, and hold them all up.
fn map_common_code() {
    let is_common = |object: &&elf::Object| {
        sharing::is_simulator(object) || object.contains(libc::getpid as *const () as usize)
    };
    for span in elf::loaded()
        .iter()
        .filter(is_common)
        .flat_map(elf::Object::constants)
    {
        // SAFETY: the segment is readable.
        unsafe { memory::touch_pages(span) };
    }
}

/// The resident rank has allocated this.
#[inline(always)]
pub fn note_block(start: usize, length: usize) {
    if IS_MEASURED.load(Relaxed) && start != 0 {
        ALLOCATED.store(ALLOCATED.load(Relaxed).wrapping_add(length), Relaxed);
        if (LEAST_BLOCK..=CACHED_BYTES).contains(&length) {
            remember(start..start + length);
        }
    }
}

#[inline(never)]
fn remember(block: Span) {
    let add = |blocks: &mut Vec<Span>| {
        if blocks.last() == Some(&block) {
            return;
        }
        blocks.retain(|known| known.end <= block.start || block.end <= known.start);
        if blocks.len() == MOST_BLOCKS {
            let smallest = (0..MOST_BLOCKS).min_by_key(|&index| blocks[index].len());
            blocks.remove(smallest.expect("there are blocks"));
        }
        blocks.push(block.clone());
    };
    if BLOCKS.if_used(add).is_none() {
        unmeasured(|| BLOCKS.with(add));
    }
}

/// For the start of a rank's turn.
#[inline]
pub fn make_heap_ready() {
    if ALLOCATED.load(Relaxed) >= READY_HEAP / 2 {
        touch_free_heap();
    }
}

#[cold]
fn touch_free_heap() {
    ALLOCATED.store(0, Relaxed);
    // SAFETY: only the block's own bytes are written.
    unsafe {
        let block = libc::malloc(READY_HEAP).cast::<u8>();
        if !block.is_null() {
            (0..READY_HEAP)
                .step_by(PAGE)
                .for_each(|offset| block.add(offset).write_volatile(0));
        }
        libc::free(block.cast());
    }
}

/// Brings the running rank's arrays into the cache, if they fit and are at most `most_bytes`. Says
/// whether there is no more to do for it in this turn.
pub fn warm_caches(most_bytes: usize) -> bool {
    if !resident::is_on_own_stack() {
        return false;
    }
    let warm = |blocks: &[Span]| {
        switch::with_bulk(|bulk| {
            let globals = bulk.paged_spans().filter(|span| span.len() <= CACHED_BYTES);
            let stack = arch::stack_pointer()..resident::stack().end;
            let spans = blocks.iter().cloned().chain(globals).chain([stack]);
            let bytes: usize = spans.clone().map(|span| span.len()).sum();
            if bytes <= most_bytes.min(CACHED_BYTES) {
                // SAFETY: the handlers were installed before any rank started.
                spans.for_each(|span| unsafe { arch::touch(span) });
            }
            bytes <= most_bytes || bytes > CACHED_BYTES
        })
    };
    BLOCKS
        .if_free(|blocks| warm(blocks))
        .unwrap_or_else(|| warm(&[]))
}
