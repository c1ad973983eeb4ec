//! Moves bytes between a layout in memory and their packed form.

use std::ptr;

use super::layout::Layout;
use super::walk::Runs;

/// Fills `packed` from the copies of `layout` that start at `base`, leaving out `skip` bytes.
///
/// # Safety
/// That part of the layout must be readable.
pub unsafe fn gather(layout: &Layout, base: usize, skip: i64, packed: &mut [u8]) {
    let mut to = packed.as_mut_ptr();
    layout.walk(
        skip,
        packed.len() as i64,
        #[inline(always)]
        move |runs| {
            let from = base.wrapping_add(runs.offset as usize) as *const u8;
            // SAFETY: the runs add up to the length of `packed`; the caller vouches for `from`.
            unsafe {
                copy_runs(runs, from, runs.stride, to, runs.length);
                to = to.add((runs.count * runs.length) as usize);
            }
        },
    );
}

/// The inverse of [`gather`].
///
/// # Safety
/// That part of the layout must be writable.
pub unsafe fn scatter(layout: &Layout, base: usize, skip: i64, packed: &[u8]) {
    let mut from = packed.as_ptr();
    layout.walk(
        skip,
        packed.len() as i64,
        #[inline(always)]
        move |runs| {
            let to = base.wrapping_add(runs.offset as usize) as *mut u8;
            // SAFETY: the runs add up to the length of `packed`; the caller vouches for `to`.
            unsafe {
                copy_runs(runs, from, runs.length, to, runs.stride);
                from = from.add((runs.count * runs.length) as usize);
            }
        },
    );
}

/// # Safety
/// Every run must be valid on both sides.
#[inline(always)]
unsafe fn copy_runs(
    runs: Runs,
    mut from: *const u8,
    from_step: i64,
    mut to: *mut u8,
    to_step: i64,
) {
    let mut each = |length: usize| {
        for _ in 0..runs.count {
            // SAFETY: the caller's promise.
            unsafe { ptr::copy(from, to, length) };
            from = from.wrapping_offset(from_step as isize);
            to = to.wrapping_offset(to_step as isize);
        }
    };
    // A constant length becomes a few moves in place of a call to memmove.
    match runs.length {
        1 => each(1),
        2 => each(2),
        4 => each(4),
        8 => each(8),
        12 => each(12),
        16 => each(16),
        24 => each(24),
        32 => each(32),
        length => each(length as usize),
    }
}
