//! Each topology as vertices and links, built from its definition with none of the crate's code.

use crate::switched::Switched;
use proptest::collection::vec;
use proptest::prelude::*;
use std::collections::{BTreeSet, VecDeque};

#[derive(Clone, Debug)]
pub enum Shape {
    Star(usize),
    Ring { size: usize, one_way: bool },
    Tree { size: usize, degree: usize },
    Mesh(Vec<usize>),
    Torus(Vec<Side>),
    Twisted { sides: Vec<Side>, degree: usize },
    Switched(Switched),
}

#[derive(Clone, Copy, Debug)]
pub struct Side {
    pub size: usize,
    pub wraps: bool,
    pub jump: i32,
}

pub fn sides(dimensions: usize, longest: usize) -> impl Strategy<Value = Vec<Side>> {
    let jump = prop_oneof![Just(1), -2..=2, -20..=20];
    let side = (1..=longest, prop::bool::weighted(0.8), jump);
    vec(
        side.prop_map(|(size, wraps, jump)| Side { size, wraps, jump }),
        1..=dimensions,
    )
}

/// Shapes of up to `dimensions` dimensions, each at most `longest`.
pub fn shapes(dimensions: usize, longest: usize) -> impl Strategy<Value = Shape> {
    let size = 1..=longest * dimensions;
    prop_oneof![
        size.clone().prop_map(Shape::Star),
        (size.clone(), any::<bool>()).prop_map(|(size, one_way)| Shape::Ring { size, one_way }),
        (size, 2..6usize).prop_map(|(size, degree)| Shape::Tree { size, degree }),
        vec(1..=longest, 1..=dimensions).prop_map(Shape::Mesh),
        sides(dimensions, longest).prop_map(Shape::Torus),
        twisted(dimensions, longest),
    ]
}

pub fn twisted(dimensions: usize, longest: usize) -> impl Strategy<Value = Shape> {
    let degree = prop_oneof![Just(1), 0..5usize];
    (sides(dimensions, longest), degree)
        .prop_map(|(sides, degree)| Shape::Twisted { sides, degree })
}

fn list<T, U: ToString>(items: &[T], value: impl Fn(&T) -> U) -> String {
    let values: Vec<_> = items.iter().map(|item| value(item).to_string()).collect();
    values.join("x")
}

impl Shape {
    pub fn spec(&self) -> String {
        let torus = |sides: &[Side]| {
            let wrap = list(sides, |side| u8::from(side.wraps));
            format!("torus:dims={},wrap={wrap}", list(sides, |side| side.size))
        };
        match self {
            Shape::Switched(switched) => switched.spec.clone(),
            Shape::Star(size) => format!("star:size={size}"),
            Shape::Ring { size, one_way } => {
                format!(
                    "ring:size={size},direction={}",
                    if *one_way { "uni" } else { "bi" }
                )
            }
            Shape::Tree { size, degree } => format!("tree:size={size},degree={degree}"),
            Shape::Mesh(sizes) => format!("mesh:dims={}", list(sizes, |&size| size)),
            Shape::Torus(sides) => torus(sides),
            Shape::Twisted { sides, degree } => {
                let jump = list(sides, |side| side.jump);
                format!("twisted-{},degree={degree},jump={jump}", torus(sides))
            }
        }
    }

    fn elements(&self) -> usize {
        match self {
            Shape::Star(size) | Shape::Ring { size, .. } | Shape::Tree { size, .. } => *size,
            Shape::Switched(switched) => switched.elements,
            Shape::Mesh(sizes) => sizes.iter().product(),
            Shape::Torus(sides) | Shape::Twisted { sides, .. } => {
                sides.iter().map(|side| side.size).product()
            }
        }
    }
}

#[derive(Default)]
pub struct Graph {
    /// For each vertex, the vertices that it leads to and the level of each link.
    pub edges: Vec<BTreeSet<(usize, usize)>>,
    /// The vertex of each rank.
    pub ranks: Vec<usize>,
    pub links: usize,
}

impl Graph {
    pub fn of(levels: &[Shape]) -> Graph {
        let mut graph = Graph::default();
        graph.add_network(levels, 0);
        graph
    }

