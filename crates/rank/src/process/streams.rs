//! C's `stdin`, `stdout` and `stderr`, replaced by streams that lead to the resident rank's own.
//!
//! The output streams have no buffer, so they hold nothing of any rank's. The input stream's buffer
//! and flags are switched for the ranks that read it.

use super::standard_streams::{self, standard};
use super::{PerRank, descriptors, needs_attaching};
use crate::program::{self, application, sharing};
use libc::{FILE, STDIN_FILENO};
use std::ffi::{c_char, c_int, c_void};
use std::sync::OnceLock;

replacements! {
    "_ZNSt8ios_base15sync_with_stdioEb" => sync_with_stdio,
}

#[repr(C)]
struct Callbacks {
    read: unsafe extern "C" fn(usize, *mut c_void, usize) -> isize,
    write: unsafe extern "C" fn(usize, *const c_void, usize) -> isize,
    seek: unsafe extern "C" fn(usize, &mut i64, c_int) -> c_int,
    close: Option<unsafe extern "C" fn(usize) -> c_int>,
}

/// The start of glibc's `FILE`, as `<bits/types/struct_FILE.h>` publishes it.
#[repr(C)]
struct Stream {
    position: Position,
    markers_and_chain: [usize; 2],
    descriptor: c_int,
}

#[repr(C)]
#[derive(Clone, Copy, Default)]
struct Position {
    flags: c_int,
    read_and_write_areas: [usize; 6],
    buffer: [usize; 2],
    pushback_area: [usize; 3],
}

unsafe extern "C" {
    static mut stdin: *mut FILE;
    static mut stdout: *mut FILE;
    static mut stderr: *mut FILE;
    fn fopencookie(cookie: usize, mode: *const c_char, callbacks: Callbacks) -> *mut FILE;
}

/// Standard input as it is before any rank has read it.
static UNREAD: OnceLock<Position> = OnceLock::new();
static INPUT: PerRank<Position> = PerRank::new();

/// glibc cannot put wide characters through a custom stream, so their users keep the real ones.
const WIDE_INPUT: &[&str] = &["wscanf", "getwc", "fgetws", "_ZSt4wcin"];
const WIDE_OUTPUT: &[&str] = &["putwc", "fputws", "_ZSt5wcout", "_ZSt5wcerr", "_ZSt5wclog"];

fn application_imports(matches: impl Fn(&str) -> bool) -> bool {
    let objects = application().objects();
    let own = objects.filter(|object| !sharing::is_named(object, &["libstdc++."]));
    own.flat_map(|object| object.imports())
        .any(|import| import.name.to_str().is_ok_and(&matches))
}

/// This must precede libstdc++'s constructors, which may keep the streams' addresses.
pub fn before_constructors() {
    let uses = |name: &str, parts: &[&str]| parts.iter().any(|part| name.contains(part));
    let wide_input = application_imports(|name| uses(name, WIDE_INPUT) && !name.contains("sws"));
    let wide_output = application_imports(|name| {
        uses(name, WIDE_OUTPUT) || name.contains("wprintf") && !name.contains("swprintf")
    });
    // SAFETY: no other thread exists, and nothing has used the streams yet.
    unsafe {
        if !wide_input {
            stdin = custom(STDIN_FILENO, c"r".as_ptr());
        }
        if !wide_output {
            stdout = custom(libc::STDOUT_FILENO, c"w".as_ptr());
            stderr = custom(libc::STDERR_FILENO, c"w".as_ptr());
        }
        standard_streams::remember([stdin, stdout, stderr]);
        UNREAD.get_or_init(|| (*stdin.cast::<Stream>()).position);
    }
}

unsafe fn custom(fd: c_int, mode: *const c_char) -> *mut FILE {
    let callbacks = Callbacks {
        read,
        write,
        seek,
        close: None,
    };
    // SAFETY: the callbacks take the descriptor as their cookie. `fileno` reads the field.
    unsafe {
        let stream = fopencookie(fd as usize, mode, callbacks);
        assert!(!stream.is_null(), "no memory for a standard stream");
        (*stream.cast::<Stream>()).descriptor = fd;
        stream
    }
}

/// Comes after the host MPI's start, which sets the buffering too.
pub fn start() {
    for stream in [standard(1), standard(2)] {
        // SAFETY: the stream is open. Only glibc's own streams are still without an orientation.
        unsafe {
            unsafe extern "C" {
                fn fwide(stream: *mut FILE, mode: c_int) -> c_int;
            }
            let is_custom = fwide(stream, 0) < 0;
            let mode = if is_custom {
                libc::_IONBF
            } else {
                libc::_IOLBF
            };
            libc::setvbuf(stream, std::ptr::null_mut(), mode, 0);
        }
    }
    // Building C++'s streams and locale takes longer than all the rest of a rank's start. The
    // ranks copy the result.
    let build_streams = program::lookup(c"_ZNSt8ios_base4InitC1Ev");
    let mut objects = application().objects();
    if objects.any(|o| o.contains(build_streams) && sharing::is_named(o, &["libstdc++."])) {
        // SAFETY: this constructor is of an empty class.
        unsafe { std::mem::transmute::<usize, extern "C" fn(&mut u8)>(build_streams)(&mut 0) };
    }
}

fn input() -> *mut Position {
    standard(STDIN_FILENO).cast()
}

pub fn attach() {
    // SAFETY: none of the rank's threads is running.
    INPUT.if_used(|saved| unsafe { input().write(*saved) });
}

pub fn detach() {
    if let Some(&unread) = UNREAD.get() {
        // SAFETY: none of the rank's threads is running.
        INPUT.if_used(|saved| *saved = unsafe { input().replace(unread) });
    }
}

pub fn release() {
    const BUFFER_IS_NOT_ALLOCATED: c_int = 1;
    if let Some(saved) = INPUT
        .take()
        .filter(|s| s.flags & BUFFER_IS_NOT_ALLOCATED == 0)
    {
        // SAFETY: glibc allocated the buffer, and the stream no longer points to it.
        unsafe { libc::free(saved.buffer[0] as *mut c_void) };
    }
}

unsafe extern "C" fn read(fd: usize, buffer: *mut c_void, length: usize) -> isize {
    INPUT.with(|_| ());
    needs_attaching();
    // SAFETY: glibc's buffer.
    unsafe { descriptors::read(fd as c_int, buffer, length) }
}

unsafe extern "C" fn write(fd: usize, buffer: *const c_void, length: usize) -> isize {
    // SAFETY: glibc's buffer.
    unsafe { descriptors::write(fd as c_int, buffer, length) }.max(0)
}

unsafe extern "C" fn seek(fd: usize, offset: &mut i64, whence: c_int) -> c_int {
    let fd = fd as c_int;
    if !descriptors::is_own(fd) {
        super::set_errno(libc::ESPIPE);
        return -1;
    }
    if fd == STDIN_FILENO {
        INPUT.with(|_| ());
    } else {
        super::lines::flush(fd);
    }
    // SAFETY: the rank's own descriptor.
    *offset = unsafe { libc::lseek(fd, *offset, whence) };
    if *offset < 0 { -1 } else { 0 }
}

/// C++'s streams stay tied to C's. Buffers of their own would lose lines when a run fails.
extern "C" fn sync_with_stdio() -> bool {
    true
}
