//! The memory of a shared window.
//!
//! It is an anonymous file of rank 0's, which other native processes open through `/proc`. Within
//! one it may be plain heap memory, but there a rank that counts while it waits is not noticed.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use memmap2::MmapRaw;
use xsim_base::context;
use xsim_binding::Address;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::memory::Allocation;
use crate::Result;
use crate::info::Info;

/// The memory of all the window's ranks, one part after another.
pub struct Segment {
    storage: Storage,
    offsets: Vec<usize>,
}

enum Storage {
    Heap(Allocation),
    OwnFile(OwnFile),
    File(MmapRaw),
}

/// One that no other native process needs.
struct OwnFile(MmapRaw);

static OWN_FILES: AtomicU32 = AtomicU32::new(0);

impl OwnFile {
    /// Each takes one of the kernel's mappings.
    const MOST: u32 = 1024;
    /// A file is granted whatever its size, and the heap says when memory is short.
    const MOST_BYTES: u64 = 64 << 20;

    fn new(size: i64, hints: &Info) -> Option<OwnFile> {
        let is_plain = hints.get("mpi_minimum_memory_alignment").is_none();
        if !is_plain || size as u64 > Self::MOST_BYTES || OWN_FILES.load(Relaxed) == Self::MOST {
            return None;
        }
        let (_file, locator) = Locator::create().ok()?;
        let mapping = locator.map(size as usize).ok()?;
        OWN_FILES.fetch_add(1, Relaxed);
        Some(OwnFile(mapping))
    }
}

impl Drop for OwnFile {
    fn drop(&mut self) {
        OWN_FILES.fetch_sub(1, Relaxed);
    }
}

/// Where to find rank 0's file. The process is 0 if there is none.
#[derive(Clone, Copy, Default, IntoBytes, FromBytes, Immutable)]
#[repr(C)]
pub struct Locator {
    process: u32,
    descriptor: i32,
    /// In the file's name, to tell it from whatever another machine has at the same path.
    nonce: u64,
}

#[derive(Clone, Copy, IntoBytes, FromBytes, Immutable)]
#[repr(C)]
pub struct Part {
    pub size: i64,
    pub file: Locator,
}

impl Locator {
    fn name(nonce: u64) -> String {
        format!("xsim-window-{nonce:x}")
    }

    pub fn create() -> io::Result<(File, Locator)> {
        let nonce = RandomState::new().hash_one(std::process::id());
        let name = std::ffi::CString::new(Locator::name(nonce))?;
        // SAFETY: the name is a C string.
        let descriptor = unsafe { libc::memfd_create(name.as_ptr(), libc::MFD_CLOEXEC) };
        if descriptor < 0 {
            return Err(io::Error::last_os_error());
        }
        // SAFETY: the descriptor is new, and nothing else owns it.
        let file = unsafe { File::from_raw_fd(descriptor) };
        let locator = Locator {
            process: std::process::id(),
            descriptor: file.as_raw_fd(),
            nonce,
        };
        Ok((file, locator))
    }

    fn map(self, length: usize) -> io::Result<MmapRaw> {
        let path = format!("/proc/{}/fd/{}", self.process, self.descriptor);
        if !fs::read_link(&path)?
            .to_string_lossy()
            .contains(&Locator::name(self.nonce))
        {
            return Err(io::ErrorKind::NotFound.into());
        }
        let file = File::options().read(true).write(true).open(path)?;
        file.set_len(length.max(1) as u64)?;
        MmapRaw::map_raw(&file)
    }
}

impl Segment {
    pub fn new(parts: &[Part], hints: &Info) -> Result<Segment> {
        let mut total = 0_i64;
        let place = |part: &Part| {
            let offset = total as usize;
            total = total.saturating_add(part.size);
            offset
        };
        let offsets = parts.iter().map(place).collect();
        let storage = match parts[0].file {
            _ if xsim_rank::hollow::is_everything() => {
                Storage::Heap(Allocation::new(total, hints)?)
            }
            Locator { process: 0, .. } => match OwnFile::new(total, hints) {
                Some(file) => Storage::OwnFile(file),
                None => Storage::Heap(Allocation::new(total, hints)?),
            },
            file => Storage::File(
                file.map(total as usize)
                    .unwrap_or_else(|error| refuse(error)),
            ),
        };
        Ok(Segment { storage, offsets })
    }

    /// In this native process.
    pub fn address(&self, rank: usize) -> Address {
        let start = match &self.storage {
            Storage::Heap(memory) => memory.address().get(),
            Storage::OwnFile(OwnFile(mapping)) | Storage::File(mapping) => {
                mapping.as_ptr() as usize
            }
        };
        // SAFETY: the rank's part is there until the window is freed.
        unsafe { Address::new(start + self.offsets[rank]) }
    }
}

pub fn refuse(error: io::Error) -> ! {
    xsim_base::fail(
        1,
        format_args!(
            "rank {}: MPI_Win_allocate_shared cannot share memory between native processes: \
             {error}. They must be on one machine, or each hold whole simulated nodes",
            context::world_rank()
        ),
    )
}
