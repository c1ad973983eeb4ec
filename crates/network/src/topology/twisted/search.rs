//! Exact distances by an A* search whose steps are whole seam crossings.
//!
//! Between seams the graph is a mesh, so a way is a list of crossings joined by Manhattan walks,
//! and any step along a dimension can wait until that dimension matters. Before a crossing only two
//! do: the one that is crossed, and the one that it shifts. The shift moves a whole line except that
//! it cuts it in two, so the way either crosses from where it stands, or first walks just past the
//! cut. The search therefore visits a few dozen points, however large the torus is.

use super::{Dimension, TwistedTorus};
use crate::limits::DIMENSIONS;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

/// Up to this many visited points are compared with each new one; any more are only remembered.
const MOST_COMPARED: usize = 64;

pub(super) fn shortest(torus: &TwistedTorus, from: u32, to: u32) -> u32 {
    match torus.dimensions.len() {
        ..=4 => Search::<4>::shortest(torus, from, to),
        _ => Search::<DIMENSIONS>::shortest(torus, from, to),
    }
}

/// The distance, or a lower bound on it if the search uses up `effort`.
pub(super) fn at_least(torus: &TwistedTorus, from: u32, to: u32, effort: &mut u64) -> u32 {
    match torus.dimensions.len() {
        ..=4 => Search::<4>::at_least(torus, from, to, effort),
        _ => Search::<DIMENSIONS>::at_least(torus, from, to, effort),
    }
}

/// Points have `N` coordinates, of which those past the torus's dimensions stay zero.
struct Search<'a, const N: usize> {
    torus: &'a TwistedTorus,
    goal: [u32; N],
    /// The hops from the nearest seam to the goal.
    last_walk: u32,
    /// The shortest way so far. Every point that was reached has offered its walk to the goal.
    best: u32,
    /// A lower bound on the whole way, the hops so far, and the point.
    open: BinaryHeap<Reverse<(u32, u32, [u32; N])>>,
}

fn manhattan<const N: usize>(a: &[u32; N], b: &[u32; N]) -> u32 {
    a.iter().zip(b).map(|(a, b)| a.abs_diff(*b)).sum()
}

