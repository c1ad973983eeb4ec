//! The calls of `include/xsim.h` and `include/xsim.inc`.

#[unsafe(no_mangle)]
extern "C" fn xsim_compute(seconds: f64) {
    xsim_engine::compute(seconds);
}

#[unsafe(no_mangle)]
extern "C" fn xsim_shared_malloc(bytes: usize) -> usize {
    xsim_rank::shared_malloc(bytes)
}

#[unsafe(no_mangle)]
extern "C" fn xsim_shared_free(memory: usize) {
    if memory != 0 && !xsim_rank::shared_free(memory) {
        xsim_base::fail_rank(format_args!(
            "xsim_shared_free was given {memory:#x}, which xsim_shared_malloc has not returned"
        ));
    }
}

extern "C" fn compute_fortran(seconds: &f64) {
    xsim_engine::compute(*seconds);
}

extern "C" fn shared_malloc_fortran(bytes: &usize, memory: &mut usize) {
    *memory = xsim_rank::shared_malloc(*bytes);
}

extern "C" fn shared_free_fortran(memory: &usize) {
    xsim_shared_free(*memory);
}

export!(compute_fortran => xsim_compute_ xsim_compute__ XSIM_COMPUTE);
export!(shared_malloc_fortran => xsim_shared_malloc_ xsim_shared_malloc__ XSIM_SHARED_MALLOC);
export!(shared_free_fortran => xsim_shared_free_ xsim_shared_free__ XSIM_SHARED_FREE);
