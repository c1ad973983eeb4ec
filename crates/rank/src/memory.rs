//! Address space from the kernel. These are raw system calls, because UCX hooks libc's.

use crate::system::{self, Version};
use libc::{MAP_ANONYMOUS, MAP_FIXED, MAP_NORESERVE, MAP_PRIVATE, PROT_READ, PROT_WRITE};
use std::ffi::{c_int, c_long};
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};
use std::sync::LazyLock;
pub use xsim_base::arch::{HUGE_PAGE, PAGE};

pub type Span = std::ops::Range<usize>;

pub const READ_WRITE: c_int = PROT_READ | PROT_WRITE;
const ANONYMOUS: c_int = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;

pub fn page_down(address: usize) -> usize {
    address & !(PAGE - 1)
}

pub fn page_up(address: usize) -> usize {
    address.next_multiple_of(PAGE)
}

fn checked(result: c_long) -> io::Result<usize> {
    usize::try_from(result).map_err(|_| io::Error::last_os_error())
}

/// # Safety
/// With `MAP_FIXED`, nothing needs what `span` held.
unsafe fn map(span: Span, access: c_int, flags: c_int, file: (c_int, usize)) -> io::Result<usize> {
    let (access, flags, fd) = (access as c_long, flags as c_long, file.0 as c_long);
    let (start, length) = (span.start, span.len());
    // SAFETY: the caller's promise.
    checked(unsafe { libc::syscall(libc::SYS_mmap, start, length, access, flags, fd, file.1) })
}

/// Address space that nothing may touch yet.
pub fn reserve(length: usize) -> io::Result<usize> {
    // SAFETY: the kernel picks a free place.
    unsafe { map(0..length, libc::PROT_NONE, ANONYMOUS, (-1, 0)) }
}

/// # Safety
/// Nothing needs what `span` held.
pub unsafe fn release(span: Span) {
    // SAFETY: the caller's promise.
    unsafe { libc::syscall(libc::SYS_munmap, span.start, span.len()) };
}

/// Zeroed memory that is never freed, in huge pages if it is large.
pub fn arena(length: usize) -> io::Result<usize> {
    // SAFETY: the kernel picks a free place.
    let start = unsafe { map(0..length.max(1), READ_WRITE, ANONYMOUS, (-1, 0)) }?;
    if length >= 2 * HUGE_PAGE {
        // SAFETY: this advice changes no contents.
        unsafe { advise(start..start + length, libc::MADV_HUGEPAGE) };
    }
    Ok(start)
}

/// # Safety
/// If the advice discards contents, nothing needs them.
pub unsafe fn advise(span: Span, advice: c_int) {
    // SAFETY: the caller's promise.
    unsafe { libc::syscall(libc::SYS_madvise, span.start, span.len(), advice as c_long) };
}

/// Replaces `span` with fresh zero pages.
///
/// # Safety
/// Nothing needs what `span` held.
pub unsafe fn renew(span: Span, access: c_int) -> io::Result<()> {
    // SAFETY: the caller's promise.
    unsafe { map(span, access, ANONYMOUS | MAP_FIXED, (-1, 0)) }.map(drop)
}

/// Moves the pages of `from` to `to` without copying them. `from` stays reserved.
///
/// # Safety
/// Nothing needs what `to` held, or expects `from` to keep its contents.
pub unsafe fn move_pages(from: Span, to: usize) -> io::Result<()> {
    let mut rest = from.clone();
    while !rest.is_empty() {
        let target = to + (rest.start - from.start);
        // SAFETY: the caller's promise.
        match unsafe { remap(rest.clone(), target) } {
            Err(error) if error.raw_os_error() == Some(libc::EFAULT) && moves_singly() => {}
            result => return result,
        }
        let first = first_mapping(&rest);
        if !first.is_empty() {
            // SAFETY: likewise.
            unsafe { remap(first.clone(), target) }?;
        }
        rest.start += first.len().max(PAGE);
    }
    Ok(())
}

/// Whether one call moves only one mapping. `madvise` or `mprotect` on an array makes it several.
fn moves_singly() -> bool {
    static IS_OLD: LazyLock<bool> = LazyLock::new(|| system::kernel() < Some(Version(6, 17)));
    *IS_OLD
}

/// The start of `pages`, as far as it is one mapping, but without the last page.
fn first_mapping(pages: &Span) -> Span {
    // Growing in place fails either way, since the next page is taken, but with different errors.
    let is_one = |length: usize| {
        // SAFETY: at most, this fills a hole that the application has made in its own variables.
        let grown = unsafe {
            libc::syscall(
                libc::SYS_mremap,
                pages.start,
                length,
                length + PAGE,
                0_usize,
            )
        };
        !checked(grown).is_err_and(|error| error.raw_os_error() == Some(libc::EFAULT))
    };
    let (mut fitting, mut excessive) = (0, pages.len());
    while excessive - fitting > PAGE {
        let length = page_down(fitting.midpoint(excessive));
        *if is_one(length) {
            &mut fitting
        } else {
            &mut excessive
        } = length;
    }
    pages.start..pages.start + fitting
}

