//! Large segments, switched by the kernel. A rank pays only for the pages that it touches.
//!
//! An absent rank's pages wait in a slot, congruent to their home modulo 2 MiB so that whole page
//! tables move at once. Slots cost mappings, so ranks past the last slot keep their pages in a file
//! in memory instead, and fault them in again after each switch: at once if compute time is
//! measured, and otherwise as they use them.

use super::{Pristine, Whereabouts, offset_in, presence};
use crate::memory::{self, HUGE_PAGE, MemoryFile, PAGE, Span};
use std::io;
use xsim_base::{LocalRank, options};

/// With more, huge pages for a few scattered variables of each rank could fill the machine.
const MOST_RANKS_WITH_HUGE_PAGES: usize = 128;

pub struct Paged {
    home: Span,
    pristine: Pristine,
    started: Vec<bool>,
    /// The rank that has the first slot. The others follow it, and wrap around.
    first_rank: usize,
    first_slot: usize,
    stride: usize,
    slots: usize,
    overflow: Option<MemoryFile>,
    refuses_huge_pages: bool,
}

enum Store<'a> {
    Slot(usize),
    File(&'a MemoryFile, usize),
}

impl Paged {
    /// The slot, and the gap after it.
    pub const MAPPINGS_A_SLOT: usize = 2;

    pub fn new(home: Span, zero_from: usize, ranks: usize, slots: usize) -> io::Result<Paged> {
        let written = (home.start..home.end.min(zero_from)).step_by(PAGE);
        let pristine = written
            // SAFETY: the pages hold variables, and no application code runs meanwhile.
            .map(|page| (page, unsafe { memory::bytes(page..page + PAGE) }))
            .filter(|(_, bytes)| bytes.iter().any(|&byte| byte != 0))
            .map(|(page, bytes)| {
                (
                    page,
                    Box::new(std::array::from_fn(|line| bytes.as_chunks().0[line])),
                )
            });
        let stride = home.len().next_multiple_of(HUGE_PAGE);
        let (reserved, slots) =
            memory::reserve(stride * slots + HUGE_PAGE).map_or((0, 0), |start| (start, slots));
        let overflow = (ranks > slots).then(|| MemoryFile::new((ranks - slots) * home.len()));
        let may_not_fit = || xsim_memory::total() < Some((ranks * home.len()) as u64 * 2);
        Ok(Paged {
            refuses_huge_pages: ranks > MOST_RANKS_WITH_HUGE_PAGES
                && presence::has_huge_pages_unasked()
                && may_not_fit(),
            pristine: pristine.collect(),
            started: vec![false; ranks],
            first_rank: 0,
            first_slot: reserved + home.start.wrapping_sub(reserved) % HUGE_PAGE,
            stride,
            slots,
            overflow: overflow.transpose()?,
            home,
        })
    }

    /// In a file, even reading a page takes memory.
    pub fn home_unless_in_file(&self) -> Option<Span> {
        self.overflow.is_none().then(|| self.home.clone())
    }

    pub fn pristine(&self) -> &Pristine {
        &self.pristine
    }

    pub fn can_adopt(&self) -> bool {
        self.slots > 0
    }

    /// Takes the pages that are in place for the resident rank's. No rank has moved in before.
    pub fn adopt(&mut self, resident: LocalRank) {
        self.first_rank = resident.index();
        self.started[resident.index()] = true;
    }

    fn store(&self, local: LocalRank) -> Store<'_> {
        let place = (local.index().checked_sub(self.first_rank))
            .unwrap_or_else(|| local.index() + self.started.len() - self.first_rank);
        match (&self.overflow, place.checked_sub(self.slots)) {
            (Some(file), Some(index)) => Store::File(file, index * self.home.len()),
            _ => Store::Slot(self.first_slot + place * self.stride),
        }
    }

    /// Whether the pages have no address while the rank is away.
    pub fn hides(&self, local: LocalRank) -> bool {
        !self.started[local.index()] || matches!(self.store(local), Store::File(..))
    }

    pub fn move_out(&mut self, local: LocalRank) -> io::Result<()> {
        match self.store(local) {
            // SAFETY: the slot is this rank's, and empty while it is resident.
            Store::Slot(slot) => unsafe { memory::move_pages(self.home.clone(), slot) },
            Store::File(..) => Ok(()),
        }
    }

    pub fn move_in(&mut self, local: LocalRank) -> io::Result<()> {
        let started = std::mem::replace(&mut self.started[local.index()], true);
        let home = self.home.clone();
        // SAFETY: the last resident has moved out.
        unsafe {
            match self.store(local) {
                Store::Slot(at) if started => memory::move_pages(at..at + home.len(), home.start),
                Store::Slot(_) => memory::renew(home, memory::READ_WRITE),
                Store::File(file, offset) => file.show(home, offset, libc::MAP_SHARED),
            }?;
        }
        if started && matches!(self.store(local), Store::File(..)) && options().cpu.is_some() {
            // SAFETY: the page has just been mapped. A read maps it for writing too.
            let touch = |page| unsafe { memory::touch_pages(page..page + PAGE) };
            memory::for_each_present(self.home.clone(), touch);
        }
        if !started && self.refuses_huge_pages {
            // SAFETY: this advice changes no contents.
            unsafe { memory::advise(self.home.clone(), libc::MADV_NOHUGEPAGE) };
        }
        if !started {
            self.write_pristine();
        }
        Ok(())
    }

    /// For a home that holds only zeroes.
    pub fn write_pristine(&self) {
        for (page, bytes) in &self.pristine {
            // SAFETY: no rank is using the page yet.
            unsafe { memory::bytes_mut(*page..page + PAGE) }.copy_from_slice(bytes.as_flattened());
        }
    }

    pub fn discard(&mut self, local: LocalRank) {
        self.started[local.index()] = false;
        // Pages that are not in the file go when the next rank's replace them.
        if let Store::File(..) = self.store(local) {
            // SAFETY: the rank has ended.
            unsafe { memory::advise(self.home.clone(), libc::MADV_REMOVE) };
        }
    }

    pub fn unshare(&self, resident: LocalRank) -> io::Result<()> {
        match self.store(resident) {
            // SAFETY: the new mapping shows the same contents.
            Store::File(file, at) => unsafe { file.show(self.home.clone(), at, libc::MAP_PRIVATE) },
            Store::Slot(_) => Ok(()),
        }
    }

    pub fn find(&self, local: LocalRank, range: &Span) -> Option<Whereabouts> {
        Some(match (offset_in(&self.home, range)?, self.store(local)) {
            (Ok(offset), Store::Slot(slot)) if self.started[local.index()] => {
                Whereabouts::At(slot + offset)
            }
            _ => Whereabouts::Scattered,
        })
    }
}
