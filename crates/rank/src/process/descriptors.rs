//! Descriptors 0, 1 and 2, which a rank may close or redirect for itself.
//!
//! Such a rank has its own files at those numbers while it runs, where its children inherit them.

use super::{
    PerRank, exhaustion, file_locks, fork, lines, needs_attaching, replay, standard_streams,
    world_rank,
};
use libc::{STDIN_FILENO, STDOUT_FILENO};
use std::ffi::{c_int, c_void};
use std::fs::File;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};
use std::sync::OnceLock;
use xsim_base::WorldRank;

replacements! {
    "read" | "__read_chk" => read,
    "write" => write,
    "writev" => writev,
    "close" => close,
    "dup2" => dup2,
    "dup3" => dup3,
    "fstat" | "fstat64" => fstat,
}

#[derive(Default)]
enum Standard {
    #[default]
    Inherited,
    /// The rank's own, and at its number.
    InPlace,
    Closed,
    /// Many programs silence all ranks but one, and a descriptor for each would run out.
    Null,
    Open(OwnedFd),
}

static OWN: PerRank<[Standard; 3]> = PerRank::new();
/// The native process's own three, saved when a rank first changes one.
static INHERITED: OnceLock<[Option<OwnedFd>; 3]> = OnceLock::new();
static NULL: OnceLock<Option<File>> = OnceLock::new();

fn is_standard(fd: c_int) -> bool {
    (0..3).contains(&fd)
}

pub fn is_own(fd: c_int) -> bool {
    OWN.if_used(|own| !matches!(own[fd as usize], Standard::Inherited)) == Some(true)
}

/// A copy that stays clear of the standard numbers, or `None` if `fd` is closed.
pub fn duplicate(fd: c_int) -> Option<OwnedFd> {
    // SAFETY: only makes a new descriptor.
    let copy = exhaustion::descriptor(unsafe { libc::fcntl(fd, libc::F_DUPFD_CLOEXEC, 3) });
    // SAFETY: the descriptor is new.
    (copy >= 0).then(|| unsafe { OwnedFd::from_raw_fd(copy) })
}

fn place(source: Option<&impl AsRawFd>, fd: c_int) {
    // SAFETY: whatever `fd` held has been saved, or is meant to go.
    unsafe {
        match source {
            Some(source) => libc::dup2(source.as_raw_fd(), fd),
            None => libc::close(fd),
        };
    }
}

fn flush(fd: c_int) {
    if lines::is_output(fd) {
        standard_streams::flush();
        lines::flush(fd);
    }
}

/// The resident rank is about to change `fd`.
pub fn claim(fd: c_int) {
    if !is_standard(fd) {
        return;
    }
    INHERITED.get_or_init(|| [0, 1, 2].map(duplicate));
    flush(fd);
    OWN.with(|own| own[fd as usize] = Standard::InPlace);
    needs_attaching();
}

pub fn attach() {
    OWN.if_used(|own| {
        for (fd, standard) in (0..).zip(own) {
            match standard {
                Standard::Inherited | Standard::InPlace => continue,
                Standard::Closed => place(None::<&File>, fd),
                Standard::Null => place(null(), fd),
                Standard::Open(file) => place(Some(file), fd),
            }
            *standard = Standard::InPlace;
        }
    });
}

pub fn detach() {
    for fd in (0..3).filter(|&fd| is_own(fd)) {
        let saved = match status(fd) {
            Some(status) if is_null(&status) && null().is_some() => Standard::Null,
            _ => duplicate(fd).map_or(Standard::Closed, Standard::Open),
        };
        give_back(fd);
        OWN.with(|own| own[fd as usize] = saved);
    }
}

pub fn finish_run() {
    for fd in 0..3 {
        if OWN.if_free(|own| matches!(own[fd as usize], Standard::InPlace)) == Some(true) {
            give_back(fd);
        }
    }
}

fn give_back(fd: c_int) {
    flush(fd);
    if let Some(inherited) = INHERITED.get() {
        place(inherited[fd as usize].as_ref(), fd);
    }
}

fn null() -> Option<&'static File> {
    let open = || File::options().read(true).write(true).open("/dev/null");
    let clear_of_standard = |file: File| duplicate(file.as_raw_fd()).map(File::from);
    let null = NULL.get_or_init(|| open().ok().and_then(clear_of_standard));
    null.as_ref()
}

