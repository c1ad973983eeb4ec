//! The symbols that applications call: they convert, validate and delegate.

#[cfg(target_arch = "x86_64")]
macro_rules! jump {
    ($target:path) => {
        core::arch::naked_asm!("jmp {}", sym $target)
    };
}

#[cfg(target_arch = "aarch64")]
macro_rules! jump {
    ($target:path) => {
        core::arch::naked_asm!("b {}", sym $target)
    };
}

/// Exports one function under several names. Rust has no aliases, so each is a jump.
macro_rules! export {
    ($target:path => $($symbol:ident)*) => {
        const _: () = {$(
            #[unsafe(naked)]
            #[unsafe(no_mangle)]
            extern "C" fn $symbol() {
                jump!($target)
            }
        )*};
    };
}

mod entry;
mod extras;
mod manual;
#[cfg(not(feature = "openmpi"))]
mod mpich;
#[cfg(feature = "openmpi")]
mod open_mpi;
mod predefined;
