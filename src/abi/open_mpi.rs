//! What Open MPI's libraries export beside MPI's own functions.
//!
//! Its C++ library is a layer over the C functions, except for some glue that looks inside the
//! objects behind handles. That glue is replaced here.

use std::ffi::CStr;
use xsim_binding::host::RawHandle;
use xsim_binding::{Callback, Convention, consts};

unsafe extern "C" {
    safe fn PMPI_Comm_test_inter(comm: RawHandle, flag: &mut i32) -> i32;
    safe fn PMPI_Topo_test(comm: RawHandle, topology: &mut i32) -> i32;
    safe fn PMPI_Comm_call_errhandler(comm: RawHandle, code: i32) -> i32;
    safe fn PMPI_File_call_errhandler(file: RawHandle, code: i32) -> i32;
    safe fn PMPI_Op_commutative(op: RawHandle, commutative: &mut i32) -> i32;
    safe fn PMPI_Op_free(op: &mut RawHandle) -> i32;
    fn PMPI_Op_create(function: usize, commutative: i32, op: &mut RawHandle) -> i32;
    fn PMPI_Comm_create_errhandler(function: usize, handler: &mut RawHandle) -> i32;
    fn PMPI_File_create_errhandler(function: usize, handler: &mut RawHandle) -> i32;
    fn PMPI_Win_create_errhandler(function: usize, handler: &mut RawHandle) -> i32;
    fn PMPI_Comm_create_keyval();
    fn PMPI_Type_create_keyval();
    fn PMPI_Win_create_keyval();
}

export!(PMPI_Comm_create_keyval => ompi_cxx_attr_create_keyval_comm);
export!(PMPI_Type_create_keyval => ompi_cxx_attr_create_keyval_type);
export!(PMPI_Win_create_keyval => ompi_cxx_attr_create_keyval_win);

#[unsafe(no_mangle)]
extern "C" fn OMPI_Affinity_str() {
    xsim_base::failure::unimplemented("OMPI_Affinity_str")
}

#[unsafe(no_mangle)]
extern "C" fn ompi_cxx_errhandler_invoke_comm(comm: RawHandle, code: i32) -> i32 {
    PMPI_Comm_call_errhandler(comm, code);
    code
}

#[unsafe(no_mangle)]
extern "C" fn ompi_cxx_errhandler_invoke_file(file: RawHandle, code: i32) -> i32 {
    PMPI_File_call_errhandler(file, code);
    code
}

#[repr(C)]
enum CommClass {
    Intra = 1,
    Inter,
    Cartesian,
    Graph,
}

#[unsafe(no_mangle)]
extern "C" fn ompi_cxx_comm_get_type(comm: RawHandle) -> CommClass {
    let (mut inter, mut topology) = (0, 0);
    PMPI_Comm_test_inter(comm, &mut inter);
    PMPI_Topo_test(comm, &mut topology);
    match topology {
        consts::CART => CommClass::Cartesian,
        consts::GRAPH => CommClass::Graph,
        _ if inter != 0 => CommClass::Inter,
        _ => CommClass::Intra,
    }
}

/// A function of the C++ library, which the application has loaded if it gets here.
fn cxx_function(name: &CStr) -> *mut libc::c_void {
    // SAFETY: the name ends in NUL.
    let function = unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) };
    assert!(!function.is_null(), "Open MPI's C++ library lacks {name:?}");
    function
}

unsafe extern "C" fn reduce(input: usize, inout: usize, count: i32, of: RawHandle, user: usize) {
    type Intercept = unsafe extern "C" fn(usize, usize, &i32, &RawHandle, usize);
    let intercept = cxx_function(c"ompi_mpi_cxx_op_intercept");
    // SAFETY: that is its type, and it calls `user` as the C++ function that it is.
    unsafe {
        std::mem::transmute::<*mut libc::c_void, Intercept>(intercept)(
            input, inout, &count, &of, user,
        )
    }
}

/// `MPI::Op::Init` creates an operation of a placeholder, and then names the function.
#[unsafe(no_mangle)]
unsafe extern "C" fn ompi_op_set_cxx_callback(op: RawHandle, function: usize) {
    let (mut again, mut commutative) = (op, 0);
    PMPI_Op_commutative(op, &mut commutative);
    PMPI_Op_free(&mut again);
    // SAFETY: `function` is a C++ reduction, which `reduce` knows how to call.
    unsafe {
        PMPI_Op_create(function, commutative, &mut again);
        Callback::correct_latest(&[Convention::Proxy(reduce as *const () as usize)]);
    }
    assert_eq!(again, op, "the handle that was freed last is used next");
}

macro_rules! error_handlers {
    ($($name:ident = $create:ident, $invoke:literal;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(function: usize) -> RawHandle {
            unsafe extern "C" fn handle(_kind: i32, object: usize, code: usize, user: usize) {
                type Invoke = unsafe extern "C" fn(usize, usize, *const libc::c_char, usize);
                let invoke = cxx_function($invoke);
                // SAFETY: that is its type, and it calls `user` as the C++ function that it is.
                unsafe {
                    let invoke = std::mem::transmute::<*mut libc::c_void, Invoke>(invoke);
                    invoke(object, code, c"".as_ptr(), user);
                }
            }
            let mut handler = 0;
            // SAFETY: `function` is a C++ handler, which `handle` knows how to call.
            unsafe {
                $create(function, &mut handler);
                Callback::correct_latest(&[Convention::Proxy(handle as *const () as usize)]);
            }
            handler
        }
    )*};
}

error_handlers! {
    ompi_cxx_errhandler_create_comm = PMPI_Comm_create_errhandler, c"ompi_mpi_cxx_comm_errhandler_invoke";
    ompi_cxx_errhandler_create_file = PMPI_File_create_errhandler, c"ompi_mpi_cxx_file_errhandler_invoke";
    ompi_cxx_errhandler_create_win = PMPI_Win_create_errhandler, c"ompi_mpi_cxx_win_errhandler_invoke";
}
