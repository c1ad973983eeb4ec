//! Open MPI's ABI. In C a predefined handle is the address of an object in the host's library, or
//! of the program's copy of it; those objects are never read. In Fortran it is a small integer.

use super::common_blocks::*;
use crate::kind::{INVALID, Kind};
use crate::predefined::Predefined;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

pub type RawHandle = isize;

/// The `MPI_VERSION` and `MPI_SUBVERSION` of the oldest release that is served.
pub(crate) const OLDEST_VERSION: [i32; 2] = [3, 1];
pub const IN_PLACE: usize = 1;
/// `MPI_STATUS_IGNORE` and `MPI_STATUSES_IGNORE`.
pub const STATUS_IGNORE: usize = 0;
/// Bounds that were set outweigh all others in a datatype, and without them its extent is padded.
pub const STANDARD_EXTENTS: bool = true;
/// `MPI_BYTE` has all the reductions of `MPI_UINT8_T`.
pub const BYTE_IS_NUMBER: bool = true;
/// `MPI_Dims_create` deals out prime factors, and refuses a full grid of too few ranks.
pub const GREEDY_DIMS: bool = true;
/// Open MPI lets some misuse pass, such as most aliased buffers, and programs rely on that.
pub const STRICT_CHECKS: bool = false;
const UNWEIGHTED: usize = 2;

/// Added to the index of a user's handle, which takes it past Fortran's predefined integers.
const FORTRAN_OFFSET: u32 = 128;

pub(crate) const FORTRAN_BOTTOM: *mut i32 = (&raw mut OPEN_MPI_BOTTOM).cast();
pub(crate) const FORTRAN_IN_PLACE: *mut i32 = (&raw mut OPEN_MPI_IN_PLACE).cast();
pub(crate) const FORTRAN_STATUS_IGNORE: *mut i32 = (&raw mut OPEN_MPI_STATUS_IGNORE).cast();
pub(crate) const FORTRAN_STATUSES_IGNORE: *mut i32 = (&raw mut OPEN_MPI_STATUSES_IGNORE).cast();

pub(crate) fn is_unweighted(address: usize) -> bool {
    address == UNWEIGHTED || address == &raw mut OPEN_MPI_UNWEIGHTED as usize
}

/// Open MPI 5 has no `MPI_BUFFER_AUTOMATIC`.
pub fn is_automatic(_address: usize) -> bool {
    false
}

/// The size of a handle in a C program's memory.
#[inline]
pub(crate) const fn handle_bytes(_: Kind) -> usize {
    size_of::<RawHandle>()
}

/// The bits above the index in a handle that the user made. No memory has such an address.
#[inline]
const fn user_bits(kind: Kind) -> isize {
    (0x7853_0000 | kind as isize) << 32
}

#[inline]
fn user_index(kind: Kind, index: u32) -> u32 {
    if kind.is_user_index(index) {
        index
    } else {
        INVALID
    }
}

/// The index that each hash of an address was last found at, which spares most searches.
static DATATYPE_GUESSES: [AtomicU8; 256] = [const { AtomicU8::new(0) }; 256];

#[inline]
pub(crate) fn from_c(kind: Kind, raw: RawHandle) -> u32 {
    if let Ok(index) = u32::try_from(raw ^ user_bits(kind)) {
        return user_index(kind, index);
    }
    let is_it = |known: &Predefined| known.address() == raw;
    let search = || kind.predefined().iter().position(is_it);
    if kind != Kind::Datatype {
        return search().map_or(kind.invalid(raw), |index| index as u32);
    }
    let guess = &DATATYPE_GUESSES[usize::from((raw >> 9) as u8)];
    let guessed = guess.load(Relaxed);
    if kind
        .predefined()
        .get(usize::from(guessed))
        .is_some_and(is_it)
    {
        return guessed.into();
    }
    let found = search().inspect(|&index| guess.store(index as u8, Relaxed));
    found.map_or(INVALID, |index| index as u32)
}

#[inline]
pub(crate) fn to_c(kind: Kind, index: u32) -> RawHandle {
    match kind.predefined().get(index as usize) {
        Some(known) => known.address(),
        None => user_bits(kind) | index as isize,
    }
}

#[inline]
pub(crate) fn from_fortran(kind: Kind, integer: i32) -> u32 {
    if let Some(index) = (integer as u32).checked_sub(FORTRAN_OFFSET) {
        return user_index(kind, index);
    }
    let mut predefined = kind.predefined().iter();
    let found = predefined.position(|known| known.fortran == integer);
    found.map_or(INVALID, |index| index as u32)
}

#[inline]
pub(crate) fn to_fortran(kind: Kind, index: u32) -> i32 {
    match kind.predefined().get(index as usize) {
        Some(known) => known.fortran,
        None => index.saturating_add(FORTRAN_OFFSET) as i32,
    }
}

/// Both languages have the same predefined keys.
pub fn keyval_from_fortran(keyval: i32) -> i32 {
    keyval
}

/// `MPI_Status`, which is also Fortran's array and `mpi_f08`'s type.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct RawStatus {
    pub(crate) source: i32,
    pub(crate) tag: i32,
    pub(crate) error: i32,
    cancelled: i32,
    bytes: u64,
}

impl RawStatus {
    #[inline]
    pub(crate) fn bytes_and_cancelled(&self) -> (u64, bool) {
        (self.bytes, self.cancelled != 0)
    }

    #[inline]
    pub(crate) fn set_bytes_and_cancelled(&mut self, bytes: u64, cancelled: bool) {
        (self.bytes, self.cancelled) = (bytes, cancelled.into());
    }
}
