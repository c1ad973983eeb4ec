//! Large segments of which few pages are in use. They stay in place, and only those are compared.
//!
//! All ranks take turns in the same pages, and each keeps the lines that differ from how they began.
//! A page that no rank has used is found by the fault that brings it.

use super::remapping::Tripwire;
use super::sparse::Line;
use super::{Pristine, presence};
use crate::memory::{self, HUGE_PAGE, PAGE, Span};
use xsim_base::arch::{self, CACHE_LINE, Page};

/// Rough costs in nanoseconds. They choose only between two ways of switching that are both right.
mod cost {
    pub const COMPARING_A_PAGE: usize = 40;
    pub const COPYING_A_LINE: usize = 10;
    pub const COUNTING_A_THREAD: usize = 30;
    pub const SEARCHING: usize = 5000;
    pub const SEARCHING_A_PAGE: usize = 3;
    pub const MOVING: usize = 5000;
    pub const MOVING_PAST_A_TABLE: usize = 100;
    pub const MOVING_A_TABLE: usize = 600;
    /// What searches may cost beyond what has been saved, before the segment is moved instead.
    pub const MOST_PATIENCE: usize = 200_000_000;
}

/// The first switches, and each rank's first, mostly follow faults.
const EARLY_SEARCHES: usize = 64;
const SEARCHES_A_RANK: usize = 2;

struct InUse {
    address: usize,
    /// `None` if it began as zeroes.
    baseline: Option<Box<Page>>,
    /// The resident rank's lines, when it was last compared.
    changed: u64,
}

/// With no rank resident, the segment is as it began.
pub struct Watched {
    home: Span,
    /// In order.
    pages: Vec<InUse>,
    /// Where each page table starts that holds some of them, in order.
    tables: Vec<usize>,
    /// The count before the last search.
    faults: i64,
    threads: usize,
    /// Each comparison starts with the pages that the last one has left in the nearest cache.
    goes_backwards: bool,
    patience: usize,
    most_patience: usize,
    tripwire: &'static Tripwire,
}

/// # Safety
/// The page holds variables, and no application code runs meanwhile.
unsafe fn live<'a>(address: usize) -> &'a mut Page {
    // SAFETY: the caller's promise.
    unsafe { &mut *(address as *mut Page) }
}

fn table_of(address: usize) -> usize {
    address & !(HUGE_PAGE - 1)
}

fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// Writes a rank's lines into the segment that starts at `start`.
///
/// # Safety
/// They came from that segment, which is the rank's now. No application code runs meanwhile.
pub unsafe fn put_back(start: usize, lines: &[Line]) {
    for line in lines {
        let address = start + line.index as usize * CACHE_LINE;
        // SAFETY: the caller's promise.
        unsafe { (address as *mut [u8; CACHE_LINE]).write(line.bytes) };
    }
}

impl Watched {
    /// Before it is used, the segment must be made one anonymous mapping.
    pub fn new(home: Span, ranks: usize) -> Option<Watched> {
        let can_number_lines = u32::try_from(home.len() / CACHE_LINE).is_ok();
        let searches = EARLY_SEARCHES + SEARCHES_A_RANK * ranks;
        let patience = cost::MOST_PATIENCE.min(searches * Watched::search_cost(&home));
        (can_number_lines && presence::is_told()).then(|| Watched {
            pages: Vec::new(),
            tables: Vec::new(),
            faults: -1,
            threads: 0,
            goes_backwards: false,
            patience,
            most_patience: patience,
            tripwire: Tripwire::around(home.clone()),
            home,
        })
    }

    fn search_cost(home: &Span) -> usize {
        cost::SEARCHING + cost::SEARCHING_A_PAGE * (home.len() / PAGE)
    }

    /// How much faster than moving the segment a switch is, with so many pages and changed lines.
    fn saving(&self, pages: usize, lines: usize) -> Option<usize> {
        let moving = cost::MOVING
            + cost::MOVING_PAST_A_TABLE * (self.home.len() / HUGE_PAGE)
            + cost::MOVING_A_TABLE * self.tables.len();
        moving.checked_sub(
            cost::COMPARING_A_PAGE * pages
                + cost::COPYING_A_LINE * lines
                + cost::COUNTING_A_THREAD * self.threads,
        )
    }

