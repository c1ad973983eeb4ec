//! Rings, meshes and tori: products of lines and circles.

mod figures;

use super::dims::{self, join};
use super::{Bisection, Cable, Cabling, GatewayHops, Kind, Sketch};
use super::{Stretch, Survey, Topology, Trunks};
use crate::keys::Keys;
use crate::text::choose;
use crate::{Bandwidth, SpecError};
use strength_reduce::StrengthReducedU32;
use xsim_pdes::Time;

pub(super) const RING: Kind = Kind {
    name: "ring",
    keys: &["size", "direction"],
    build: |keys| {
        let directions = [("bi", Wrap::BothWays), ("uni", Wrap::Upwards)];
        let wrap = keys.get("direction", |text| choose("direction", text, &directions))?;
        let axis = Axis::new(keys.size()?, wrap.unwrap_or(Wrap::BothWays));
        Ok(Box::new(Grid {
            axes: vec![axis],
            written_as: WrittenAs::Ring,
            cables: Vec::new(),
        }))
    },
};

pub(super) const MESH: Kind = Kind {
    name: "mesh",
    keys: &["dims"],
    build: |keys| {
        let cables = cables_by_dimension(keys)?;
        let sizes = dims::read(keys, cables.as_ref().map(Vec::len))?;
        Ok(Box::new(Grid {
            cables: one_cable_each(keys, cables, sizes.len())?,
            axes: Vec::from_iter(sizes.into_iter().map(|size| Axis::new(size, Wrap::No))),
            written_as: WrittenAs::Mesh,
        }))
    },
};

pub(super) const TORUS: Kind = Kind {
    name: "torus",
    keys: &["dims", "wrap"],
    build: |keys| Ok(Box::new(Grid::torus(keys, None)?)),
};

/// Given if `bandwidth` is a list.
fn cables_by_dimension(keys: &Keys) -> Result<Option<Vec<Cable>>, SpecError> {
    Ok(Some(Cable::read_each(keys)?).filter(|cables| cables.len() > 1))
}

fn one_cable_each(
    keys: &Keys,
    cables: Option<Vec<Cable>>,
    dimensions: usize,
) -> Result<Vec<Cable>, SpecError> {
    let Some(cables) = cables else {
        return Ok(Vec::new());
    };
    let first = cables[0];
    dims::one_each(keys, "bandwidth", Some(cables), dimensions, first)
}

/// Whether a dimension's last coordinate is linked to its first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wrap {
    No,
    BothWays,
    /// A ring whose links all lead towards higher numbers.
    Upwards,
}

/// One dimension.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    size: StrengthReducedU32,
    pub wrap: Wrap,
}

impl Axis {
    fn new(size: u32, wrap: Wrap) -> Axis {
        let size = StrengthReducedU32::new(size);
        Axis { size, wrap }
    }

    #[inline]
    pub fn size(&self) -> u32 {
        self.size.get()
    }

    /// Removes this dimension's coordinate from `element`, and returns it.
    #[inline]
    pub fn take_coordinate(&self, element: &mut u32) -> u32 {
        let coordinate;
        (*element, coordinate) = StrengthReducedU32::div_rem(*element, self.size);
        coordinate
    }

    /// Halfway round a circle, even coordinates go up and odd ones down, which loads both ways alike.
    #[inline]
    pub fn goes_up(&self, from: u32, to: u32) -> bool {
        let (straight, size) = (from.abs_diff(to), self.size());
        match self.wrap {
            Wrap::Upwards => true,
            Wrap::BothWays if size > 2 && straight == size - straight => from.is_multiple_of(2),
            Wrap::BothWays if straight > size - straight => to < from,
            _ => from < to,
        }
    }

