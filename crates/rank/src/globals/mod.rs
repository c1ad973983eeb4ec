//! Each rank's own copy of the application's variables.
//!
//! Only the resident rank's copy is at the variables' addresses. The size of a segment decides how
//! the others are kept: whole in the rank's record, as the lines that differ from a common
//! baseline, or as pages that the kernel moves. A large segment of which little is in use is kept as
//! lines too.

mod inline;
mod large;
mod paged;
mod presence;
mod remapping;
mod sparse;
mod watched;

use super::memory::{Span, page_down, page_up};
pub use inline::Inline;
use large::Large;
use paged::Paged;
pub use remapping::note_remapping;
use sparse::Sparse;
use std::collections::BTreeMap;
use std::io;
use xsim_base::LocalRank;

const MOST_INLINE: usize = 256;
/// Above this, moving page tables is faster than comparing.
const MOST_SPARSE: usize = 256 << 10;

/// The pages that do not start as zeroes, by address.
type Pristine = BTreeMap<usize, Box<xsim_base::arch::Page>>;

pub struct Segment {
    pub span: Span,
    /// From this address on the segment is still all zeroes, and need not be read.
    pub zero_from: usize,
}

impl From<Span> for Segment {
    fn from(span: Span) -> Segment {
        let zero_from = span.end;
        Segment { span, zero_from }
    }
}

/// Where a range of an absent rank's memory is kept.
pub enum Whereabouts {
    At(usize),
    Scattered,
}

/// The offset of `range` in `span`: `None` if they are apart, and an error if they only overlap.
#[inline]
pub fn offset_in(span: &Span, range: &Span) -> Option<Result<usize, ()>> {
    (range.start < span.end && span.start < range.end).then(|| {
        let inside = span.start <= range.start && range.end <= span.end;
        inside.then(|| range.start - span.start).ok_or(())
    })
}

/// Takes the segments that are small enough for a rank's record out of `segments`.
pub fn take_inline(segments: &mut Vec<Segment>) -> Inline {
    let small = segments.extract_if(.., |segment| segment.span.len() <= MOST_INLINE);
    Inline::new(small.map(|segment| segment.span).collect())
}

/// The segments that are kept outside the ranks' records.
pub struct Bulk {
    sparse: Vec<Sparse>,
    large: Vec<Large>,
    ranks: usize,
    spare_mappings: usize,
}

impl Bulk {
    pub fn new(ranks: usize, spare_mappings: usize) -> Bulk {
        Bulk {
            sparse: Vec::new(),
            large: Vec::new(),
            ranks,
            spare_mappings,
        }
    }

    /// Makes the present contents of `segments` what every rank starts from, `resident` included.
    pub fn add(&mut self, segments: Vec<Segment>, resident: Option<LocalRank>) -> io::Result<()> {
        let (large, medium): (Vec<_>, Vec<_>) = segments
            .into_iter()
            .partition(|segment| segment.span.len() > MOST_SPARSE);
        let mut spans: Vec<Span> = medium.into_iter().map(|segment| segment.span).collect();
        let slots = self.spare_mappings / (Paged::MAPPINGS_A_SLOT * large.len()).max(1);
        let slots = slots.min(self.ranks);
        for Segment { span, zero_from } in large {
            let pages = page_up(span.start)..page_down(span.end);
            spans.extend([span.start..pages.start, pages.end..span.end]);
            let mut part = Large::new(pages, zero_from, self.ranks, slots)?;
            resident.map_or(Ok(()), |local| part.move_in(local))?;
            self.large.push(part);
            self.spare_mappings -= slots * Paged::MAPPINGS_A_SLOT;
        }
        spans.retain(|span| !span.is_empty());
        if !spans.is_empty() {
            self.sparse.push(Sparse::new(spans, self.ranks));
        }
        Ok(())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.sparse.is_empty() && self.large.is_empty()
    }

    /// Called when constructors have run, which do much the same in every rank.
    pub fn settle(&mut self) {
        self.sparse.iter_mut().for_each(Sparse::settle);
    }

    /// One count serves all the segments that need it.
    fn faults(&self) -> i64 {
        match self.large.iter().any(Large::is_watched) {
            true => presence::faults(),
            false => 0,
        }
    }

    pub fn move_out(&mut self, local: LocalRank) -> io::Result<()> {
        self.sparse.iter_mut().for_each(|part| part.move_out(local));
        let faults = self.faults();
        self.large
            .iter_mut()
            .try_for_each(|p| p.move_out(local, faults))
    }

    pub fn move_in(&mut self, local: LocalRank) -> io::Result<()> {
        self.sparse.iter_mut().for_each(|part| part.move_in(local));
        self.large.iter_mut().try_for_each(|p| p.move_in(local))
    }

    /// Moves out a rank that has ended.
    pub fn discard(&mut self, local: LocalRank) {
        self.sparse.iter_mut().for_each(|part| part.discard(local));
        let faults = self.faults();
        self.large.iter_mut().for_each(|p| p.discard(local, faults));
    }

    /// Keeps a forked child's writes from reaching its parent.
    pub fn unshare(&self, resident: LocalRank) -> io::Result<()> {
        self.large.iter().try_for_each(|p| p.unshare(resident))
    }

    /// `None` if no segment here holds any of `range`.
    pub fn find(&mut self, local: LocalRank, range: &Span) -> Option<Whereabouts> {
        let sparse = self.sparse.iter_mut().find_map(|p| p.find(local, range));
        sparse.or_else(|| self.large.iter_mut().find_map(|p| p.find(local, range)))
    }

    /// Whether [`Bulk::find`] may fail even for one byte of `range`.
    pub fn hides(&mut self, local: LocalRank, range: &Span) -> bool {
        self.sparse.iter().any(|part| part.overlaps(range))
            || self.large.iter_mut().any(|part| part.hides(local, range))
    }

    /// Where the variables are that a switch does not copy, and so leaves cold.
    pub fn paged_spans(&self) -> impl Iterator<Item = Span> + Clone {
        self.large.iter().filter_map(Large::cold_span)
    }

    pub fn prefetch(&self, local: LocalRank) {
        self.sparse.iter().for_each(|part| part.prefetch(local));
    }
}
