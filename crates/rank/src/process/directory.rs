//! The working directory and the file creation mask.

use super::{Lock, PerRank, exhaustion, fail, needs_attaching};
use libc::mode_t;
use std::collections::BTreeMap;
use std::ffi::{c_char, c_int};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::sync::{Arc, OnceLock, Weak};

replacements! {
    "chdir" => chdir,
    "fchdir" => fchdir,
    "umask" => umask,
}

static DIRECTORY: PerRank<Option<Arc<File>>> = PerRank::new();
static INHERITED: OnceLock<Arc<File>> = OnceLock::new();
/// The rank's mask while it is detached, and the inherited one while it is attached.
static OTHER_MASK: PerRank<Option<mode_t>> = PerRank::new();

/// Ranks in the same directory share one descriptor.
fn here() -> Arc<File> {
    static OPEN: Lock<BTreeMap<(u64, u64), Weak<File>>> = Lock::new(BTreeMap::new());
    let find = || -> io::Result<Arc<File>> {
        let mut options = File::options();
        let file = options.read(true).custom_flags(libc::O_PATH).open(".")?;
        let status = file.metadata()?;
        OPEN.with(|open| {
            let known = open.entry((status.dev(), status.ino())).or_default();
            let shared = known.upgrade().unwrap_or_else(|| Arc::new(file));
            *known = Arc::downgrade(&shared);
            Ok(shared)
        })
    };
    find().unwrap_or_else(|cause| {
        exhaustion::check_descriptors();
        fail(1, format_args!("cannot hold its directory open: {cause}"))
    })
}

fn enter(directory: &File) -> bool {
    // SAFETY: the descriptor is open.
    unsafe { libc::fchdir(directory.as_raw_fd()) == 0 }
}

fn swap_mask(other: &mut Option<mode_t>) {
    // SAFETY: it has no preconditions.
    *other = other.map(|mask| unsafe { libc::umask(mask) });
}

pub fn attach() {
    if DIRECTORY.if_used(|own| own.as_deref().is_none_or(enter)) == Some(false) {
        let cause = io::Error::last_os_error();
        fail(1, format_args!("cannot return to its directory: {cause}"));
    }
    OTHER_MASK.if_used(swap_mask);
}

pub fn detach() {
    DIRECTORY.if_used(|_| leave());
    OTHER_MASK.if_used(swap_mask);
}

pub fn leave() {
    INHERITED.get().map(|inherited| enter(inherited));
}

fn change(call: impl FnOnce() -> c_int) -> c_int {
    INHERITED.get_or_init(here);
    let result = call();
    if result == 0 {
        let directory = here();
        DIRECTORY.with(|own| *own = Some(directory));
        needs_attaching();
    }
    result
}

unsafe extern "C" fn chdir(path: *const c_char) -> c_int {
    // SAFETY: the caller's argument.
    change(|| unsafe { libc::chdir(path) })
}

extern "C" fn fchdir(fd: c_int) -> c_int {
    // SAFETY: a bad descriptor is only an error.
    change(|| unsafe { libc::fchdir(fd) })
}

extern "C" fn umask(mask: mode_t) -> mode_t {
    // SAFETY: it has no preconditions.
    let old = unsafe { libc::umask(mask) };
    OTHER_MASK.with(|inherited| *inherited = inherited.or(Some(old)));
    needs_attaching();
    old
}
