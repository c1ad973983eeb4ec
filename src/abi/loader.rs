//! What the dynamic linker and a program's start-up code call.

use xsim_rank::{Constructor, Vector};

xsim_base::indirect_constructor!(find_constructor);

extern "C" fn find_constructor() -> Constructor {
    // SAFETY: only the linker calls this, as it relocates the library.
    unsafe { xsim_rank::put_first(take_over) };
    take_over
}

extern "C" fn take_over(_: i32, arguments: Vector, environment: Vector) {
    // SAFETY: this is the library's constructor.
    unsafe { xsim_rank::take_over(super::program::simulate, arguments, environment) }
}

export!(xsim_rank::start_main => __libc_start_main);
export!(xsim_rank::before_library_constructors => __gmon_start__);
