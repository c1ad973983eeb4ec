//! The links of fat-trees, dragonflies and Slim Flies, from their definitions.

use crate::explicit::Shape;
use proptest::prelude::*;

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
/// labels differ in at most the digit of the lower row.
pub fn fattree(ports: usize, levels: u32) -> Shape {
    let k = ports / 2;
    let (labels, top) = (k.pow(levels - 1), levels as usize - 1);
    let switch =
        |row, side, label| 2 * labels * row + if row < top { side * labels } else { 0 } + label;
    let mut links = Vec::new();
    for (row, side) in (0..top).flat_map(|row| [(row, 0), (row, 1)]) {
        let place = k.pow(row as u32);
        for (label, digit) in (0..labels).flat_map(|label| (0..k).map(move |d| (label, d))) {
            let above = label - label / place % k * place + digit * place;
            links.push((switch(row, side, label), switch(row + 1, side, above)));
        }
    }
    let sizes = [
        ports * labels,
        if top == 0 { ports } else { k },
        (2 * top + 1) * labels,
    ];
    switched(
        format!("fattree:ports={ports},levels={levels}"),
        sizes,
        links,
    )
}

pub fn dragonfly(p: usize, a: usize, h: usize, groups: usize) -> Shape {
    let mut links = Vec::new();
    for group in 0..groups {
        let routers = group * a..(group + 1) * a;
        links.extend(routers.flat_map(|i| (group * a..i).map(move |j| (i, j))));
        for other in group + 1..groups {
            for round in 0..a * h / (groups - 1) {
                let end = |from: usize, to: usize| {
                    from * a + (round * (groups - 1) + (to + groups - from) % groups - 1) / h
                };
                links.push((end(group, other), end(other, group)));
            }
        }
    }
    let spec = format!("dragonfly:p={p},a={a},h={h},groups={groups}");
    switched(spec, [p * a * groups, p, a * groups], links)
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
    let fattrees = (1..=1 + scale, 1..=3u32).prop_map(|(half, levels)| fattree(2 * half, levels));
    prop_oneof![1 => fattrees, 2 => flies(scale)]
}
