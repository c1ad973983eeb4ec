//! The engine's access to ranks' buffers. A suspended rank's stack and globals are not at their
//! addresses, so everything here goes through [`rank::reach`].

use super::context;
use crate::mpi::datatype::Buffer;
use crate::rank;

/// Where this range of the current rank's memory is now. Valid until another rank runs.
#[inline]
pub fn reach(address: usize, length: usize) -> usize {
    let local = context::local_rank();
    rank::reach(local, address, length).unwrap_or_else(|| {
        rank::make_resident(local);
        address
    })
}

/// Lends `read` the bytes of a contiguous buffer of the current rank.
#[inline]
pub(super) fn with_bytes<R>(address: usize, length: usize, read: impl FnOnce(&[u8]) -> R) -> R {
    if length == 0 {
        return read(&[]);
    }
    // SAFETY: the application passed this range as a send buffer, and cannot run during `read`.
    read(unsafe { std::slice::from_raw_parts(reach(address, length) as *const u8, length) })
}

/// Copies a message into any local rank's receive buffer, if that takes no switch to the rank.
#[inline]
pub(super) fn try_store(local: u32, buffer: &Buffer, bytes: &[u8]) -> bool {
    if bytes.is_empty() {
        return true;
    }
    let place = buffer
        .contiguous()
        .filter(|_| bytes.len() <= buffer.bytes());
    let Some(address) = place.and_then(|address| rank::reach(local, address, bytes.len())) else {
        return false;
    };
    // SAFETY: the application passed this range as a receive buffer, and the bytes fit in it. A
    // rank that sends to itself may overlap the two.
    unsafe { std::ptr::copy(bytes.as_ptr(), address as *mut u8, bytes.len()) };
    true
}
