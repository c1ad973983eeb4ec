//! Fortran's runtime is constructed once, and every rank starts from a copy.
//!
//! Its constructors ask the processor what it is, which takes a virtual machine tens of
//! microseconds, and put 5 KiB of standard units on the heap. Here they get a heap that counts as
//! global variables, so a rank keeps only the parts of the units that it changes.

use super::elf::{Object, Place};
use super::{Arguments, Module, call, sharing};
use crate::globals::Segment;
use crate::memory;
use std::ffi::{c_char, c_void};
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const HEAP_SIZE: usize = 16 << 20;
/// Each block follows its size, and keeps `malloc`'s alignment.
const HEADER: usize = 16;

static HEAP_START: AtomicUsize = AtomicUsize::new(0);
static HEAP_USED: AtomicUsize = AtomicUsize::new(0);

pub fn is_runtime(object: &Object) -> bool {
    sharing::is_named(object, &["libgfortran."])
}

/// Runs the runtime's constructors, and returns the heap that they filled.
pub fn construct(runtime: &Module) -> io::Result<Segment> {
    let start = memory::reserve(HEAP_SIZE)?;
    // SAFETY: the reservation is new.
    unsafe { memory::renew(start..start + HEAP_SIZE, memory::READ_WRITE) }?;
    HEAP_START.store(start, Relaxed);
    let meanwhile = redirect(&runtime.object, |name| match name {
        b"malloc" => Some(malloc as *const ()),
        b"calloc" => Some(calloc as *const ()),
        b"strdup" => Some(strdup as *const ()),
        b"strndup" => Some(strndup as *const ()),
        b"realloc" => Some(realloc_inside as *const ()),
        _ => None,
    });
    redirect(&runtime.object, |name| {
        (name == b"free").then_some(free as *const ())
    });
    // The runtime gets the program's arguments later, from `main`.
    let mut none = std::ptr::null_mut();
    let arguments = Arguments {
        count: 0,
        vector: &mut none,
    };
    for &constructor in &runtime.constructors {
        // SAFETY: the runtime needs only libraries that are shared, and constructed already.
        unsafe { call(constructor, arguments) };
    }
    for (slot, function) in meanwhile {
        // SAFETY: it is what the slot held.
        unsafe { runtime.object.patch(slot, function) };
    }
    redirect(&runtime.object, |name| {
        (name == b"realloc").then_some(realloc as *const ())
    });
    Ok(Segment::from(start..start + HEAP_USED.load(Relaxed)))
}

/// Returns the slots with what they held.
fn redirect(runtime: &Object, to: impl Fn(&[u8]) -> Option<*const ()>) -> Vec<(usize, usize)> {
    let mut old = Vec::new();
    for import in runtime.imports() {
        if let (Place::Slot(slot), Some(function)) = (import.place, to(import.name.to_bytes())) {
            // SAFETY: each function here has the signature of the one that it stands in for.
            unsafe {
                old.push((slot, *(slot as *const usize)));
                runtime.patch(slot, function as usize);
            }
        }
    }
    old
}

/// The size of a block, if it is in this heap.
fn size_of_own(block: *mut c_void) -> Option<usize> {
    let is_own = (block as usize).wrapping_sub(HEAP_START.load(Relaxed)) < HEAP_SIZE;
    // SAFETY: `malloc` wrote the header.
    is_own.then(|| unsafe { *block.byte_sub(HEADER).cast() })
}

extern "C" fn malloc(size: usize) -> *mut c_void {
    let offset = HEAP_USED.load(Relaxed);
    if size.saturating_add(offset + 2 * HEADER) > HEAP_SIZE {
        return std::ptr::null_mut();
    }
    HEAP_USED.store(offset + HEADER + size.next_multiple_of(HEADER), Relaxed);
    let header = HEAP_START.load(Relaxed) + offset;
    // SAFETY: the header is within the heap.
    unsafe { *(header as *mut usize) = size };
    (header + HEADER) as *mut c_void
}

/// No block is ever used twice, so all are zeroed.
extern "C" fn calloc(count: usize, size: usize) -> *mut c_void {
    malloc(count.saturating_mul(size))
}

/// Copies `length` bytes into a new block, unless that is null.
unsafe fn filled(new: *mut c_void, from: *const c_void, length: usize) -> *mut c_void {
    if !new.is_null() && length != 0 {
        // SAFETY: the caller passes a block and a source of at least that length.
        unsafe { new.copy_from_nonoverlapping(from, length) };
    }
    new
}

unsafe extern "C" fn strdup(text: *const c_char) -> *mut c_void {
    // SAFETY: the caller's string.
    unsafe { strndup(text, isize::MAX as usize) }
}

unsafe extern "C" fn strndup(text: *const c_char, most: usize) -> *mut c_void {
    // SAFETY: the caller's string.
    unsafe {
        let length = libc::strnlen(text, most);
        filled(malloc(length + 1), text.cast(), length)
    }
}

unsafe extern "C" fn realloc_inside(block: *mut c_void, size: usize) -> *mut c_void {
    // SAFETY: the caller's block is null, or in this heap.
    unsafe {
        filled(
            malloc(size),
            block,
            size_of_own(block).unwrap_or(0).min(size),
        )
    }
}

unsafe extern "C" fn realloc(block: *mut c_void, size: usize) -> *mut c_void {
    // SAFETY: the caller's block, which is libc's if it is not in this heap.
    unsafe {
        match size_of_own(block) {
            Some(old) => filled(libc::malloc(size), block, old.min(size)),
            None => libc::realloc(block, size),
        }
    }
}

unsafe extern "C" fn free(block: *mut c_void) {
    if size_of_own(block).is_none() {
        // SAFETY: the caller's block, which is libc's.
        unsafe { libc::free(block) };
    }
}
