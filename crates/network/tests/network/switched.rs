//! The links of fat-trees, dragonflies, Slim Flies and graphs, from their definitions.

use crate::explicit::Shape;
use proptest::prelude::*;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

/// The vertices are the elements and then the routers.
#[derive(Clone)]
pub struct Switched {
    pub spec: String,
    pub elements: usize,
    pub routers: usize,
    pub links: Vec<(usize, usize)>,
}

impl std::fmt::Debug for Switched {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.spec)
    }
}

/// `links` join routers, each of which has `p` elements until there are `elements`.
fn switched(spec: String, [elements, p, routers]: [usize; 3], links: Vec<(usize, usize)>) -> Shape {
    let to_elements = (0..elements).map(|element| (element, elements + element / p));
    let between = links.iter().map(|(a, b)| (elements + a, elements + b));
    Shape::Switched(Switched {
        spec,
        elements,
        routers,
        links: to_elements.chain(between).collect(),
    })
}

/// Two k-ary n-trees that share their top row. Switches of neighbouring rows are linked if their
/// labels differ in at most the digit of the lower row. With a taper, a leaf has more nodes, and only
/// the switches above it whose first digit is low are there.
pub fn fattree(ports: usize, levels: u32, taper: usize) -> Shape {
    let (k, up) = (ports / 2, ports / (taper + 1));
    let (labels, top) = (k.pow(levels - 1), levels as usize - 1);
    let is_there = |row, label| row == 0 || label % k < up;
    let mut numbers = BTreeMap::new();
    let mut switch = |row, side: usize, label| {
        let next = numbers.len();
        *numbers
            .entry((row, side * usize::from(row < top), label))
            .or_insert(next)
    };
    for leaf in 0..2 * labels {
        switch(0, leaf / labels, leaf % labels);
    }
    let mut links = Vec::new();
    for (row, side) in (0..top).flat_map(|row| [(row, 0), (row, 1)]) {
        let place = k.pow(row as u32);
        for (label, digit) in (0..labels).flat_map(|label| (0..k).map(move |d| (label, d))) {
            let above = label - label / place % k * place + digit * place;
            if is_there(row + 1, above) {
                links.push((switch(row, side, label), switch(row + 1, side, above)));
            }
        }
    }
    let sizes = match top {
        0 => [ports, ports, 1],
        _ => [2 * labels * up * taper, up * taper, numbers.len()],
    };
    let spec = format!("fattree:ports={ports},levels={levels},taper={taper}");
    switched(spec, sizes, links)
}

pub fn dragonfly(p: usize, a: usize, h: usize, groups: usize) -> Shape {
    // How many groups further on each global link leads.
    let rounds = (a * h).checked_div(groups - 1).unwrap_or(0);
    let mut steps = Vec::from_iter((0..rounds).flat_map(|_| 1..groups));
    let left = a * h - steps.len();
    let pairs = (1..groups.div_ceil(2)).rev().take(left / 2);
    let opposite = (left % 2 == 1 && groups.is_multiple_of(2)).then_some(groups / 2);
    steps.extend(BTreeSet::from_iter(
        pairs.flat_map(|step| [step, groups - step]).chain(opposite),
    ));
    let ends = |from: usize, to: usize| {
        let leads_there = move |(_, step): &(usize, &usize)| (from + **step) % groups == to;
        (steps.iter().enumerate().filter(leads_there)).map(move |(link, _)| from * a + link / h)
    };
    let mut links = Vec::new();
    for group in 0..groups {
        let routers = group * a..(group + 1) * a;
        links.extend(routers.flat_map(|i| (group * a..i).map(move |j| (i, j))));
        for other in group + 1..groups {
            links.extend(ends(group, other).zip(ends(other, group)));
        }
    }
    let spec = format!("dragonfly:p={p},a={a},h={h},groups={groups}");
    switched(spec, [p * a * groups, p, a * groups], links)
}

/// Writes an edge list, and gives its specification.
pub fn graph_of(text: impl AsRef<[u8]>) -> String {
    let hash = BuildHasherDefault::<DefaultHasher>::default().hash_one(text.as_ref());
    let path = format!("{}/graph-{hash:x}.txt", env!("CARGO_TARGET_TMPDIR"));
    // Another test may be reading the same graph.
    let file = tempfile::NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    std::fs::write(&file, text).unwrap();
    file.persist(&path).unwrap();
    format!("graph:file={path}")
}

/// The vertices are the elements and then the routers.
pub fn graph(elements: usize, routers: usize, links: Vec<(usize, usize)>) -> Shape {
    let lines = links
        .iter()
        .map(|&(a, b)| format!("v{} v{}\n", a.min(b), a.max(b)));
    Shape::Switched(Switched {
        spec: graph_of(format!(
            "nodes v[0-{}]\n{}",
            elements - 1,
            String::from_iter(lines)
        )),
        elements,
        routers,
        links,
    })
}

