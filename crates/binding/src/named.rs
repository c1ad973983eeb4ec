//! The predefined datatypes and operations.

use crate::predefined::{Predefined, handles};

macro_rules! named {
    ($(#[$doc:meta])* $name:ident, null $null:ident {
        $($variant:ident = $constant:ident,)*
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(u8)]
        pub enum $name {
            $($variant,)*
        }

        impl $name {
            /// In order, so that `ALL[named as usize] == named`.
            pub const ALL: &[$name] = &[$($name::$variant,)*];
            /// The host's handles, by handle index.
            pub(crate) const HANDLES: &[Predefined] = &[handles::$null, $(handles::$constant,)*];

            pub const fn name(self) -> &'static str {
                [$(stringify!($constant),)*][self as usize]
            }
        }
    };
}

named! {
    /// A predefined datatype of either host. Only Open MPI has the sized logicals.
    NamedType, null MPI_DATATYPE_NULL {
        Char = MPI_CHAR, SignedChar = MPI_SIGNED_CHAR, UnsignedChar = MPI_UNSIGNED_CHAR,
        Byte = MPI_BYTE, Wchar = MPI_WCHAR, Short = MPI_SHORT, UnsignedShort = MPI_UNSIGNED_SHORT,
        Int = MPI_INT, Unsigned = MPI_UNSIGNED, Long = MPI_LONG, UnsignedLong = MPI_UNSIGNED_LONG,
        LongLong = MPI_LONG_LONG_INT, UnsignedLongLong = MPI_UNSIGNED_LONG_LONG, Float = MPI_FLOAT,
        Double = MPI_DOUBLE, LongDouble = MPI_LONG_DOUBLE, Packed = MPI_PACKED, Lb = MPI_LB,
        Ub = MPI_UB, FloatInt = MPI_FLOAT_INT, DoubleInt = MPI_DOUBLE_INT, LongInt = MPI_LONG_INT,
        ShortInt = MPI_SHORT_INT, TwoInt = MPI_2INT, LongDoubleInt = MPI_LONG_DOUBLE_INT,
        Complex = MPI_COMPLEX, DoubleComplex = MPI_DOUBLE_COMPLEX, Logical = MPI_LOGICAL,
        Real = MPI_REAL, DoublePrecision = MPI_DOUBLE_PRECISION, Integer = MPI_INTEGER,
        TwoInteger = MPI_2INTEGER, TwoReal = MPI_2REAL, TwoDoublePrecision = MPI_2DOUBLE_PRECISION,
        Character = MPI_CHARACTER, Real4 = MPI_REAL4, Real8 = MPI_REAL8, Real16 = MPI_REAL16,
        Complex8 = MPI_COMPLEX8, Complex16 = MPI_COMPLEX16, Complex32 = MPI_COMPLEX32,
        Integer1 = MPI_INTEGER1, Integer2 = MPI_INTEGER2, Integer4 = MPI_INTEGER4,
        Integer8 = MPI_INTEGER8, Logical1 = MPI_LOGICAL1, Logical2 = MPI_LOGICAL2,
        Logical4 = MPI_LOGICAL4, Logical8 = MPI_LOGICAL8, Int8 = MPI_INT8_T, Int16 = MPI_INT16_T,
        Int32 = MPI_INT32_T, Int64 = MPI_INT64_T, Uint8 = MPI_UINT8_T, Uint16 = MPI_UINT16_T,
        Uint32 = MPI_UINT32_T, Uint64 = MPI_UINT64_T, CBool = MPI_C_BOOL,
        CFloatComplex = MPI_C_COMPLEX, CDoubleComplex = MPI_C_DOUBLE_COMPLEX,
        CLongDoubleComplex = MPI_C_LONG_DOUBLE_COMPLEX, Aint = MPI_AINT, Offset = MPI_OFFSET,
        Count = MPI_COUNT, CxxBool = MPI_CXX_BOOL, CxxFloatComplex = MPI_CXX_FLOAT_COMPLEX,
        CxxDoubleComplex = MPI_CXX_DOUBLE_COMPLEX,
        CxxLongDoubleComplex = MPI_CXX_LONG_DOUBLE_COMPLEX,
    }
}

named! {
    /// A predefined reduction.
    NamedOp, null MPI_OP_NULL {
        Max = MPI_MAX, Min = MPI_MIN, Sum = MPI_SUM, Prod = MPI_PROD, Land = MPI_LAND,
        Band = MPI_BAND, Lor = MPI_LOR, Bor = MPI_BOR, Lxor = MPI_LXOR, Bxor = MPI_BXOR,
        MinLoc = MPI_MINLOC, MaxLoc = MPI_MAXLOC, Replace = MPI_REPLACE, NoOp = MPI_NO_OP,
    }
}
