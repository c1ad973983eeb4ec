//! The three C streams that all ranks share, whatever each has put in `stdout` and its like.

use libc::FILE;
use std::ffi::c_int;
use std::sync::OnceLock;

static STREAMS: OnceLock<[usize; 3]> = OnceLock::new();

/// # Safety
/// They stay open.
pub unsafe fn remember(streams: [*mut FILE; 3]) {
    STREAMS.get_or_init(|| streams.map(|stream| stream as usize));
}

pub fn standard(fd: c_int) -> *mut FILE {
    let stream = STREAMS.get().map_or(0, |all| all[fd as usize]);
    stream as *mut FILE
}

/// The descriptor of `stream`, if it is one of the three that all ranks have.
pub fn descriptor(stream: *mut FILE) -> Option<c_int> {
    (0..3).find(|&fd| standard(fd) == stream)
}

/// Only glibc's own output streams ever hold anything.
pub fn flush() {
    unsafe extern "C" {
        fn __fpending(stream: *mut FILE) -> usize;
    }
    for stream in [standard(1), standard(2)] {
        // SAFETY: the stream is never closed.
        unsafe {
            if !stream.is_null() && __fpending(stream) != 0 {
                libc::fflush(stream);
            }
        }
    }
}
