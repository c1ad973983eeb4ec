//! Watches the calls by which a program changes things outside itself before it loads MPI.
//!
//! Each call still goes to its usual definition, since the program may never load MPI at all.

use super::effects::{self, Deed, File};
use crate::program::elf::{Object, Place};
use crate::program::lookup;
use std::ffi::{CStr, c_char, c_int};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The arguments of a call. None of the functions has more, or takes a floating-point one.
type Words = [usize; 6];
type Function = unsafe extern "C" fn(usize, usize, usize, usize, usize, usize) -> usize;

const HERE: usize = libc::AT_FDCWD as usize;

/// What a call is about to do. Its strings are addresses, which only a call that succeeds vouches for.
enum Intent {
    Nothing,
    /// A folder's descriptor, a path, and the flags of `open`.
    Open(usize, usize, c_int),
    /// A path, and the mode of `fopen`.
    OpenStream(usize, usize),
    Make(usize, usize),
    /// The call completes the path.
    MakeTemporary(usize),
    Remove(usize, usize),
    /// A folder, the old path in it, and the new path.
    Rename(usize, usize, usize),
    Run(usize),
    Other(Deed),
}

/// Each line has the names, what the call returns when it fails, and its intent.
macro_rules! watched {
    ($($($name:literal)|+, $failure:ident, |$words:pat_param| $intent:expr;)*) => {
        /// The watcher of a function, and where it keeps that function's address.
        fn watcher(name: &str) -> Option<(Function, &'static AtomicUsize)> {
            use Intent::*;
            match name {
                $($($name => {
                    static REAL: AtomicUsize = AtomicUsize::new(0);
                    unsafe extern "C" fn watch(
                        a: usize, b: usize, c: usize, d: usize, e: usize, f: usize,
                    ) -> usize {
                        let $words: Words = [a, b, c, d, e, f];
                        // SAFETY: the caller's arguments, for the function that it meant to call.
                        unsafe { call(REAL.load(Relaxed), [a, b, c, d, e, f], $failure, $intent) }
                    }
                    Some((watch, &REAL))
                })+)*
                _ => None,
            }
        }
    };
}

watched! {
    "open" | "open64" | "__open_2" | "__open64_2", negative,
        |[path, flags, ..]| Open(HERE, path, flags as c_int);
    "openat" | "openat64" | "__openat_2" | "__openat64_2", negative,
        |[folder, path, flags, ..]| Open(folder, path, flags as c_int);
    "creat" | "creat64" | "truncate" | "truncate64", negative,
        |[path, ..]| Open(HERE, path, libc::O_WRONLY);
    "fopen" | "fopen64" | "freopen" | "freopen64", null, |[path, mode, ..]| OpenStream(path, mode);
    "mkdir" | "mkfifo" | "mknod", negative, |[path, ..]| Make(HERE, path);
    "mkdirat" | "mkfifoat" | "mknodat", negative, |[folder, path, ..]| Make(folder, path);
    "link" | "symlink", negative, |[_, path, ..]| Make(HERE, path);
    "linkat", negative, |[_, _, folder, path, ..]| Make(folder, path);
    "symlinkat", negative, |[_, folder, path, ..]| Make(folder, path);
    "mkstemp" | "mkstemp64" | "mkostemp" | "mkostemp64" | "mkstemps" | "mkstemps64" | "mkostemps"
        | "mkostemps64", negative, |[path, ..]| MakeTemporary(path);
    "mkdtemp", null, |[path, ..]| MakeTemporary(path);
    "unlink" | "rmdir" | "remove", negative, |[path, ..]| Remove(HERE, path);
    "unlinkat", negative, |[folder, path, ..]| Remove(folder, path);
    "rename", negative, |[old, new, ..]| Rename(HERE, old, new);
    "renameat" | "renameat2", negative, |[folder, old, _, new, ..]| Rename(folder, old, new);
    "system", negative, |[command, ..]| Run(command);
    "popen", null, |[command, ..]| Run(command);
    "posix_spawn" | "posix_spawnp", nonzero, |[_, program, ..]| Run(program);
    "fork" | "vfork" | "forkpty", negative, |_| Other(Deed::Forked);
    // A connection that is still being made counts as a failure.
    "connect" | "sendto", never, |_| Other(Deed::Connected);
    "shm_open", negative, |[_, flags, ..]| sharing(flags);
    "sem_open", null, |_| Other(Deed::SharedMemory);
    "shmat", never, |_| Other(Deed::SharedMemory);
}