fn is_null(status: &libc::stat) -> bool {
    status.st_mode & libc::S_IFMT == libc::S_IFCHR && status.st_rdev == libc::makedev(1, 3)
}

fn status(fd: c_int) -> Option<libc::stat> {
    let mut status = std::mem::MaybeUninit::uninit();
    // SAFETY: a successful call fills the output in.
    unsafe { (libc::fstat(fd, status.as_mut_ptr()) == 0).then(|| status.assume_init()) }
}

pub unsafe extern "C" fn read(fd: c_int, buffer: *mut c_void, length: usize) -> isize {
    if fd == STDIN_FILENO && !is_own(fd) && !fork::is_child() {
        if world_rank() != Some(WorldRank::FIRST) {
            return 0;
        }
        replay::check_input();
        // SAFETY: only asks about the descriptor.
        if unsafe { libc::isatty(STDOUT_FILENO) == 1 || libc::isatty(fd) == 1 } {
            // An unfinished line is a prompt, which somebody is waiting to see.
            lines::flush(STDOUT_FILENO);
        }
    }
    // SAFETY: the caller's arguments.
    unsafe { libc::read(fd, buffer, length) }
}

pub unsafe extern "C" fn write(fd: c_int, buffer: *const c_void, length: usize) -> isize {
    if !lines::is_output(fd) || length == 0 {
        // SAFETY: the caller's arguments.
        return unsafe { libc::write(fd, buffer, length) };
    }
    // SAFETY: the caller's buffer.
    let bytes = unsafe { std::slice::from_raw_parts(buffer.cast(), length) };
    if replay::is_on() && !is_own(fd) {
        replay::hold(fd, bytes);
        return length as isize;
    }
    lines::write(fd, bytes).map_or(-1, |()| length as isize)
}

unsafe extern "C" fn writev(fd: c_int, parts: *const libc::iovec, count: c_int) -> isize {
    // SAFETY: the caller's arguments, which describe `count` buffers.
    unsafe {
        if !lines::is_output(fd) || count <= 0 {
            return libc::writev(fd, parts, count);
        }
        let mut parts = std::slice::from_raw_parts(parts, count as usize).iter();
        let total = parts.try_fold(0, |total, part| {
            let written = write(fd, part.iov_base, part.iov_len);
            (written >= 0).then_some(total + written)
        });
        total.unwrap_or(-1)
    }
}

pub unsafe extern "C" fn close(fd: c_int) -> c_int {
    // A rank that closes every number must not take the other ranks' output with it.
    let mut saved = INHERITED.get().into_iter().flatten().flatten();
    if saved.any(|saved| saved.as_raw_fd() == fd) && !fork::is_child() {
        super::set_errno(libc::EBADF);
        return -1;
    }
    claim(fd);
    file_locks::closing(fd);
    // SAFETY: the caller's descriptor.
    unsafe { libc::close(fd) }
}

pub unsafe extern "C" fn dup2(from: c_int, to: c_int) -> c_int {
    claim(to);
    // SAFETY: the caller's descriptors.
    unsafe { libc::dup2(from, to) }
}

unsafe extern "C" fn dup3(from: c_int, to: c_int, flags: c_int) -> c_int {
    claim(to);
    // SAFETY: the caller's descriptors.
    unsafe { libc::dup3(from, to, flags) }
}

/// Inherited files look like the pipes of a launcher. Otherwise libgfortran would seek in them and
/// hold each rank's lines back in a buffer.
pub unsafe extern "C" fn fstat(fd: c_int, output: *mut libc::stat) -> c_int {
    static INHERITED_STATUS: [OnceLock<Option<libc::stat>>; 3] = [const { OnceLock::new() }; 3];
    let inherited = (is_standard(fd) && !is_own(fd))
        .then(|| *INHERITED_STATUS[fd as usize].get_or_init(|| status(fd)));
    let Some(Some(mut status)) = inherited else {
        // SAFETY: the caller's arguments.
        return unsafe { libc::fstat(fd, output) };
    };
    if status.st_mode & libc::S_IFMT == libc::S_IFREG {
        status.st_mode = status.st_mode & !libc::S_IFMT | libc::S_IFIFO;
        status.st_size = 0;
    }
    // SAFETY: the caller's output.
    unsafe { output.write(status) };
    0
}