    /// Finds the resident rank's changes, and counts the lines. `None` means that the segment had
    /// better be moved from now on. Either way, its contents stay as they are.
    pub fn compare(&mut self, faults: i64, pristine: &Pristine) -> Option<usize> {
        if self.tripwire.is_tripped() {
            return None;
        }
        if std::mem::replace(&mut self.faults, faults) != faults {
            self.patience = self
                .patience
                .checked_sub(Watched::search_cost(&self.home))?;
            self.search(pristine)?;
        }
        let mut lines = 0;
        let compare = |page: &mut InUse| {
            // SAFETY: no rank is running.
            let now = unsafe { live(page.address) };
            page.changed = arch::changed_lines(now, page.baseline.as_deref());
            lines += page.changed.count_ones() as usize;
        };
        self.goes_backwards = !self.goes_backwards;
        match self.goes_backwards {
            true => self.pages.iter_mut().rev().for_each(compare),
            false => self.pages.iter_mut().for_each(compare),
        }
        let saving = self.saving(self.pages.len(), lines)?;
        self.patience = self.most_patience.min(self.patience + saving);
        Some(lines)
    }

    fn search(&mut self, pristine: &Pristine) -> Option<()> {
        self.threads = presence::threads();
        let used = presence::used_pages(&self.home)?;
        let mut new = Vec::new();
        for in_table in used.chunk_by(|a, b| table_of(*a) == table_of(*b)) {
            let table = table_of(in_table[0]);
            let place = self.tables.binary_search(&table).err();
            place.inspect(|&place| self.tables.insert(place, table));
            let must_split = place.is_some() && presence::has_huge_pages_unasked();
            let is_known = |page| {
                self.pages
                    .binary_search_by_key(&page, |p| p.address)
                    .is_ok()
            };
            // SAFETY: no rank is running.
            let is_blank = |page| arch::changed_lines(unsafe { live(page) }, None) == 0;
            let is_needless = |page| must_split && !pristine.contains_key(&page) && is_blank(page);
            let first = new.len();
            new.extend(
                in_table
                    .iter()
                    .filter(|&&p| !is_known(p) && !is_needless(p)),
            );
            self.saving(self.pages.len() + new.len(), 0)?;
            if must_split {
                self.keep_only(table, &new[first..]);
            }
        }
        self.pages.extend(new.into_iter().map(|address| InUse {
            address,
            baseline: pristine.get(&address).cloned(),
            changed: 0,
        }));
        self.pages.sort_by_key(|page| page.address);
        Some(())
    }

    /// Drops the rest of a huge page, and keeps the kernel from making one with no fault to tell of it.
    fn keep_only(&self, table: usize, pages: &[usize]) {
        let span = table.max(self.home.start)..self.home.end.min(table + HUGE_PAGE);
        let mut from = span.start;
        // SAFETY: only pages of zeroes are dropped, which come back as such.
        unsafe {
            memory::advise(span.clone(), libc::MADV_NOHUGEPAGE);
            for &kept in pages.iter().chain([&span.end]) {
                if from < kept {
                    memory::advise(from..kept, libc::MADV_DONTNEED);
                }
                from = kept + PAGE;
            }
        }
    }

    /// Hands out each line that [`Watched::compare`] has just found, in order, and undoes it.
    #[inline]
    pub fn take_changes(&self, mut take: impl FnMut(Line)) {
        for page in &self.pages {
            let first = (page.address - self.home.start) / CACHE_LINE;
            // SAFETY: no rank is running.
            let now = unsafe { live(page.address) };
            for line in ones(page.changed) {
                let began = page.baseline.as_ref().map_or([0; _], |began| began[line]);
                take(Line {
                    index: (first + line) as u32,
                    bytes: std::mem::replace(&mut now[line], began),
                });
            }
        }
    }

    /// Leaves the resident rank with huge pages like the others, and with one mapping to move.
    pub fn end(self) {
        let has_split = presence::has_huge_pages_unasked() && !self.tables.is_empty();
        if has_split && !self.tripwire.is_tripped() {
            // SAFETY: this advice changes no contents.
            unsafe { memory::advise(self.home, libc::MADV_HUGEPAGE) };
        }
    }
}
