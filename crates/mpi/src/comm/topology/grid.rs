//! The arithmetic of a Cartesian topology. The last dimension varies fastest.

use xsim_base::CommRank;
use xsim_binding::consts;

use crate::group::Runs;

#[derive(Clone, Copy, Hash)]
pub struct Axis {
    pub length: u32,
    pub periodic: bool,
    /// The difference in rank between neighbours along it.
    pub stride: u32,
}

impl Axis {
    pub fn coordinate(self, rank: CommRank) -> u32 {
        rank.get() / self.stride % self.length
    }

    /// The coordinate on the axis that `coordinate` stands for, if any.
    pub fn wrap(self, coordinate: i64) -> Option<u32> {
        let wrapped = coordinate.rem_euclid(self.length.into());
        (self.periodic || wrapped == coordinate).then_some(wrapped as u32)
    }

    pub fn shift(self, rank: CommRank, steps: i64) -> i32 {
        let from = self.coordinate(rank);
        self.wrap(i64::from(from) + steps)
            .map_or(consts::PROC_NULL, |to| {
                (rank.get() - from * self.stride + to * self.stride).cast_signed()
            })
    }
}

#[derive(Hash)]
pub struct Grid {
    pub axes: Vec<Axis>,
}

impl Grid {
    /// From each dimension's length and whether it is periodic.
    pub fn new(dimensions: impl Iterator<Item = (u32, bool)>) -> Self {
        let axis = |(length, periodic)| Axis {
            length,
            periodic,
            stride: 1,
        };
        let mut axes: Vec<_> = dimensions.map(axis).collect();
        for position in (1..axes.len()).rev() {
            axes[position - 1].stride = axes[position].stride.saturating_mul(axes[position].length);
        }
        Self { axes }
    }

    pub fn neighbours(&self, rank: CommRank) -> Vec<i32> {
        let both_sides = |axis: &Axis| [axis.shift(rank, -1), axis.shift(rank, 1)];
        self.axes.iter().flat_map(both_sides).collect()
    }
}

/// Appends the ranks that `axes` span from the rank `corner`.
pub fn span(corner: u32, axes: &[Axis], ranks: &mut Runs) {
    match axes {
        [] => ranks.push(corner),
        [axis] => ranks.push_run(corner, axis.stride.cast_signed(), axis.length),
        [axis, inner @ ..] => {
            (0..axis.length).for_each(|step| span(corner + step * axis.stride, inner, ranks))
        }
    }
}