/// A random tree of switches with nodes on it, and more links: between switches, or anywhere.
pub fn graphs(scale: usize, anywhere: bool) -> impl Strategy<Value = Shape> {
    let numbers = |count| prop::collection::vec(any::<(usize, usize)>(), count);
    let parts = (
        numbers(1..5 * scale),
        numbers(0..5 * scale),
        numbers(0..4 * scale),
    );
    parts.prop_map(move |(nodes, switches, more)| {
        let (elements, routers) = (nodes.len(), switches.len() + 1);
        let mut links = Vec::from_iter(
            (0..)
                .zip(nodes)
                .map(|(node, at)| (node, elements + at.0 % routers)),
        );
        // Recent switches make long ways.
        let parent = |switch: usize, (choice, _)| elements + switch - 1 - choice % switch.min(3);
        links.extend(
            (1..)
                .zip(switches)
                .map(|(switch, at)| (elements + switch, parent(switch, at))),
        );
        let first = if anywhere { 0 } else { elements };
        let vertex = |number: usize| first + number % (elements + routers - first);
        links.extend(
            more.iter()
                .map(|&(a, b)| (vertex(a), vertex(b)))
                .filter(|(a, b)| a != b),
        );
        graph(elements, routers, links)
    })
}

/// Each order with its characteristic and a primitive element. The last four fields are polynomials
/// modulo x^n - x - 1, with x as that element.
pub const FIELDS: [(usize, usize, usize); 10] = [
    (2, 2, 1),
    (3, 3, 2),
    (5, 5, 2),
    (7, 7, 3),
    (11, 11, 2),
    (13, 13, 2),
    (4, 2, 2),
    (8, 2, 2),
    (9, 3, 3),
    (16, 2, 2),
];

pub fn slimfly((q, prime, primitive): (usize, usize, usize), p: usize) -> Shape {
    let places = || (0..q.ilog(prime)).map(|i| prime.pow(i));
    let add = |a: usize, b: usize| places().map(|d| (a / d + b / d) % prime * d).sum::<usize>();
    let add_times = |a, times, b| (0..times).fold(a, |sum, _| add(sum, b));
    let times_x = |a: usize| add_times(a * prime % q, a * prime / q, prime + 1);
    let multiply = |a, b: usize| {
        let horner = |sum, place| add_times(times_x(sum), b / place % prime, a);
        places().rev().fold(0, horner)
    };
    let power = |exponent| (0..exponent).fold(1, |product, _| multiply(product, primitive));
    let w = (q + 1) / 4;
    let is_generator = |&exponent: &usize| match q % 4 {
        3 if exponent >= 2 * w - 1 => exponent % 2 == 1,
        _ => exponent.is_multiple_of(2),
    };
    let router = |half, group, position| (half * q + group) * q + position;
    let mut links = Vec::new();
    for (x, y) in (0..q).flat_map(|x| (0..q).map(move |y| (x, y))) {
        for (half, exponent) in (0..q - 1)
            .filter(is_generator)
            .flat_map(|e| [(0, e), (1, e + 1)])
        {
            let other = add(y, power(exponent));
            links.extend((y < other).then(|| (router(half, x, y), router(half, x, other))));
        }
        let (m, c) = (x, y);
        links.extend((0..q).map(|x| (router(1, m, c), router(0, x, add(multiply(m, x), c)))));
    }
    switched(
        format!("slimfly:q={q},p={p}"),
        [2 * q * q * p, p, 2 * q * q],
        links,
    )
}

/// Dragonflies and Slim Flies. Their counts grow with `scale`, from 1.
pub fn flies(scale: usize) -> impl Strategy<Value = Shape> {
    let sizes = (1..=2usize, 1..=2 * scale, 1..=1 + scale, any::<u8>());
    let dragonflies = sizes.prop_map(|(p, a, h, fewer)| {
        dragonfly(
            p,
            a,
            h,
            a * h + 1 - usize::from(fewer.saturating_sub(64)) % (a * h + 1),
        )
    });
    let slimflies = (0..scale, 1..=2usize).prop_map(|(field, p)| slimfly(FIELDS[field], p));
    prop_oneof![2 => dragonflies, 1 => slimflies]
}

pub fn switched_shapes(scale: usize) -> impl Strategy<Value = Shape> {
    let fattrees = (1..=1 + scale, 1..=3u32, 0..3usize)
        .prop_map(|(half, levels, more)| fattree(2 * half, levels, 1 + more % (2 * half - 1)));
    prop_oneof![2 => fattrees, 3 => flies(scale), 2 => graphs(scale, false)]
}
