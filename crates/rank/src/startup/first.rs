//! Gets ahead of a library that is to be constructed before the simulator.
//!
//! Of the libraries that are marked `initfirst`, the linker honours the one that it loads last.
//! Before glibc 2.34 that is libpthread. But the linker relocates every library before it
//! constructs any, and meanwhile the simulator makes its own constructor that library's first.

use super::{Vector, is_before_libc};
use elf::abi::{DF_1_INITFIRST, DT_FLAGS_1, DT_INIT, DT_NULL, DT_STRTAB};
use std::ffi::{c_char, c_int};
use std::ptr::null_mut;
use std::sync::OnceLock;

pub type Constructor = extern "C" fn(c_int, Vector, Vector);

#[repr(C)]
struct Dynamic {
    tag: i64,
    value: usize,
}

/// The public start of what the linker knows of an object.
#[repr(C)]
struct LinkMap {
    base: usize,
    name: *const c_char,
    dynamic: *const Dynamic,
    next: *mut LinkMap,
}

#[repr(C)]
struct Rendezvous {
    version: c_int,
    first: *mut LinkMap,
}

unsafe extern "C" {
    static _r_debug: Rendezvous;
    static _DYNAMIC: Dynamic;
}

/// A link map's table of its dynamic entries, by tag, starts within so many words.
const MOST_WORDS_BEFORE_TABLE: usize = 24;

struct Diversion {
    /// What the linker finds in place of the library's `DT_INIT`.
    entry: Dynamic,
    /// The address of the linker's pointer to that entry, and the pointer that it had there.
    slot: usize,
    original: usize,
    base: usize,
    constructor: Constructor,
}

static DIVERSION: OnceLock<Diversion> = OnceLock::new();

/// # Safety
/// `map` is a link map.
unsafe fn entry(map: *const LinkMap, tag: i64) -> Option<*const Dynamic> {
    // SAFETY: a dynamic section is an array that ends with that tag.
    unsafe {
        let mut entry = (*map).dynamic;
        while !entry.is_null() && (*entry).tag != DT_NULL {
            if (*entry).tag == tag {
                return Some(entry);
            }
            entry = entry.add(1);
        }
    }
    None
}

/// # Safety
/// No object is being loaded or unloaded.
unsafe fn first_to_be_constructed() -> *mut LinkMap {
    // SAFETY: the linker's list, and the caller's promise.
    unsafe {
        let (mut map, mut found) = (_r_debug.first, null_mut());
        while !map.is_null() {
            if entry(map, DT_FLAGS_1).is_some_and(|f| (*f).value as i64 & DF_1_INITFIRST != 0) {
                found = map;
            }
            map = (*map).next;
        }
        found
    }
}

/// Where the linker keeps its pointer to the object's `DT_INIT`, which is null if there is none.
/// The table's place is glibc's own affair, so it is known by its contents.
///
/// # Safety
/// `map` is a link map.
unsafe fn init_slot(map: *mut LinkMap) -> Option<*mut usize> {
    // SAFETY: a link map has a hundred words and more.
    unsafe {
        let holds = |table: *mut usize, tag| {
            *table.add(tag as usize) == entry(map, tag).map_or(0, |entry| entry as usize)
        };
        let mut tables = (0..MOST_WORDS_BEFORE_TABLE).map(|word| map.cast::<usize>().add(word));
        let table = tables.find(|&table| holds(table, DT_STRTAB) && holds(table, DT_INIT))?;
        Some(table.add(DT_INIT as usize))
    }
}

/// Has `constructor` run before all others. If that fails, it finds that it has come too late.
///
/// # Safety
/// The linker is relocating the simulator. So nothing here may use the heap or a thread's variables.
pub unsafe fn put_first(constructor: Constructor) {
    if !is_before_libc() {
        return;
    }
    // SAFETY: the caller's promise. The entry lasts, and names a function that takes what `DT_INIT` does.
    unsafe {
        let map = first_to_be_constructed();
        if map.is_null() || (*map).dynamic == &raw const _DYNAMIC {
            return;
        }
        let (Some(slot), base) = (init_slot(map), (*map).base) else {
            return;
        };
        let diversion = DIVERSION.get_or_init(|| Diversion {
            entry: Dynamic {
                tag: DT_INIT,
                value: (construct_both as Constructor as usize).wrapping_sub(base),
            },
            slot: slot as usize,
            original: *slot,
            base,
            constructor,
        });
        *slot = &raw const diversion.entry as usize;
    }
}

extern "C" fn construct_both(count: c_int, arguments: Vector, environment: Vector) {
    let diversion = DIVERSION.get().expect("the linker was sent here");
    // SAFETY: the linker gets its own pointer back.
    unsafe { *(diversion.slot as *mut usize) = diversion.original };
    (diversion.constructor)(count, arguments, environment);
    // SAFETY: it is the call that the linker meant to make. If the library has been taken over, the
    // entry now names a function that does nothing.
    unsafe {
        if let Some(entry) = (diversion.original as *const Dynamic).as_ref() {
            let own = diversion.base.wrapping_add(entry.value);
            std::mem::transmute::<usize, Constructor>(own)(count, arguments, environment);
        }
    }
}
