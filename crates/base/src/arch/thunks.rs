//! Functions that must leave no frame of their own. All macros but the last are the body of a naked function.

use std::ffi::{c_char, c_int, c_void};

/// Goes to `$target` with the arguments and the return address as they are.
#[macro_export]
macro_rules! jump {
    ($target:path) => {
        core::arch::naked_asm!("jmp {}", sym $target)
    };
}

/// As [`jump`], for a function of two arguments. `$target` gets the return address as its third.
#[macro_export]
macro_rules! jump_with_caller {
    ($target:path) => {
        core::arch::naked_asm!("mov rdx, [rsp]", "jmp {}", sym $target)
    };
}

/// Calls `$first`, then goes to `$imported`, another library's function of one argument.
#[macro_export]
macro_rules! call_then_jump {
    ($first:path, $imported:path) => {
        core::arch::naked_asm!(
            "push rdi",
            "call {first}",
            "pop rdi",
            "jmp [rip + {imported}@GOTPCREL]",
            first = sym $first,
            imported = sym $imported,
        )
    };
}

/// The offset of a return instruction in machine code, for [`call_through`].
pub fn find_return(code: &[u8]) -> Option<usize> {
    const RET: u8 = 0xc3;
    code.iter().position(|&byte| byte == RET)
}

/// Calls `function` so that it returns through the instruction at `through`, and so takes the
/// library that holds it for its caller.
///
/// # Safety
/// `function` has `dlopen`'s signature and accepts the arguments, and `through` is executable and
/// was found by [`find_return`].
#[unsafe(naked)]
pub unsafe extern "C" fn call_through(
    path: *const c_char,
    flags: c_int,
    function: usize,
    through: usize,
) -> *mut c_void {
    core::arch::naked_asm!(
        "lea rax, [rip + 2f]",
        "push rax",
        "push rcx",
        "jmp rdx",
        "2: ret"
    )
}

/// Gives the library a constructor, whose address the linker asks `$resolver` for as it relocates.
#[macro_export]
macro_rules! indirect_constructor {
    ($resolver:path) => {
        core::arch::global_asm!(
            ".pushsection .text.indirect_constructor, \"ax\", @progbits",
            ".type indirect_constructor, @gnu_indirect_function",
            "indirect_constructor: jmp {}",
            ".section .init_array, \"aw\", @init_array",
            ".balign 8",
            ".quad indirect_constructor",
            ".popsection",
            sym $resolver,
        );
    };
}
