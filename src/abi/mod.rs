//! The symbols that applications call: they convert, validate and delegate.

/// Exports one function under several names. Rust has no aliases, so each is a jump.
macro_rules! export {
    ($target:path => $($symbol:ident)*) => {
        const _: () = {$(
            #[unsafe(naked)]
            #[unsafe(no_mangle)]
            extern "C" fn $symbol() {
                xsim_base::note_caller_and_jump!($target)
            }
        )*};
    };
}

mod entry;
mod extras;
mod loader;
mod manual;
#[cfg(not(feature = "openmpi"))]
mod mpich;
#[cfg(feature = "openmpi")]
mod open_mpi;
mod predefined;
mod program;
mod sampling;
