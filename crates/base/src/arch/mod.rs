//! All that is x86-64. A port to another processor replaces this module and nothing else.

#[cfg(not(all(target_arch = "x86_64", target_os = "linux")))]
compile_error!("xsim runs only on x86-64 Linux");

mod caller;
mod compare;
mod counter;
mod float;
mod frames;
mod interrupted;
mod numbered;
mod thunks;
mod touch;

pub use caller::{CALLER, caller, note_caller, stack_pointer, take_caller};
pub use compare::{Page, changed_lines};
pub use counter::{COUNTER_TRAP, find_counter_reads, trapped_counter_read};
pub use float::{
    FloatEnvironment, LONG_DOUBLE_BYTES, LongDouble, clear_vector_registers, ignore_float_flags,
    may_read_float_flags,
};
pub use frames::may_have_large_frame;
pub use interrupted::{Interrupted, SystemCall};
pub use numbered::{NUMBERED_ENTRIES, numbered_entry};
pub use thunks::{call_through, find_return};
pub use touch::touch;

use std::arch::asm;
use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch, _rdtsc};

pub const PAGE: usize = 4096;
pub const HUGE_PAGE: usize = 2 << 20;
pub const CACHE_LINE: usize = 64;
/// Leaf functions keep variables this far below the stack pointer.
pub const RED_ZONE: usize = 128;

/// The kinds of ELF relocation that name a symbol.
pub mod relocation {
    /// The symbol's address plus an addend: `R_X86_64_64`.
    pub const ADDRESS: u32 = 1;
    pub const COPY: u32 = 5;
    pub const GLOBAL_DATA: u32 = 6;
    pub const JUMP_SLOT: u32 = 7;
}

/// The time-stamp counter.
#[inline(always)]
pub fn cycles() -> u64 {
    // SAFETY: every x86-64 processor has the instruction.
    unsafe { _rdtsc() }
}

/// Not zero, different for each living thread, and kept by a forked child.
#[inline(always)]
pub fn thread_identity() -> usize {
    let block;
    // SAFETY: the ABI has the thread's control block start with its own address. That never changes
    // for running code, since no rank moves to another thread.
    unsafe { asm!("mov {}, fs:0", out(reg) block, options(pure, nomem, nostack, preserves_flags)) };
    block
}

/// Asks for the first few cache lines of a range, which need not be valid.
#[inline]
pub fn prefetch(start: usize, length: usize) {
    let (mut line, end) = (start & !(CACHE_LINE - 1), start + length.min(1024));
    while line < end {
        // SAFETY: a prefetch never faults.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(line as *const i8) };
        line += CACHE_LINE;
    }
}

/// Keeps the loop that it stands in from being vectorised.
#[inline(always)]
pub fn keep_scalar() {
    // SAFETY: it is no instruction at all.
    unsafe { asm!("", options(nomem, nostack, preserves_flags)) };
}
