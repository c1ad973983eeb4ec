//! MPICH's ABI. Handles are the same integers in C and Fortran, except files, which C holds as
//! pointers. The top bits of a handle tell its kind.

use super::common_blocks::*;
use crate::consts;
use crate::kind::Kind;
use crate::named::NamedType;

pub type RawHandle = i32;

/// The `MPI_VERSION` and `MPI_SUBVERSION` of the oldest release that is served.
pub(crate) const OLDEST_VERSION: [i32; 2] = [4, 0];
pub const IN_PLACE: usize = usize::MAX;
/// `MPI_STATUS_IGNORE` and `MPI_STATUSES_IGNORE`.
pub const STATUS_IGNORE: usize = 1;
/// MPICH forgets that a datatype was resized once it is part of another, and pads only mixed structs.
pub const STANDARD_EXTENTS: bool = false;
/// `MPI_BYTE` has only the bitwise reductions, as the standard says.
pub const BYTE_IS_NUMBER: bool = false;
/// `MPI_Dims_create` searches for the most even grid.
pub const GREEDY_DIMS: bool = false;
/// MPICH reports misuse that Open MPI lets pass, such as most aliased buffers.
pub const STRICT_CHECKS: bool = true;

/// The size of a handle in a C program's memory.
#[inline]
pub(crate) const fn handle_bytes(kind: Kind) -> usize {
    match kind {
        Kind::File => size_of::<usize>(),
        _ => size_of::<i32>(),
    }
}

/// The bits above the index in a handle that the user made.
#[inline]
const fn user_bits(kind: Kind) -> u32 {
    match kind {
        Kind::File => 0,
        Kind::Request => 0xb000_0000,
        _ => 0xc000_0000 | kind.predefined()[0] as u32,
    }
}

/// Predefined datatypes differ in their low seven bits and their sign.
#[inline]
const fn datatype_key(raw: i32) -> usize {
    (raw as usize & 0x7f) | ((raw < 0) as usize) << 7
}

static DATATYPE_INDEXES: [u8; 256] = {
    let mut table = [0; 256];
    let mut index = 1;
    while index < NamedType::HANDLES.len() {
        let raw = NamedType::HANDLES[index];
        if raw != NamedType::HANDLES[0] {
            assert!(table[datatype_key(raw)] == 0);
            table[datatype_key(raw)] = index as u8;
        }
        index += 1;
    }
    table
};

#[inline]
pub(crate) fn from_c(kind: Kind, raw: RawHandle) -> u32 {
    let predefined = kind.predefined();
    let found = if kind == Kind::Datatype {
        let index = usize::from(DATATYPE_INDEXES[datatype_key(raw)]);
        (predefined.get(index) == Some(&raw)).then_some(index)
    } else {
        predefined.iter().position(|&known| known == raw)
    };
    if let Some(index) = found {
        return index as u32;
    }
    let index = raw as u32 ^ user_bits(kind);
    if kind.is_user_index(index) {
        index
    } else {
        kind.invalid(raw as isize)
    }
}

#[inline]
pub(crate) fn to_c(kind: Kind, index: u32) -> RawHandle {
    match kind.predefined().get(index as usize) {
        Some(&raw) => raw,
        None => (user_bits(kind) | index) as i32,
    }
}

pub(crate) use {from_c as from_fortran, to_c as to_fortran};

/// Fortran's predefined attribute keys are one more than C's.
pub fn keyval_from_fortran(keyval: i32) -> i32 {
    let predefined = [
        consts::TAG_UB..=consts::APPNUM + 1,
        consts::WIN_BASE..=consts::WIN_MODEL + 1,
    ];
    if predefined.iter().any(|keys| keys.contains(&keyval)) {
        (keyval - 1) | 1
    } else {
        keyval
    }
}

/// `MPI_Status`, which is also Fortran's array and `mpi_f08`'s type.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct RawStatus {
    count_low: u32,
    count_high_and_cancelled: u32,
    pub(crate) source: i32,
    pub(crate) tag: i32,
    pub(crate) error: i32,
}

impl RawStatus {
    #[inline]
    pub(crate) fn bytes_and_cancelled(&self) -> (u64, bool) {
        let high = u64::from(self.count_high_and_cancelled);
        ((high >> 1) << 32 | u64::from(self.count_low), high & 1 != 0)
    }

    #[inline]
    pub(crate) fn set_bytes_and_cancelled(&mut self, bytes: u64, cancelled: bool) {
        self.count_low = bytes as u32;
        self.count_high_and_cancelled = ((bytes >> 32) as u32) << 1 | u32::from(cancelled);
    }
}

#[unsafe(export_name = "MPIR_F08_MPI_STATUS_IGNORE_OBJ")]
static mut F08_STATUS_IGNORE: [i32; 5] = [0; 5];
#[unsafe(export_name = "MPIR_F08_MPI_STATUSES_IGNORE_OBJ")]
static mut F08_STATUSES_IGNORE: [i32; 5] = [0; 5];

pub(crate) const FORTRAN_BOTTOM: *mut i32 = (&raw mut MPICH_PRIVATE_1).cast();
pub(crate) const FORTRAN_IN_PLACE: *mut i32 = FORTRAN_BOTTOM.wrapping_add(1);
pub(crate) const FORTRAN_STATUS_IGNORE: *mut i32 = FORTRAN_BOTTOM.wrapping_add(2);
pub(crate) const FORTRAN_STATUSES_IGNORE: *mut i32 = (&raw mut MPICH_PRIVATE_2).cast();

/// Exports variables that point at sentinels.
macro_rules! pointers {
    ($($name:ident = $target:expr;)*) => {$(
        #[unsafe(no_mangle)]
        static mut $name: *mut i32 = $target;
    )*};
}

pointers! {
    MPI_UNWEIGHTED = (&raw mut MPICH_UNWEIGHTED).cast();
    MPI_WEIGHTS_EMPTY = (&raw mut MPICH_WEIGHTS_EMPTY).cast();
    MPIR_C_MPI_UNWEIGHTED = (&raw mut MPICH_UNWEIGHTED).cast();
    MPIR_C_MPI_WEIGHTS_EMPTY = (&raw mut MPICH_WEIGHTS_EMPTY).cast();
    MPI_F_STATUS_IGNORE = FORTRAN_STATUS_IGNORE;
    MPI_F_STATUSES_IGNORE = FORTRAN_STATUSES_IGNORE;
    MPI_F08_STATUS_IGNORE = (&raw mut F08_STATUS_IGNORE).cast();
    MPI_F08_STATUSES_IGNORE = (&raw mut F08_STATUSES_IGNORE).cast();
}

/// The value that Open MPI's header gives it.
#[unsafe(no_mangle)]
static MPI_T_PVAR_ALL_HANDLES: isize = -1;

pub(crate) fn is_unweighted(address: usize) -> bool {
    address == &raw mut MPICH_UNWEIGHTED as usize
}

/// `MPI_BUFFER_AUTOMATIC`, in either language.
pub fn is_automatic(address: usize) -> bool {
    address.cast_signed() == -2 || address == &raw mut MPICH_BUFFER_AUTOMATIC as usize
}