impl<const N: usize> Search<'_, N> {
    /// The search, and the point at which it starts.
    #[inline]
    fn new(torus: &TwistedTorus, from: u32, to: u32) -> (Search<'_, N>, [u32; N]) {
        let (start, goal) = (Self::point(torus, from), Self::point(torus, to));
        let search = Search {
            torus,
            goal,
            last_walk: Self::walk_to_seam(torus, &goal),
            best: manhattan(&start, &goal),
            open: BinaryHeap::new(),
        };
        (search, start)
    }

    fn shortest(torus: &TwistedTorus, from: u32, to: u32) -> u32 {
        let ((mut search, start), mut effort) = (Self::new(torus, from, to), u64::MAX);
        if search.bound_with_a_crossing(&start) >= search.best {
            return search.best;
        }
        torus
            .memo
            .get_or(from, to, || search.run(start, &mut effort))
    }

    fn at_least(torus: &TwistedTorus, from: u32, to: u32, effort: &mut u64) -> u32 {
        let (mut search, start) = Self::new(torus, from, to);
        search.run(start, effort)
    }

    fn point(torus: &TwistedTorus, mut element: u32) -> [u32; N] {
        let mut point = [0; N];
        for (coordinate, along) in point.iter_mut().zip(&torus.dimensions) {
            *coordinate = along.axis.take_coordinate(&mut element);
        }
        point
    }

    fn walk_to_seam(torus: &TwistedTorus, point: &[u32; N]) -> u32 {
        let seams = torus.dimensions.iter().zip(point).enumerate();
        let walk = |(index, (along, &at)): (usize, (&Dimension, &u32))| {
            let low_end = if along.target == index {
                along.shift
            } else {
                0
            };
            along
                .wraps()
                .then(|| at.abs_diff(low_end).min(along.last() - at))
        };
        seams.filter_map(walk).min().unwrap_or(u32::MAX)
    }

    /// No way from `point` that crosses a seam is shorter than this.
    fn bound_with_a_crossing(&self, point: &[u32; N]) -> u32 {
        let walks = Self::walk_to_seam(self.torus, point).saturating_add(self.last_walk);
        let along = |index| self.bound_along(index, point[index].abs_diff(self.goal[index]));
        let progress: u32 = (0..self.torus.dimensions.len()).map(along).sum();
        progress.max(walks.saturating_add(1))
    }

    /// No hop lowers the sum of these by more than one. A twisted seam counts as free in its own
    /// dimension, and as one hop in the dimension that it shifts.
    fn bound_along(&self, index: usize, apart: u32) -> u32 {
        let (along, reach) = (&self.torus.dimensions[index], self.torus.reach[index]);
        if reach > 0 && along.target == index {
            return 0;
        }
        if reach == 0 && !along.wraps() {
            return apart;
        }
        let around = along.axis.size() - u32::from(along.shift > 0) - apart;
        match reach {
            ..=1 => apart.min(around),
            _ => apart.min(around) / reach,
        }
    }

    fn run(&mut self, start: [u32; N], effort: &mut u64) -> u32 {
        let mut compared = Vec::with_capacity(MOST_COMPARED / 4);
        let mut remembered = HashMap::new();
        self.open.reserve(MOST_COMPARED / 2);
        self.open.push(Reverse((0, 0, start)));
        while let Some(Reverse((bound, hops, point))) = self.open.pop()
            && bound < self.best
        {
            // A point is crossed in each dimension, and each crossing works on all coordinates.
            *effort = effort.saturating_sub((N * self.torus.dimensions.len()) as u64);
            if *effort == 0 {
                return bound;
            }
            let outdoes = |(earlier, at): &(u32, [u32; N])| {
                earlier.saturating_add(manhattan(at, &point)) <= hops
            };
            if compared.iter().any(outdoes) {
                continue;
            }
            if compared.len() < MOST_COMPARED {
                compared.push((hops, point));
            } else if remembered
                .get(&point)
                .is_some_and(|&earlier| earlier <= hops)
            {
                continue;
            } else {
                remembered.insert(point, hops);
            }
            for (index, along) in self.torus.dimensions.iter().enumerate() {
                if along.wraps() {
                    self.cross_both_ways(index, hops, point);
                }
            }
        }
        self.best
    }

    fn cross_both_ways(&mut self, index: usize, hops: u32, point: [u32; N]) {
        let along = &self.torus.dimensions[index];
        let target = &self.torus.dimensions[along.target];
        let (low_end, up, down) = match along.shift {
            shift if shift == 0 || along.target == index => (shift, 0, 0),
            shift => (0, shift, target.axis.size() - shift),
        };
        for (leave, land, shift) in [(along.last(), low_end, up), (low_end, along.last(), down)] {
            let hops = hops.saturating_add(point[index].abs_diff(leave) + 1);
            if hops.saturating_add(self.last_walk) >= self.best {
                continue;
            }
            let mut point = point;
            point[index] = land;
            let at = point[along.target];
            point[along.target] = target.shifted(at, shift);
            self.reach(hops, point);
            if shift > 0 {
                let cut = target.axis.size() - shift;
                let past_cut = if at < cut { cut } else { cut - 1 };
                point[along.target] = target.shifted(past_cut, shift);
                self.reach(hops.saturating_add(at.abs_diff(past_cut)), point);
            }
        }
    }

    fn reach(&mut self, hops: u32, point: [u32; N]) {
        self.best = self
            .best
            .min(hops.saturating_add(manhattan(&point, &self.goal)));
        let bound = hops.saturating_add(self.bound_with_a_crossing(&point));
        if bound < self.best {
            self.open.push(Reverse((bound, hops, point)));
        }
    }
}
