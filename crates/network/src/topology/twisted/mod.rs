//! The twisted torus: crossing the seam of one dimension also shifts another.

mod memo;
mod search;
mod survey;

use super::dims::{self, join};
use super::{Arrangement, Axis, Cable, GatewayHops, Grid, Kind, Sketch, Survey, Topology, Wrap};
use crate::SpecError;
use crate::keys::Keys;
use crate::limits::DIMENSIONS;
use crate::text::quote;
use memo::Memo;
use std::collections::BTreeSet;

pub(super) const KIND: Kind = Kind {
    name: "twisted-torus",
    keys: &["dims", "wrap", "degree", "jump"],
    build: |keys| Ok(Box::new(TwistedTorus::read(keys)?)),
};

#[derive(Clone, Copy, Debug)]
struct Dimension {
    axis: Axis,
    /// How much an element's number grows with its coordinate.
    stride: u32,
    /// The dimension that this one's seam shifts.
    target: usize,
    /// The shift, modulo the target's size. Zero if there is no seam.
    shift: u32,
}

impl Dimension {
    fn wraps(&self) -> bool {
        self.axis.wrap != Wrap::No
    }

    fn last(&self) -> u32 {
        self.axis.size() - 1
    }

    fn coordinate(&self, element: u32) -> u32 {
        element / self.stride % self.axis.size()
    }

    /// `coordinate + shift`, modulo the size. Neither is larger than the size.
    fn shifted(&self, coordinate: u32, shift: u32) -> u32 {
        let room = self.axis.size() - shift;
        coordinate
            .checked_sub(room)
            .unwrap_or_else(|| coordinate + shift)
    }
}

#[derive(Debug)]
pub struct TwistedTorus {
    grid: Grid,
    degree: u32,
    jumps: Vec<i32>,
    dimensions: Vec<Dimension>,
    elements: u32,
    /// For each dimension, how far one hop over another's seam moves it.
    reach: [u32; DIMENSIONS],
    memo: Memo,
}

impl TwistedTorus {
    fn read(keys: &Keys) -> Result<TwistedTorus, SpecError> {
        // Its searches do not tell which dimensions a way moves in, so it has one kind of link.
        Cable::read(keys)?;
        let whole = |text: &str| {
            (text.parse::<i32>()).map_err(|_| format!("{} is not a whole number", quote(text)))
        };
        let jumps = keys.list("jump", whole)?;
        let grid = Grid::torus(keys, jumps.as_ref().map(Vec::len))?;
        let jumps = dims::one_each(keys, "jump", jumps, grid.axes().len(), 1)?;
        let degree = keys.count("degree", 0..=u32::MAX)?.unwrap_or(1);
        let axes = grid.axes();
        let (mut dimensions, mut reach, mut elements) = (Vec::new(), [0; DIMENSIONS], 1);
        for (index, (&axis, &jump)) in axes.iter().zip(&jumps).enumerate() {
            let target = (index + degree as usize) % axes.len();
            let target_size = axes[target].size();
            let shift = match axis.wrap {
                Wrap::No => 0,
                _ => i64::from(jump).rem_euclid(target_size.into()) as u32,
            };
            reach[target] = shift.min(target_size - shift);
            dimensions.push(Dimension {
                axis,
                stride: elements,
                target,
                shift,
            });
            elements *= axis.size();
        }
        Ok(TwistedTorus {
            grid,
            degree,
            jumps,
            dimensions,
            elements,
            reach,
            memo: Memo::new(elements),
        })
    }

    pub fn axes(&self) -> &[Axis] {
        self.grid.axes()
    }

    /// A link that works both ways counts once.
    pub fn links(&self) -> u64 {
        survey::links(self)
    }

    /// The far end of the link that leaves `element` towards higher coordinates of `dimension`.
    pub fn next(&self, element: u32, dimension: usize) -> Option<u32> {
        let along = &self.dimensions[dimension];
        if along.coordinate(element) < along.last() {
            return Some(element + along.stride);
        }
        let untwisted = element - along.last() * along.stride;
        along
            .wraps()
            .then(|| self.shifted(untwisted, along.target, along.shift))
    }

    /// The elements whose [`TwistedTorus::next`] is `element`: the one below it, and the one across
    /// the seam. Only a dimension that shifts itself can have both.
    fn previous(&self, element: u32, dimension: usize) -> [Option<u32>; 2] {
        let along = &self.dimensions[dimension];
        let below = (along.coordinate(element) > 0).then(|| element - along.stride);
        let back = self.dimensions[along.target].axis.size() - along.shift;
        let untwisted = match below {
            Some(_) if along.target != dimension => return [below, None],
            _ => self.shifted(element, along.target, back),
        };
        let at_seam = along.wraps() && along.coordinate(untwisted) == 0;
        [
            below,
            at_seam.then(|| untwisted + along.last() * along.stride),
        ]
    }

    fn shifted(&self, element: u32, dimension: usize, shift: u32) -> u32 {
        let along = &self.dimensions[dimension];
        let coordinate = along.coordinate(element);
        element - coordinate * along.stride + along.shifted(coordinate, shift) * along.stride
    }

    /// The other elements that `element` has a link to. In dimensions of one or two, some repeat.
    pub fn neighbours(&self, element: u32) -> impl Iterator<Item = u32> {
        let along = move |dimension| {
            let [below, over_seam] = self.previous(element, dimension);
            [self.next(element, dimension), below, over_seam]
        };
        let ends = (0..self.dimensions.len()).flat_map(along).flatten();
        ends.filter(move |&end| end != element)
    }
}

impl Topology for TwistedTorus {
    fn elements(&self) -> u32 {
        self.elements
    }

    fn hops(&self, from: u32, to: u32) -> u32 {
        search::shortest(self, from, to)
    }

    fn keys(&self) -> Vec<(&'static str, String)> {
        let mut keys = self.grid.keys();
        if self.degree != 1 {
            keys.push(("degree", self.degree.to_string()));
        }
        if self.jumps.iter().any(|&jump| jump != 1) {
            keys.push(("jump", join(&self.jumps)));
        }
        keys
    }

    fn survey(&self) -> Survey {
        survey::survey(self)
    }

    fn gateway_hops(&self) -> GatewayHops {
        survey::gateway_hops(self)
    }

    fn sketch(&self) -> Sketch {
        let from = |element| self.neighbours(element).map(move |end| [element, end]);
        let links = BTreeSet::from_iter((0..self.elements).flat_map(from).filter(|[a, b]| a < b));
        let sides = self.axes().iter().map(Axis::size).collect();
        Sketch::new(Arrangement::Lattice(sides), links.into_iter())
    }
}