fn negative(result: usize) -> bool {
    (result as c_int) < 0
}

fn nonzero(result: usize) -> bool {
    result as c_int != 0
}

fn null(result: usize) -> bool {
    result == 0
}

fn never(_: usize) -> bool {
    false
}

fn may_write(flags: c_int) -> bool {
    flags & libc::O_ACCMODE != libc::O_RDONLY || flags & libc::O_CREAT != 0
}

fn sharing(flags: usize) -> Intent {
    match may_write(flags as c_int) {
        true => Intent::Other(Deed::SharedMemory),
        false => Intent::Nothing,
    }
}

/// Redirects the imports of `object`, which is one of `objects`.
pub fn watch(object: &Object, objects: &[Object]) {
    for import in object.imports() {
        let found = import.name.to_str().ok().and_then(watcher);
        let (Place::Slot(slot), Some((watcher, real))) = (import.place, found) else {
            continue;
        };
        if real.load(Relaxed) == 0 {
            real.store(usual_definition(import.name, objects), Relaxed);
        }
        if real.load(Relaxed) != 0 {
            // SAFETY: the watcher passes on the registers of the arguments and of the result.
            unsafe { object.patch(slot, watcher as usize) };
        }
    }
}

fn usual_definition(name: &CStr, objects: &[Object]) -> usize {
    // A child of `vfork` would return through the watcher's frame before its parent does.
    let name = if name == c"vfork" { c"fork" } else { name };
    let Some(first) = objects.iter().find_map(|object| object.definition(name)) else {
        return 0;
    };
    // The linker knows which of several versions is the current one. But an executable that is not
    // position-independent answers with its own stub, which leads back to the watcher.
    match lookup(name) {
        stub if objects[0].contains(stub) => first,
        address => address,
    }
}

/// # Safety
/// The arguments are fit for the function at `real`, and `intent` says what it does with them.
unsafe fn call(real: usize, words: Words, has_failed: fn(usize) -> bool, intent: Intent) -> usize {
    use Intent::*;
    let [a, b, c, d, e, f] = words;
    // SAFETY: the caller's promise. A call that has succeeded has read its strings.
    unsafe {
        let text = |at: usize| CStr::from_ptr(at as *const c_char).to_bytes();
        let intent = match intent {
            OpenStream(0, _) | Run(0) => Nothing,
            OpenStream(path, mode) => Open(HERE, path, open_flags(text(mode))),
            other => other,
        };
        let before = match intent {
            Open(folder, path, flags) if may_write(flags) => File::at(folder, path, 0),
            Remove(folder, path) | Rename(folder, path, ..) => File::link_at(folder, path),
            _ => None,
        };
        let result = std::mem::transmute::<usize, Function>(real)(a, b, c, d, e, f);
        if has_failed(result) {
            return result;
        }
        let errno = *libc::__errno_location();
        match intent {
            Open(folder, path, flags) if may_write(flags) => match File::at(folder, path, 0) {
                Some(file) if before.is_none() => effects::note(Deed::Made(file), text(path)),
                Some(file) if file.is_regular && flags & libc::O_APPEND != 0 => {
                    effects::note(Deed::Appended(file), text(path))
                }
                Some(file) if file.is_regular => effects::note(Deed::Wrote(file), text(path)),
                _ => {}
            },
            Make(folder, path) => note_file(Deed::Made, File::link_at(folder, path), text(path)),
            MakeTemporary(path) => {
                note_file(Deed::MadeTemporary, File::link_at(HERE, path), text(path))
            }
            Remove(_, path) => note_file(Deed::Removed, before, text(path)),
            Rename(_, old, new) => {
                note_file(Deed::Removed, before, text(old));
                note_file(Deed::Made, before, text(new));
            }
            Run(command) => effects::note(Deed::Ran, text(command)),
            Other(deed) => effects::note(deed, b""),
            Nothing | Open(..) | OpenStream(..) => {}
        }
        *libc::__errno_location() = errno;
        result
    }
}

fn note_file(deed: fn(File) -> Deed, file: Option<File>, path: &[u8]) {
    file.inspect(|&file| effects::note(deed(file), path));
}

fn open_flags(mode: &[u8]) -> c_int {
    match mode {
        [b'a', ..] => libc::O_WRONLY | libc::O_APPEND,
        [b'r', rest @ ..] if !rest.contains(&b'+') => libc::O_RDONLY,
        _ => libc::O_WRONLY,
    }
}
