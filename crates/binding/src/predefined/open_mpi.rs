//! Open MPI's predefined handles: the address of an object in C, and an integer in Fortran.

#[derive(Clone, Copy)]
pub(crate) struct Predefined {
    pub object: *const u8,
    pub fortran: i32,
}

impl Predefined {
    /// A handle that this version of Open MPI lacks.
    pub(super) const MISSING: Predefined = Predefined {
        object: std::ptr::without_provenance(usize::MAX),
        fortran: i32::MIN,
    };
}

/// The address of a variable of the host's.
macro_rules! address_of {
    ($name:ident) => {{
        unsafe extern "C" {
            static $name: u8;
        }
        &raw const $name
    }};
}
pub(crate) use address_of;

macro_rules! predefined {
    ($object:ident, $fortran:literal) => {
        Predefined {
            object: address_of!($object),
            fortran: $fortran,
        }
    };
}
