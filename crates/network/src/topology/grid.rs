//! Rings, meshes and tori: products of lines and circles.

use super::dims::{self, join};
use super::{Kind, Survey, Topology, mean_over_pairs};
use crate::SpecError;
use crate::keys::Keys;
use crate::text::choose;
use strength_reduce::StrengthReducedU32;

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
        }))
    },
};

pub(super) const MESH: Kind = Kind {
    name: "mesh",
    keys: &["dims"],
    build: |keys| {
        let sizes = dims::read(keys, None)?.into_iter();
        Ok(Box::new(Grid {
            axes: sizes.map(|size| Axis::new(size, Wrap::No)).collect(),
            written_as: WrittenAs::Mesh,
        }))
    },
};

pub(super) const TORUS: Kind = Kind {
    name: "torus",
    keys: &["dims", "wrap"],
    build: |keys| Ok(Box::new(Grid::torus(keys, None)?)),
};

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

    #[inline]
    pub fn hops(&self, from: u32, to: u32) -> u32 {
        let straight = from.abs_diff(to);
        match self.wrap {
            Wrap::BothWays => straight.min(self.size() - straight),
            Wrap::Upwards if to < from => self.size() - straight,
            _ => straight,
        }
    }

    /// The links, the diameter and the hops summed over ordered pairs, of one line or circle.
    fn figures(&self) -> (u64, u64, u128) {
        let (size, n) = (u64::from(self.size()), u128::from(self.size()));
        match self.wrap {
            Wrap::BothWays if size > 2 => (size, size / 2, n * (n * n / 4)),
            Wrap::Upwards if size > 1 => (size, size - 1, n * n * (n - 1) / 2),
            _ => (size - 1, size - 1, (n * n * n - n) / 3),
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
}

impl Grid {
    /// Reads `dims` and `wrap`. Another key may have implied the number of `dimensions`.
    pub(super) fn torus(keys: &Keys, dimensions: Option<usize>) -> Result<Grid, SpecError> {
        let flags = [("0", Wrap::No), ("1", Wrap::BothWays)];
        let wraps = keys.list("wrap", |text| choose("value", text, &flags))?;
        let sizes = dims::read(keys, wraps.as_ref().map(Vec::len).or(dimensions))?;
        let wraps = dims::one_each(keys, "wrap", wraps, sizes.len(), Wrap::BothWays)?;
        let axes = sizes.into_iter().zip(wraps);
        Ok(Grid {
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
        match self.written_as {
            WrittenAs::Ring if self.axes[0].wrap == Wrap::Upwards => {
                vec![("size", sizes), ("direction", "uni".into())]
            }
            WrittenAs::Ring => vec![("size", sizes)],
            WrittenAs::Torus if wraps.clone().any(|wraps| wraps == 0) => {
                vec![("dims", sizes), ("wrap", join(wraps))]
            }
            WrittenAs::Mesh | WrittenAs::Torus => vec![("dims", sizes)],
        }
    }

    fn survey(&self) -> Survey {
        let elements = self.elements();
        let (mut links, mut diameter, mut total_hops) = (0, 0, 0);
        for axis in &self.axes {
            let (line_links, line_diameter, line_hops) = axis.figures();
            let lines = u64::from(elements / axis.size());
            links += lines * line_links;
            diameter += line_diameter;
            total_hops += u128::from(lines).pow(2) * line_hops;
        }
        Survey {
            routers: 0,
            links,
            diameter,
            mean_hops: mean_over_pairs(total_hops, elements),
            exact: true,
        }
    }
}
