//! The functions of a data representation that the application has registered.

use crate::abi::RawHandle;
use crate::callback::{Callback, Convention, callback_types, invoke, stored};
use crate::handle::{DatatypeHandle, Handle};
use crate::view::Address;

callback_types! {
    /// Converts between a buffer and a file's bytes, in one direction.
    DatarepConversion;
    /// Tells how long a predefined type is in a file.
    DatarepExtent;
}

impl DatarepConversion {
    /// Whether it is `MPI_CONVERSION_FN_NULL`, which in Fortran is a subroutine. `find` gives the
    /// address of a symbol.
    pub fn copies(self, find: impl Fn(&std::ffi::CStr) -> usize) -> bool {
        let names = [
            c"mpi_conversion_fn_null",
            c"mpi_conversion_fn_null_",
            c"mpi_conversion_fn_null__",
            c"MPI_CONVERSION_FN_NULL",
            c"__mpi_f08_callbacks_MOD_mpi_conversion_fn_null",
        ];
        self.is_null() || names.into_iter().any(|name| find(name) == self.0.address)
    }

    /// The most elements that one call takes.
    pub fn max_count(self) -> i64 {
        self.0.max_count()
    }

    /// Converts `count` basic elements, from the one at `position` of the buffer on. Returns the
    /// application's error code.
    pub fn call(
        self,
        (buffer, datatype): (Address, DatatypeHandle),
        count: i64,
        in_file: &mut [u8],
        position: i64,
        state: Address,
    ) -> i32 {
        let (function, mut code) = (self.0.address, 0);
        if self.0.is_c() {
            return invoke!(function, (
                buffer.0 => usize, datatype.to_c() => RawHandle, count => i64,
                in_file.as_mut_ptr() => *mut u8, position => i64, state.0 => usize
            ) -> i32);
        }
        invoke!(function, (
            buffer.0 => usize, &stored(datatype, Convention::Fortran) => *const i64,
            &count => *const i64, in_file.as_mut_ptr() => *mut u8, &position => *const i64,
            &state.0 => *const usize, &mut code => *mut i32
        ));
        code
    }
}

impl DatarepExtent {
    /// Returns the application's error code.
    pub fn call(self, datatype: DatatypeHandle, extent: &mut i64, state: Address) -> i32 {
        let (function, mut code) = (self.0.address, 0);
        if self.0.is_c() {
            return invoke!(function, (
                datatype.to_c() => RawHandle, extent => *mut i64, state.0 => usize
            ) -> i32);
        }
        invoke!(function, (
            &stored(datatype, Convention::Fortran) => *const i64, extent => *mut i64,
            &state.0 => *const usize, &mut code => *mut i32
        ));
        code
    }
}