    fn vertex(&mut self) -> usize {
        self.edges.push(BTreeSet::new());
        self.edges.len() - 1
    }

    fn lead(&mut self, from: usize, to: usize, level: usize) {
        self.links += usize::from(from != to && self.edges[from].insert((to, level)));
    }

    fn join(&mut self, a: usize, b: usize, level: usize) {
        self.lead(a, b, level);
        self.edges[b].insert((a, level));
    }

    /// Returns the gateway.
    fn add_network(&mut self, levels: &[Shape], level: usize) -> usize {
        let Some(shape) = levels.get(level) else {
            let rank = self.vertex();
            self.ranks.push(rank);
            return rank;
        };
        let count = shape.elements();
        let mut elements: Vec<_> = (0..count)
            .map(|_| self.add_network(levels, level + 1))
            .collect();
        let plain = |size, wraps| Side {
            size,
            wraps,
            jump: 0,
        };
        match shape {
            Shape::Star(_) => return self.add_parent(&elements, level),
            Shape::Tree { degree, .. } => {
                while elements.len() > 1 {
                    let families = elements.chunks(*degree);
                    elements = families
                        .map(|family| self.add_parent(family, level))
                        .collect();
                }
            }
            Shape::Switched(switched) => {
                elements.extend((0..switched.routers).map(|_| self.vertex()));
                for &(a, b) in &switched.links {
                    let parallel = self.edges[elements[a]].contains(&(elements[b], level));
                    self.links += usize::from(parallel);
                    self.join(elements[a], elements[b], level);
                }
            }
            Shape::Ring { one_way: true, .. } => {
                (0..count).for_each(|e| self.lead(elements[e], elements[(e + 1) % count], level));
            }
            Shape::Ring { .. } => self.add_grid(&elements, &[plain(count, true)], 0, level),
            Shape::Mesh(sizes) => {
                let sides: Vec<_> = sizes.iter().map(|&size| plain(size, false)).collect();
                self.add_grid(&elements, &sides, 0, level);
            }
            Shape::Torus(sides) => {
                let sides: Vec<_> = sides.iter().map(|s| plain(s.size, s.wraps)).collect();
                self.add_grid(&elements, &sides, 0, level);
            }
            Shape::Twisted { sides, degree } => self.add_grid(&elements, sides, *degree, level),
        }
        elements[0]
    }

    fn add_parent(&mut self, children: &[usize], level: usize) -> usize {
        let parent = self.vertex();
        children
            .iter()
            .for_each(|&child| self.join(child, parent, level));
        parent
    }

    fn add_grid(&mut self, elements: &[usize], sides: &[Side], degree: usize, level: usize) {
        let stride = |d: usize| sides[..d].iter().map(|side| side.size).product::<usize>();
        for (index, &element) in elements.iter().enumerate() {
            for (d, side) in sides.iter().enumerate() {
                let mut at: Vec<_> = (0..sides.len())
                    .map(|d| index / stride(d) % sides[d].size)
                    .collect();
                at[d] += 1;
                if at[d] == side.size && !side.wraps {
                    continue;
                } else if at[d] == side.size {
                    at[d] = 0;
                    let e = (d + degree) % sides.len();
                    at[e] = (at[e] as i32 + side.jump).rem_euclid(sides[e].size as i32) as usize;
                }
                let neighbour: usize = at.iter().enumerate().map(|(d, c)| c * stride(d)).sum();
                self.join(element, elements[neighbour], level);
            }
        }
    }

    /// For each rank, the links of each level on a shortest way from `rank`, by breadth-first search.
    pub fn ways_from(&self, rank: usize) -> Vec<[u64; 4]> {
        let mut ways = vec![None; self.edges.len()];
        ways[self.ranks[rank]] = Some([0; 4]);
        let mut queue = VecDeque::from([self.ranks[rank]]);
        while let Some(vertex) = queue.pop_front() {
            for &(next, level) in &self.edges[vertex] {
                if ways[next].is_none() {
                    let mut way = ways[vertex].unwrap();
                    way[level] += 1;
                    ways[next] = Some(way);
                    queue.push_back(next);
                }
            }
        }
        self.ranks
            .iter()
            .map(|&vertex| ways[vertex].unwrap())
            .collect()
    }
}