/// # Safety
/// As for [`move_pages`].
unsafe fn remap(from: Span, to: usize) -> io::Result<()> {
    let (start, length) = (from.start, from.len());
    let call = |extra: c_int| {
        let flags = (libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED | extra) as c_long;
        // SAFETY: the caller's promise.
        checked(unsafe { libc::syscall(libc::SYS_mremap, start, length, length, flags, to) })
    };
    match call(libc::MREMAP_DONTUNMAP) {
        // Linux before 5.7 leaves a hole, which another mapping must not get.
        Err(error) if error.raw_os_error() == Some(libc::EINVAL) => {
            call(0)?;
            // SAFETY: the pages have left.
            unsafe { renew(from, libc::PROT_NONE) }
        }
        result => result.map(drop),
    }
}

/// # Safety
/// `address` is in loaded code that no thread is running, and the code is still right with `byte`.
pub unsafe fn patch_code(address: usize, byte: u8) -> io::Result<()> {
    let protect = |access: c_int| {
        // SAFETY: the page stays readable and executable.
        checked(unsafe {
            libc::syscall(
                libc::SYS_mprotect,
                page_down(address),
                PAGE,
                c_long::from(access | libc::PROT_EXEC),
            )
        })
    };
    protect(READ_WRITE)?;
    // SAFETY: the caller's promise.
    unsafe { (address as *mut u8).write(byte) };
    protect(PROT_READ).map(drop)
}

/// Calls `action` with each of the whole `pages` that is in memory.
pub fn for_each_present(pages: Span, mut action: impl FnMut(usize)) {
    let mut present = [0_u8; 512];
    for start in pages.clone().step_by(present.len() * PAGE) {
        let end = pages.end.min(start + present.len() * PAGE);
        // SAFETY: there is a byte for each page. If the call fails, none is taken to be present.
        if unsafe { libc::syscall(libc::SYS_mincore, start, end - start, present.as_mut_ptr()) }
            == 0
        {
            let flagged = (start..end).step_by(PAGE).zip(&present);
            flagged
                .filter(|(_, flags)| *flags & 1 != 0)
                .for_each(|(page, _)| action(page));
        }
    }
}

/// Has the kernel map each page of `span`.
///
/// # Safety
/// `span` is readable.
pub unsafe fn touch_pages(span: Span) {
    for page in (page_down(span.start)..span.end).step_by(PAGE) {
        // SAFETY: the caller's promise.
        unsafe { (page as *const u8).read_volatile() };
    }
}

/// A sparse file in memory.
pub struct MemoryFile(std::fs::File);

impl MemoryFile {
    pub fn new(length: usize) -> io::Result<MemoryFile> {
        // SAFETY: the name ends in NUL.
        let fd =
            checked(unsafe { libc::memfd_create(c"xsim".as_ptr(), libc::MFD_CLOEXEC) }.into())?;
        // SAFETY: the descriptor is new.
        let file = unsafe { std::fs::File::from_raw_fd(fd as c_int) };
        file.set_len(length as u64)?;
        Ok(MemoryFile(file))
    }

    /// Shows the file from `offset` at `span`. `sharing` is `MAP_SHARED` or `MAP_PRIVATE`.
    ///
    /// # Safety
    /// Nothing needs what `span` held.
    pub unsafe fn show(&self, span: Span, offset: usize, sharing: c_int) -> io::Result<()> {
        let flags = sharing | MAP_FIXED | MAP_NORESERVE;
        // SAFETY: the caller's promise.
        unsafe { map(span, READ_WRITE, flags, (self.0.as_raw_fd(), offset)) }.map(drop)
    }
}

/// How many mappings the kernel allows a process.
pub fn mapping_limit() -> usize {
    let setting = std::fs::read_to_string("/proc/sys/vm/max_map_count").unwrap_or_default();
    setting.trim().parse().unwrap_or(65530)
}

/// # Safety
/// `span` is readable, and does not change while the result is in use.
#[inline]
pub unsafe fn bytes<'a>(span: Span) -> &'a [u8] {
    // SAFETY: the caller's promise.
    unsafe { std::slice::from_raw_parts(span.start as *const u8, span.end - span.start) }
}

/// # Safety
/// `span` is writable, and nothing else uses it while the result is in use.
#[inline]
pub unsafe fn bytes_mut<'a>(span: Span) -> &'a mut [u8] {
    // SAFETY: the caller's promise.
    unsafe { std::slice::from_raw_parts_mut(span.start as *mut u8, span.end - span.start) }
}
