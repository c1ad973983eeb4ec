//! What MPICH's header and its `mpi_f08` and C++ libraries use beside MPI's own functions.
//!
//! Those libraries are thin layers over the C functions, so they run unchanged on ours.

use xsim_binding::host::RawHandle;
use xsim_binding::{Callback, Convention, consts};

/// `MPI_COMM_DUP_FN` and its relatives in C.
#[unsafe(no_mangle)]
extern "C" fn MPIR_Dup_fn(
    _object: RawHandle,
    _keyval: i32,
    _extra_state: usize,
    value: usize,
    copy: &mut usize,
    flag: &mut i32,
) -> i32 {
    (*copy, *flag) = (value, 1);
    consts::SUCCESS
}

fn correct(conventions: &[Convention]) {
    // SAFETY: the host's library has just registered these functions, and knows what they are.
    unsafe { Callback::correct_latest(conventions) }
}

#[unsafe(no_mangle)]
extern "C" fn MPII_Keyval_set_proxy(_keyval: i32, copy: usize, delete: usize) {
    correct(&[Convention::Proxy(copy), Convention::Proxy(delete)]);
}

#[unsafe(no_mangle)]
extern "C" fn MPII_Grequest_set_lang_f77(_request: RawHandle) {
    correct(&[Convention::Fortran; 3]);
}

extern "C" fn set_cxx(_object: RawHandle, proxy: usize) {
    correct(&[Convention::Proxy(proxy)]);
}
export!(set_cxx => MPII_Op_set_cxx MPII_Errhandler_set_cxx);

unsafe extern "C" {
    fn pmpi_register_datarep_();
}
// `mpi_f08` would pass its subroutines to the C function, which cannot tell that they are not C.
export!(pmpi_register_datarep_ => mpi_register_datarep_f08_ pmpir_register_datarep_f08_);

/// The attribute calls of `mpi_f08`: Fortran's, with the inputs passed by value.
macro_rules! attribute_calls {
    ($($get:ident = $fortran_get:ident, $set:ident = $fortran_set:ident;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $get(object: i32, keyval: i32, value: usize, flag: usize) -> i32 {
            unsafe extern "C" {
                fn $fortran_get(_: &i32, _: &i32, value: usize, flag: usize, ierror: &mut i32);
            }
            let mut code = consts::SUCCESS;
            // SAFETY: the caller passes an address-sized integer and a flag.
            unsafe { $fortran_get(&object, &keyval, value, flag, &mut code) };
            code
        }

        #[unsafe(no_mangle)]
        extern "C" fn $set(object: i32, keyval: i32, value: i64) -> i32 {
            unsafe extern "C" {
                safe fn $fortran_set(_: &i32, _: &i32, value: &i64, ierror: &mut i32);
            }
            let mut code = consts::SUCCESS;
            $fortran_set(&object, &keyval, &value, &mut code);
            code
        }
    )*};
}

attribute_calls! {
    MPII_Comm_get_attr = pmpi_comm_get_attr_, MPII_Comm_set_attr = pmpi_comm_set_attr_;
    MPII_Type_get_attr = pmpi_type_get_attr_, MPII_Type_set_attr = pmpi_type_set_attr_;
    MPII_Win_get_attr = pmpi_win_get_attr_, MPII_Win_set_attr = pmpi_win_set_attr_;
}
