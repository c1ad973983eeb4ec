//! Where the vertices and links of one level go in a drawing.

use std::collections::VecDeque;
use std::f64::consts::TAU;
use xsim_network::topology::{Arrangement, Sketch};

pub(super) type Point = [f64; 2];

/// The room for one vertex among its neighbours, unless that makes the drawing too large.
const PITCH: f64 = 44.0;
const LEAST_WIDTH: f64 = 560.0;
const MOST_WIDTH: f64 = 1600.0;
const ROW_HEIGHT: f64 = 110.0;

pub(super) struct Positions {
    pub vertices: Vec<Point>,
    /// For each link, the point that it bends towards, unless it is straight.
    pub bends: Vec<Option<Point>>,
    /// The distance between neighbouring elements.
    pub pitch: f64,
}

impl Positions {
    pub fn new(sketch: &Sketch, elements: usize, vertices: usize) -> Positions {
        let links = Vec::from_iter(
            sketch
                .links
                .iter()
                .map(|link| link.0.map(|end| end as usize)),
        );
        let mut neighbours = vec![Vec::new(); vertices];
        for &[a, b] in &links {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        match &sketch.arrangement {
            Arrangement::Rows => in_rows(&links, &neighbours, elements),
            Arrangement::Circle { group } => {
                in_circle(&links, &neighbours, elements, *group as usize)
            }
            Arrangement::Lattice(sides) => in_lattice(&links, sides, elements),
        }
    }
}

/// Beside the middle of a link, by a part of its length.
fn bowed([a, b]: [Point; 2], part: f64) -> Point {
    let [a, b] = if a < b { [a, b] } else { [b, a] };
    [
        a[0].midpoint(b[0]) + part * (b[1] - a[1]),
        a[1].midpoint(b[1]) - part * (b[0] - a[0]),
    ]
}

/// Within a row, switches follow the middle of what is below them.
fn in_rows(links: &[[usize; 2]], neighbours: &[Vec<usize>], elements: usize) -> Positions {
    let mut heights = Vec::from_iter((0..neighbours.len()).map(|at| (at < elements).then_some(0)));
    let (mut rows, mut queue) = (
        vec![Vec::from_iter(0..elements)],
        VecDeque::from_iter((0..elements).map(|at| (at, 0))),
    );
    while let Some((at, height)) = queue.pop_front() {
        for &end in &neighbours[at] {
            if heights[end].is_none() {
                heights[end] = Some(height + 1);
                rows.resize(height + 2, Vec::new());
                rows[height + 1].push(end);
                queue.push_back((end, height + 1));
            }
        }
    }
    let longest = rows.iter().map(Vec::len).fold(1, usize::max) as f64;
    let width = (PITCH * longest).clamp(LEAST_WIDTH, MOST_WIDTH);
    let mut vertices = vec![[0.0; 2]; neighbours.len()];
    for (height, mut row) in rows.into_iter().enumerate() {
        let middle = |&at: &usize| {
            let below = neighbours[at]
                .iter()
                .filter(|&&end| heights[end] < Some(height));
            let sum: f64 = below.clone().map(|&end| vertices[end][0]).sum();
            (sum as usize / below.count().max(1), at)
        };
        row.sort_by_cached_key(middle);
        let (step, y) = (width / row.len() as f64, -ROW_HEIGHT * height as f64);
        for (index, at) in row.into_iter().enumerate() {
            vertices[at] = [step * (index as f64 + 0.5), y];
        }
    }
    let bend = |&[a, b]: &[usize; 2]| {
        (heights[a] == heights[b]).then(|| bowed([vertices[a], vertices[b]], 0.3))
    };
    Positions {
        bends: links.iter().map(bend).collect(),
        vertices,
        pitch: width / longest,
    }
}

/// An element whose only link leads to a router stands outside that router.
fn in_circle(
    links: &[[usize; 2]],
    neighbours: &[Vec<usize>],
    elements: usize,
    group: usize,
) -> Positions {
    let is_leaf =
        |at: usize| at < elements && matches!(neighbours[at][..], [end] if end >= elements);
    let ring = Vec::from_iter((0..neighbours.len()).filter(|&at| !is_leaf(at)));
    let gaps = |count: usize| if group > 1 { count / group } else { 0 };
    let slots = (ring.len() + gaps(ring.len())) as f64;
    let leaves = |at: usize| neighbours[at].iter().copied().filter(|&end| is_leaf(end));
    let most_leaves = ring
        .iter()
        .map(|&at| leaves(at).count())
        .fold(1, usize::max) as f64;
    let radius = (PITCH * slots * most_leaves / TAU).clamp(LEAST_WIDTH / 3.0, MOST_WIDTH / 2.5);
    let point = |slot: f64, radius: f64| {
        let (sine, cosine) = (TAU * slot / slots).sin_cos();
        [radius * sine, -radius * cosine]
    };
    let mut vertices = vec![[0.0; 2]; neighbours.len()];
    for (index, &at) in ring.iter().enumerate() {
        let (slot, count) = ((index + gaps(index)) as f64, leaves(at).count() as f64);
        vertices[at] = point(slot, radius);
        for (nth, leaf) in leaves(at).enumerate() {
            let aside = (nth as f64 - (count - 1.0) / 2.0) / (most_leaves + 0.5);
            vertices[leaf] = point(slot + aside, radius + 1.5 * PITCH);
        }
    }
    let step = TAU * radius / slots;
    let bend = |&[a, b]: &[usize; 2]| {
        let [from, to] = [vertices[a], vertices[b]];
        let length = (from[0] - to[0]).hypot(from[1] - to[1]);
        let towards_centre = 1.0 - (length / radius).min(0.7);
        (!is_leaf(a) && !is_leaf(b) && length > 1.01 * step)
            .then(|| [0, 1].map(|axis| towards_centre * from[axis].midpoint(to[axis])))
    };
    Positions {
        bends: links.iter().map(bend).collect(),
        vertices,
        pitch: step / most_leaves,
    }
}

/// The third dimension runs aslant. Each further one repeats the picture, to the right or below.
fn in_lattice(links: &[[usize; 2]], sides: &[u32], elements: usize) -> Positions {
    let sides = Vec::from_iter(
        sides
            .iter()
            .map(|&side| side as usize)
            .filter(|&side| side > 1),
    );
    let depth = sides.get(2).map_or(1.0, |&side| side as f64);
    let cell = 1.0 + 0.7 * depth;
    let (mut steps, mut size) = (Vec::new(), [0.0; 2]);
    for (dimension, &side) in sides.iter().enumerate() {
        let step = match dimension {
            0 => [cell, 0.0],
            1 => [0.0, cell],
            2 => [0.7, -0.5],
            _ if dimension % 2 == 1 => [size[0] + cell, 0.0],
            _ => [0.0, size[1] + cell],
        };
        size = [0, 1].map(|axis| size[axis] + f64::abs(step[axis]) * (side - 1) as f64);
        steps.push(step);
    }
    let pitch = PITCH.min(MOST_WIDTH / size[0].max(size[1]));
    let point = |mut at: usize| {
        let mut point = [0.0; 2];
        for (side, step) in sides.iter().zip(&steps) {
            point = [0, 1].map(|axis| point[axis] + pitch * step[axis] * (at % side) as f64);
            at /= side;
        }
        point
    };
    let vertices = Vec::from_iter((0..elements).map(point));
    let is_one_step = |[a, b]: [usize; 2]| {
        let strides = (0..sides.len().min(3))
            .map(|dimension| (sides[..dimension].iter().product(), sides[dimension]));
        strides.into_iter().any(|(stride, side): (usize, _)| {
            a.abs_diff(b) == stride && a.max(b) / stride % side > 0
        })
    };
    let bend = |&[a, b]: &[usize; 2]| {
        let [from, to] = [vertices[a], vertices[b]];
        let length = (from[0] - to[0]).hypot(from[1] - to[1]);
        (!is_one_step([a, b])).then(|| bowed([from, to], pitch / length))
    };
    Positions {
        bends: links.iter().map(bend).collect(),
        vertices,
        pitch,
    }
}
