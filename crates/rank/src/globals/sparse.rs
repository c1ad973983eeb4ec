//! Segments of which a rank keeps only the lines that differ from a baseline.
//!
//! Most variables of a language runtime are the same in every rank. Comparing them reads memory
//! that is in the cache already, and spares each rank kilobytes.

use super::{Whereabouts, offset_in};
use crate::memory::{self, Span};
use xsim_base::LocalRank;
use xsim_base::arch::CACHE_LINE as LINE;

/// Unchanged stretches are skipped this many bytes at a time.
const BLOCK: usize = 16 * LINE;

#[derive(Clone)]
pub struct Line {
    pub index: u32,
    pub bytes: [u8; LINE],
}

/// With no rank resident, the segments hold the baseline.
pub struct Sparse {
    /// Each segment with the index of its first line.
    spans: Vec<(Span, usize)>,
    /// Where each line belongs. The last of a segment may be short.
    homes: Vec<Span>,
    baseline: Vec<[u8; LINE]>,
    /// Turns the baseline into what a rank starts from.
    pristine: Vec<Line>,
    /// Whether the baseline is final.
    settled: bool,
    saved: Vec<Option<Box<[Line]>>>,
    changed: Vec<u32>,
}

impl Sparse {
    pub fn new(spans: Vec<Span>, ranks: usize) -> Sparse {
        let mut homes = Vec::new();
        let cut = |span: Span| {
            let first = homes.len();
            let starts = span.clone().step_by(LINE);
            homes.extend(starts.map(|start| start..span.end.min(start + LINE)));
            (span, first)
        };
        Sparse {
            spans: spans.into_iter().map(cut).collect(),
            baseline: homes.iter().map(read).collect(),
            homes,
            pristine: Vec::new(),
            settled: false,
            saved: vec![None; ranks],
            changed: Vec::new(),
        }
    }

    /// Makes the resident rank's variables the baseline, unless some rank depends on the old one.
    pub fn settle(&mut self) {
        if std::mem::replace(&mut self.settled, true) {
            return;
        }
        self.find_changes();
        for &index in &self.changed {
            let now = read(&self.homes[index as usize]);
            let bytes = std::mem::replace(&mut self.baseline[index as usize], now);
            self.pristine.push(Line { index, bytes });
        }
    }

    pub fn move_out(&mut self, local: LocalRank) {
        self.settled = true;
        self.find_changes();
        let line = |&index: &u32| Line {
            index,
            bytes: read(&self.homes[index as usize]),
        };
        let lines = self.changed.iter().map(line);
        match &mut self.saved[local.index()] {
            Some(saved) if saved.len() == lines.len() => {
                saved
                    .iter_mut()
                    .zip(lines)
                    .for_each(|(old, new)| *old = new);
            }
            saved => *saved = Some(lines.collect()),
        }
        self.undo_changes();
    }

    pub fn move_in(&mut self, local: LocalRank) {
        let saved = self.saved[local.index()].as_deref();
        for line in saved.unwrap_or(&self.pristine) {
            write(&self.homes[line.index as usize], &line.bytes);
        }
    }

    pub fn discard(&mut self, local: LocalRank) {
        self.saved[local.index()] = None;
        self.find_changes();
        self.undo_changes();
    }

    pub fn find(&mut self, local: LocalRank, range: &Span) -> Option<Whereabouts> {
        let mut spans = self.spans.iter();
        let (offset, first) = spans.find_map(|(s, first)| Some((offset_in(s, range)?, *first)))?;
        let in_one_line = offset.ok().filter(|at| at % LINE + range.len() <= LINE);
        let address = in_one_line.and_then(|offset| {
            let lines = self.saved[local.index()].as_mut()?;
            let index = (first + offset / LINE) as u32;
            let found = lines.binary_search_by_key(&index, |line| line.index).ok()?;
            Some(lines[found].bytes.as_mut_ptr() as usize + offset % LINE)
        });
        Some(address.map_or(Whereabouts::Scattered, Whereabouts::At))
    }

    pub fn overlaps(&self, range: &Span) -> bool {
        self.spans
            .iter()
            .any(|(span, _)| offset_in(span, range).is_some())
    }

    pub fn prefetch(&self, local: LocalRank) {
        if let Some(lines) = &self.saved[local.index()] {
            xsim_base::arch::prefetch(lines.as_ptr() as usize, size_of_val(&**lines));
        }
    }

    fn find_changes(&mut self) {
        self.changed.clear();
        for (span, first) in &self.spans {
            // SAFETY: the span holds variables, and no application code runs meanwhile.
            let live = unsafe { memory::bytes(span.clone()) };
            let baseline = &self.baseline[*first..].as_flattened()[..live.len()];
            let blocks = live.chunks(BLOCK).zip(baseline.chunks(BLOCK)).enumerate();
            for (block, (live, baseline)) in blocks.filter(|(_, (a, b))| a != b) {
                let first = (first + block * (BLOCK / LINE)) as u32;
                let (live, live_rest) = live.as_chunks::<LINE>();
                let (baseline, baseline_rest) = baseline.as_chunks::<LINE>();
                for (index, (a, b)) in (first..).zip(live.iter().zip(baseline)) {
                    if differ(a, b) {
                        self.changed.push(index);
                    }
                }
                if !live_rest.is_empty() && live_rest != baseline_rest {
                    self.changed.push(first + live.len() as u32);
                }
            }
        }
    }

    fn undo_changes(&self) {
        for &index in &self.changed {
            write(&self.homes[index as usize], &self.baseline[index as usize]);
        }
    }
}

/// Without an early exit, so that it becomes a few vector instructions.
#[inline]
fn differ(a: &[u8; LINE], b: &[u8; LINE]) -> bool {
    a.iter().zip(b).fold(0, |bits, (a, b)| bits | (a ^ b)) != 0
}

#[inline]
fn read(home: &Span) -> [u8; LINE] {
    // SAFETY: the line holds variables, and no application code runs meanwhile.
    let live = unsafe { memory::bytes(home.clone()) };
    live.try_into().unwrap_or_else(|_| {
        let mut line = [0; LINE];
        line[..live.len()].copy_from_slice(live);
        line
    })
}

#[inline]
fn write(home: &Span, line: &[u8; LINE]) {
    // SAFETY: the line holds variables, and no application code runs meanwhile.
    let live = unsafe { memory::bytes_mut(home.clone()) };
    match <&mut [u8; LINE]>::try_from(&mut *live) {
        Ok(whole) => *whole = *line,
        Err(_) => live.copy_from_slice(&line[..live.len()]),
    }
}
