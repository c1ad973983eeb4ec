//! The engine's access to ranks' buffers. A suspended rank's stack and globals are not at their
//! addresses, so everything here goes through [`rank::reach`].

use super::context;
use super::transfer::Room;
use crate::mpi::datatype::copy::copy_bytes;
use crate::rank;
use std::ops::Range;

/// Where this range of the current rank's memory is now. Valid until another rank runs.
#[inline(always)]
pub fn reach(address: usize, length: usize) -> usize {
    let local = context::local_rank();
    rank::reach(local, address, length).unwrap_or_else(|| {
        rank::make_resident(local);
        address
    })
}

/// The bytes of a contiguous send buffer of the current rank. Use them before any rank runs.
#[inline(always)]
pub(super) fn bytes_at<'a>(address: usize, length: usize) -> &'a [u8] {
    if length == 0 {
        return &[];
    }
    // SAFETY: the application passed this range as a send buffer, and is not running.
    unsafe { std::slice::from_raw_parts(reach(address, length) as *const u8, length) }
}

/// Whether [`read_from`] and [`write_to`] work on this range of a local rank's memory.
pub fn can_lend(world_rank: u32, range: &Range<usize>) -> bool {
    let local = super::with(|engine| engine.local(world_rank)).expect("a local rank");
    rank::stays_in_reach(local, range)
}

/// Lends `read` a send buffer of another local rank, piece by piece, with each piece's offset.
pub fn read_from(world_rank: u32, range: Range<usize>, read: &mut impl FnMut(usize, &[u8])) {
    pieces(world_rank, range, 0, &mut |offset, address, length| {
        // SAFETY: that rank passed the range as a send buffer, and `pieces` says where it is now.
        read(offset, unsafe {
            std::slice::from_raw_parts(address as *const u8, length)
        });
    });
}

/// As [`read_from`], for a receive buffer.
pub fn write_to(world_rank: u32, range: Range<usize>, write: &mut impl FnMut(usize, &mut [u8])) {
    pieces(world_rank, range, 0, &mut |offset, address, length| {
        // SAFETY: that rank passed the range as a receive buffer, and `pieces` says where it is now.
        write(offset, unsafe {
            std::slice::from_raw_parts_mut(address as *mut u8, length)
        });
    });
}

/// Halves a range until each piece of it lies in one place.
fn pieces(
    world_rank: u32,
    range: Range<usize>,
    offset: usize,
    visit: &mut impl FnMut(usize, usize, usize),
) {
    let local = super::with(|engine| engine.local(world_rank)).expect("a local rank");
    if let Some(address) = rank::reach(local, range.start, range.len()) {
        return visit(offset, address, range.len());
    }
    let half = range.len() / 2;
    if half == 0 {
        let message = format_args!(
            "rank {world_rank}: a collective's buffer is on a stack frame that has ended"
        );
        crate::runtime::fail(1, message);
    }
    pieces(world_rank, range.start..range.start + half, offset, visit);
    pieces(
        world_rank,
        range.start + half..range.end,
        offset + half,
        visit,
    );
}

/// Copies a message into any local rank's receive buffer, if that takes no switch to the rank.
#[inline(always)]
pub(super) fn try_store(local: u32, room: &Room, bytes: &[u8]) -> bool {
    let place = match *room {
        _ if bytes.is_empty() => return true,
        Room::Contiguous(address, length) if bytes.len() <= length => {
            rank::reach(local, address, bytes.len())
        }
        _ => None,
    };
    // SAFETY: the application passed this range as a receive buffer, and the bytes fit in it.
    place
        .map(|address| unsafe { copy_bytes(bytes.as_ptr(), address as *mut u8, bytes.len()) })
        .is_some()
}

/// Stores as much of a message as fits in the current rank's buffer, and returns its length.
pub(super) fn store(room: &Room, bytes: &[u8]) -> usize {
    match room {
        &Room::Contiguous(_, length) => {
            let fitting = &bytes[..bytes.len().min(length)];
            let local = context::local_rank();
            if !try_store(local, room, fitting) {
                rank::make_resident(local);
                try_store(local, room, fitting);
            }
            length
        }
        Room::Scattered(buffer) => {
            buffer.unpack(bytes);
            buffer.bytes()
        }
    }
}
