//! The figures of a grid, from those of its lines and circles.

use super::{Axis, Grid, Wrap, WrittenAs};
use crate::Bandwidth;
use crate::topology::figures::mean_over_pairs;
use crate::topology::{Arrangement, Bisection, GatewayHops, Precision, Sketch, Survey, Topology};

/// The links, the diameter and the hops summed over ordered pairs, of one line or circle.
fn of_axis(axis: &Axis) -> (u64, u64, u128) {
    let (size, n) = (u64::from(axis.size()), u128::from(axis.size()));
    match axis.wrap {
        Wrap::BothWays if size > 2 => (size, size / 2, n * (n * n / 4)),
        Wrap::Upwards if size > 1 => (size, size - 1, n * n * (n - 1) / 2),
        _ => (size - 1, size - 1, (n * n * n - n) / 3),
    }
}

pub(super) fn survey(grid: &Grid) -> Survey {
    let elements = grid.elements();
    let (mut links, mut diameter, mut total_hops) = (0, 0, 0);
    for axis in &grid.axes {
        let (line_links, line_diameter, line_hops) = of_axis(axis);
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
        precision: Precision::Exact,
    }
}

pub(super) fn gateway_hops(grid: &Grid) -> GatewayHops {
    let mut hops = GatewayHops::default();
    for axis in &grid.axes {
        let ((_, diameter, total), size) = (of_axis(axis), f64::from(axis.size()));
        hops.most += 2 * diameter;
        hops.mean += match axis.wrap {
            Wrap::No => size - 1.0,
            _ => 2.0 * total as f64 / (size * size),
        };
    }
    hops
}

/// No cut is narrower than the narrowest plane across one dimension, which halves the grid if that
/// dimension is even. Otherwise the layer in the middle is halved too, in the same way.
pub(super) fn bisection(grid: &Grid, bandwidth: Bandwidth) -> Bisection {
    let plane = |(index, axis): (usize, &Axis)| {
        let bandwidth = grid.cables.get(index).map_or(bandwidth, |c| c.bandwidth);
        let links = 1 + u32::from(axis.wrap == Wrap::BothWays && axis.size() > 2);
        let lines = f64::from(grid.elements() / axis.size());
        (
            f64::from(links) * lines * bandwidth.bytes_per_second(),
            axis.size(),
        )
    };
    let mut planes = Vec::from_iter(grid.axes.iter().enumerate().map(plane));
    planes.retain(|&(_, size)| size > 1);
    planes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let halved = |layer: f64, &(plane, size): &(f64, u32)| match size % 2 {
        0 => plane,
        _ => layer / f64::from(size) + plane,
    };
    let stepped = planes.iter().rev().fold(0.0, halved);
    let flat = planes.iter().find(|(_, size)| size % 2 == 0);
    let bytes_per_second = flat.map_or(stepped, |flat| flat.0.min(stepped));
    Bisection {
        bytes_per_second,
        exact: bytes_per_second == planes[0].0,
    }
}

pub(super) fn sketch(grid: &Grid) -> Sketch {
    let (mut links, mut stride) = (Vec::new(), 1);
    for (index, axis) in (0..).zip(&grid.axes) {
        let (size, cable) = (axis.size(), index * u32::from(!grid.cables.is_empty()));
        for element in 0..grid.elements() {
            let at = element / stride % size;
            if u64::from(at) < of_axis(axis).0 {
                links.push((
                    [element, element - at * stride + (at + 1) % size * stride],
                    cable,
                ));
            }
        }
        stride *= size;
    }
    let arrangement = match grid.written_as {
        WrittenAs::Ring => Arrangement::Circle { group: 1 },
        _ => Arrangement::Lattice(grid.axes.iter().map(Axis::size).collect()),
    };
    Sketch { arrangement, links }
}