    #[inline]
    pub fn hops(&self, from: u32, to: u32) -> u32 {
        let straight = from.abs_diff(to);
        match self.wrap {
            Wrap::BothWays => straight.min(self.size() - straight),
            Wrap::Upwards if to < from => self.size() - straight,
            _ => straight,
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum WrittenAs {
    Ring,
    Mesh,
    Torus,
}

/// Dimension 0 varies fastest.
#[derive(Clone, Debug)]
pub struct Grid {
    axes: Vec<Axis>,
    written_as: WrittenAs,
    /// One for each dimension, or none if all links are alike.
    cables: Vec<Cable>,
}

impl Grid {
    /// Reads `dims` and `wrap`. Another key may have implied the number of `dimensions`.
    pub(super) fn torus(keys: &Keys, dimensions: Option<usize>) -> Result<Grid, SpecError> {
        let flags = [("0", Wrap::No), ("1", Wrap::BothWays)];
        let wraps = keys.list("wrap", |text| choose("value", text, &flags))?;
        let cables = cables_by_dimension(keys)?;
        let dimensions = dimensions.or(cables.as_ref().map(Vec::len));
        let sizes = dims::read(keys, wraps.as_ref().map(Vec::len).or(dimensions))?;
        let wraps = dims::one_each(keys, "wrap", wraps, sizes.len(), Wrap::BothWays)?;
        let cables = one_cable_each(keys, cables, sizes.len())?;
        let axes = sizes.into_iter().zip(wraps);
        Ok(Grid {
            cables,
            axes: axes.map(|(size, wrap)| Axis::new(size, wrap)).collect(),
            written_as: WrittenAs::Torus,
        })
    }

    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }
}

impl Topology for Grid {
    fn elements(&self) -> u32 {
        self.axes.iter().map(Axis::size).product()
    }

    fn hops(&self, mut from: u32, mut to: u32) -> u32 {
        let mut hops = 0;
        for axis in &self.axes {
            hops += axis.hops(
                axis.take_coordinate(&mut from),
                axis.take_coordinate(&mut to),
            );
            if from == to {
                break;
            }
        }
        hops
    }

    fn hops_from_gateway(&self, element: u32) -> u32 {
        self.hops(0, element)
    }

    fn keys(&self) -> Vec<(&'static str, String)> {
        let sizes = join(self.axes.iter().map(Axis::size));
        let wraps = self.axes.iter().map(|axis| u8::from(axis.wrap != Wrap::No));
        let mut keys = match self.written_as {
            WrittenAs::Ring if self.axes[0].wrap == Wrap::Upwards => {
                vec![("size", sizes), ("direction", "uni".into())]
            }
            WrittenAs::Ring => vec![("size", sizes)],
            WrittenAs::Torus if wraps.clone().any(|wraps| wraps == 0) => {
                vec![("dims", sizes), ("wrap", join(wraps))]
            }
            WrittenAs::Mesh | WrittenAs::Torus => vec![("dims", sizes)],
        };
        if !self.cables.is_empty() {
            keys.push((
                "bandwidth",
                join(self.cables.iter().map(|cable| cable.bandwidth)),
            ));
        }
        keys
    }

    fn cabling(&self) -> Option<&dyn Cabling> {
        (!self.cables.is_empty()).then_some(self)
    }

    fn trunks(&self, _bandwidth: Bandwidth, _nics: u32) -> Option<Trunks> {
        let links = 2 * self.cables.len() as u32;
        (links > 0).then_some(Trunks::EndLinks { links })
    }

    fn survey(&self) -> Survey {
        figures::survey(self)
    }

    fn gateway_hops(&self) -> GatewayHops {
        figures::gateway_hops(self)
    }

    fn bisection(&self, bandwidth: Bandwidth, _nics: u32) -> Option<Bisection> {
        Some(figures::bisection(self, bandwidth))
    }

    fn sketch(&self) -> Sketch {
        figures::sketch(self)
    }
}

impl Cabling for Grid {
    fn cables(&self) -> &[Cable] {
        &self.cables
    }

    fn stretch(&self, mut from: u32, mut to: u32) -> Stretch<'_> {
        let mut stretch = Stretch::default();
        for (axis, cable) in self.axes.iter().zip(&self.cables) {
            let hops = axis.hops(
                axis.take_coordinate(&mut from),
                axis.take_coordinate(&mut to),
            );
            stretch = stretch.then(Stretch::over(hops, cable));
        }
        stretch
    }

    /// Those of a route in dimension order.
    fn end_link(&self, [mut from, mut to]: [u32; 2], is_first: bool) -> Option<(u32, Bandwidth)> {
        let mut links = (0..).zip(&self.axes).filter_map(|(dimension, axis)| {
            let (from, to) = (
                axis.take_coordinate(&mut from),
                axis.take_coordinate(&mut to),
            );
            let link = 2 * dimension + u32::from(axis.goes_up(from, to));
            (from != to).then_some((link, self.cables[dimension as usize].bandwidth))
        });
        if is_first { links.next() } else { links.last() }
    }

    fn least_latency(&self) -> Time {
        self.cables[0].latency
    }

    fn element_bandwidth(&self) -> Bandwidth {
        let bandwidths = self.cables.iter().map(|cable| cable.bandwidth);
        bandwidths.fold(self.cables[0].bandwidth, Bandwidth::max)
    }
}
