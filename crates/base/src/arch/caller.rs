//! Where the application is calling from.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The latest caller from outside the library, or zero once it has been taken. So a Fortran binding
/// that goes on to call the C one does not hide the program.
#[doc(hidden)]
pub static CALLER: AtomicUsize = AtomicUsize::new(0);

/// As [`crate::jump`], and notes the return address for [`take_caller`].
#[macro_export]
macro_rules! note_caller_and_jump {
    ($target:path) => {
        core::arch::naked_asm!(
            "lea r11, [rip + __ehdr_start]",
            "cmp [rsp], r11",
            "jb 2f",
            "lea r11, [rip + _etext]",
            "cmp [rsp], r11",
            "jb {target}",
            "2:",
            "mov r11, [rsp]",
            "mov [rip + {caller}], r11",
            "jmp {target}",
            caller = sym $crate::arch::CALLER,
            target = sym $target,
        )
    };
}

pub fn note_caller(address: usize) {
    CALLER.store(address, Relaxed);
}

#[inline(always)]
pub fn caller() -> usize {
    CALLER.load(Relaxed)
}

#[inline(always)]
pub fn take_caller() -> usize {
    let caller = caller();
    CALLER.store(0, Relaxed);
    caller
}

#[inline(always)]
pub fn stack_pointer() -> usize {
    let pointer;
    // SAFETY: it only reads a register.
    unsafe {
        std::arch::asm!("mov {}, rsp", out(reg) pointer, options(nomem, nostack, preserves_flags))
    };
    pointer
}
