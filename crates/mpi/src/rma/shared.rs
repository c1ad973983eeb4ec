//! Windows whose ranks load from and store to each other's memory.
//!
//! Within one native process that is plain heap memory. Across several it is an anonymous file of
//! rank 0's, which the other processes open through `/proc`.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};

use memmap2::MmapRaw;
use xsim_base::{CommRank, context};
use xsim_binding::{Address, Call, CommHandle, InfoHandle, Out, WinHandle, consts};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::create::Founding;
use super::memory::Allocation;
use super::window::{Flavor, Region, resolve};
use crate::info::Info;
use crate::{Error, Result};

/// The memory of all the window's ranks, one part after another.
pub struct Segment {
    storage: Storage,
    offsets: Vec<usize>,
}

enum Storage {
    Heap(Allocation),
    File(MmapRaw),
}

/// Where to find rank 0's file. The process is 0 if there is none.
#[derive(Clone, Copy, Default, IntoBytes, FromBytes, Immutable)]
#[repr(C)]
struct Locator {
    process: u32,
    descriptor: i32,
    /// In the file's name, to tell it from whatever another machine has at the same path.
    nonce: u64,
}

#[derive(Clone, Copy, IntoBytes, FromBytes, Immutable)]
#[repr(C)]
struct Part {
    size: i64,
    file: Locator,
}

impl Locator {
    fn name(nonce: u64) -> String {
        format!("xsim-window-{nonce:x}")
    }

    fn create() -> io::Result<(File, Locator)> {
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
    fn new(parts: &[Part], hints: &Info) -> Result<Segment> {
        let mut total = 0_i64;
        let place = |part: &Part| {
            let offset = total as usize;
            total = total.saturating_add(part.size);
            offset
        };
        let offsets = parts.iter().map(place).collect();
        let storage = match parts[0].file {
            Locator { process: 0, .. } => Storage::Heap(Allocation::new(total, hints)?),
            file => Storage::File(
                file.map(total as usize)
                    .unwrap_or_else(|error| refuse(error)),
            ),
        };
        Ok(Segment { storage, offsets })
    }

    /// In this native process.
    fn address(&self, rank: usize) -> Address {
        let start = match &self.storage {
            Storage::Heap(memory) => memory.address().get(),
            Storage::File(mapping) => mapping.as_ptr() as usize,
        };
        // SAFETY: the rank's part is there until the window is freed.
        unsafe { Address::new(start + self.offsets[rank]) }
    }
}

fn refuse(error: io::Error) -> ! {
    xsim_base::fail(
        1,
        format_args!(
            "rank {}: MPI_Win_allocate_shared cannot share memory between native processes: \
             {error}. They must be on one machine, or each hold whole simulated nodes",
            context::world_rank()
        ),
    )
}

pub fn allocate_shared(
    size: i64,
    unit: i64,
    hints: InfoHandle,
    comm: CommHandle,
    address: Out<Address>,
    win: Out<WinHandle>,
) -> Result<()> {
    let founding = Founding::new(Call::WinAllocateShared, size, unit, hints, comm)?;
    let (rank, hints) = (founding.parent.rank(), founding.hints.clone());
    let is_remote = |member| xsim_engine::local(member).is_none();
    let needs_file = rank == CommRank::FIRST && founding.parent.group().members().any(is_remote);
    // It stays open until every rank has come to the end of this call.
    let created = needs_file.then(|| Locator::create().unwrap_or_else(|error| refuse(error)));
    let file = created
        .as_ref()
        .map_or_else(Locator::default, |&(_, locator)| locator);
    let segment = founding.allgather(Part { size, file }, move |parts| {
        Segment::new(&parts, &hints).map(std::rc::Rc::new)
    })?;
    let segment = (*segment).clone()?;
    let base = segment.address(rank.index());
    address.set(base);
    let base = base.get();
    founding.finish(Flavor::Shared(segment), Region { base, size, unit }, win)
}

pub fn shared_query(
    win: WinHandle,
    rank: i32,
    size: Out<i64>,
    unit: Out<i64>,
    address: Out<Address>,
) -> Result<()> {
    let window = resolve(win)?;
    let Flavor::Shared(segment) = &window.flavor else {
        let detail = "the window was not made by MPI_Win_allocate_shared";
        return Err(Error::new(consts::ERR_RMA_FLAVOR, detail));
    };
    let rank = match window.target(rank)? {
        Some(_) => Some(rank as usize),
        None => window.regions.iter().position(|region| region.size > 0),
    };
    let region = window.regions[rank.unwrap_or(0)];
    size.set(region.size);
    unit.set(region.unit);
    // An empty part has an address only as a place in a contiguous block.
    let apart = window.hints.borrow().get("alloc_shared_noncontig") == Some("true");
    let rank = rank.filter(|_| region.size > 0 || !apart);
    address.set(rank.map_or(Address::BOTTOM, |rank| segment.address(rank)));
    Ok(())
}
