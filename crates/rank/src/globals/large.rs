//! A large segment is [`Watched`] for as long as that is faster, and [`Paged`] from then on.

use super::paged::Paged;
use super::sparse::Line;
use super::watched::{self, Watched};
use super::{Whereabouts, offset_in};
use crate::memory::{self, Span};
use std::io;
use xsim_base::LocalRank;
use xsim_base::arch::CACHE_LINE;

pub struct Large {
    home: Span,
    paged: Paged,
    watched: Option<Watched>,
    /// The lines of each rank that last left while the segment was watched, in order.
    saved: Vec<Vec<Line>>,
    resident: Option<LocalRank>,
}

impl Large {
    pub fn new(home: Span, zero_from: usize, ranks: usize, slots: usize) -> io::Result<Large> {
        let paged = Paged::new(home.clone(), zero_from, ranks, slots)?;
        let may_watch = ranks > 1 && paged.can_adopt();
        let watched = may_watch
            .then(|| Watched::new(home.clone(), ranks))
            .flatten();
        if watched.is_some() {
            // SAFETY: the segment's contents have just been noted.
            unsafe { memory::renew(home.clone(), memory::READ_WRITE) }?;
            paged.write_pristine();
        }
        Ok(Large {
            saved: vec![Vec::new(); ranks],
            watched,
            resident: None,
            paged,
            home,
        })
    }

    pub fn is_watched(&self) -> bool {
        self.watched.is_some()
    }

    /// Where the variables are that a switch leaves cold, and that may be read at no cost in memory.
    pub fn cold_span(&self) -> Option<Span> {
        let home = self.paged.home_unless_in_file();
        home.filter(|_| !self.is_watched())
    }

    /// The resident rank keeps the pages that are in place. The others get theirs as they return.
    #[cold]
    fn stop_watching(&mut self, resident: LocalRank) {
        if let Some(watched) = self.watched.take() {
            watched.end();
            self.paged.adopt(resident);
            self.saved[resident.index()] = Vec::new();
        }
    }

    /// Says whether the segment is still watched, and the rank therefore out.
    fn take_lines(&mut self, local: LocalRank, faults: i64) -> bool {
        self.resident = None;
        let Some(watched) = &mut self.watched else {
            return false;
        };
        let Some(count) = watched.compare(faults, self.paged.pristine()) else {
            self.stop_watching(local);
            return false;
        };
        let saved = &mut self.saved[local.index()];
        saved.clear();
        saved.reserve_exact(count);
        watched.take_changes(|line| saved.push(line));
        true
    }

    /// `faults` is the process's present count, if the segment is watched.
    pub fn move_out(&mut self, local: LocalRank, faults: i64) -> io::Result<()> {
        match self.take_lines(local, faults) {
            true => Ok(()),
            false => self.paged.move_out(local),
        }
    }

    pub fn move_in(&mut self, local: LocalRank) -> io::Result<()> {
        self.resident = Some(local);
        if !self.is_watched() {
            self.paged.move_in(local)?;
        }
        // SAFETY: if the rank has lines, the segment is now as it began.
        unsafe { watched::put_back(self.home.start, &self.saved[local.index()]) };
        if !self.is_watched() {
            self.saved[local.index()] = Vec::new();
        }
        Ok(())
    }

    pub fn discard(&mut self, local: LocalRank, faults: i64) {
        if !self.take_lines(local, faults) {
            self.paged.discard(local);
        }
        self.saved[local.index()] = Vec::new();
    }

    pub fn unshare(&self, resident: LocalRank) -> io::Result<()> {
        match self.is_watched() {
            true => Ok(()),
            false => self.paged.unshare(resident),
        }
    }

    pub fn find(&mut self, local: LocalRank, range: &Span) -> Option<Whereabouts> {
        let offset = offset_in(&self.home, range)?.ok();
        let in_one_line = offset.filter(|at| at % CACHE_LINE + range.len() <= CACHE_LINE);
        let address = in_one_line.and_then(|offset| {
            let (lines, index) = (&mut self.saved[local.index()], offset / CACHE_LINE);
            let found = lines.binary_search_by_key(&index, |line| line.index as usize);
            Some(lines[found.ok()?].bytes.as_mut_ptr() as usize + offset % CACHE_LINE)
        });
        (address.map(Whereabouts::At)).or_else(|| self.paged.find(local, range))
    }

    /// Whether part of `range` has no address while the rank is away. The answer that a resident
    /// rank gets holds for ever, so its asking ends the watch.
    pub fn hides(&mut self, local: LocalRank, range: &Span) -> bool {
        if offset_in(&self.home, range).is_none() {
            return false;
        }
        if self.resident == Some(local) {
            self.stop_watching(local);
        }
        self.paged.hides(local)
    }
}
