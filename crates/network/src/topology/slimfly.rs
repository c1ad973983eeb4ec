//! The Slim Fly: a McKay-Miller-Širáň graph of 2q² routers, any two at most two links apart.
//!
//! Over the field of q elements, the routers (0, x, y) are points and the routers (1, m, c) are the
//! lines y = mx + c. A point is linked to the lines through it. Within a group (one x, or one m),
//! two routers are linked if their last coordinates differ by one of their half's generators.

use super::figures::mean_over_pairs;
use super::galois::{Field, prime_of};
use super::sketch::element_links;
use super::{Arrangement, Kind, Precision, Sketch, Survey, Topology};
use crate::keys::Keys;
use crate::{SpecError, limits};
use strength_reduce::StrengthReducedU32;

pub(super) const KIND: Kind = Kind {
    name: "slimfly",
    keys: &["q", "p"],
    build: |keys| Ok(Box::new(SlimFly::read(keys)?)),
};

const LARGEST_Q: u32 = 1024;

#[derive(Clone, Copy, Debug)]
struct Place {
    half: u32,
    group: u32,
    position: u32,
}

/// A router's first q ports lead to the groups of the other half, and the rest follow its generators.
#[derive(Clone, Debug)]
pub struct SlimFly {
    q: StrengthReducedU32,
    p: StrengthReducedU32,
    field: Field,
    generators: [Vec<u32>; 2],
    /// For each half and each element of the field, its index among the generators.
    generator_index: [Vec<Option<u16>>; 2],
}

/// The links from a router to other routers.
fn radix(q: u32) -> u32 {
    q + 2 * ((q + 1) / 4) + u32::from(q == 2)
}

/// The exponents of the first half's generators. Those of the second half are one higher.
fn generator_exponents(q: u32) -> Vec<u32> {
    match q % 4 {
        3 => ((0..q / 2).step_by(2).chain((q / 2..q - 1).step_by(2))).collect(),
        _ => (0..q - 1).step_by(2).collect(),
    }
}

impl SlimFly {
    fn read(keys: &Keys) -> Result<SlimFly, SpecError> {
        let given_p = keys.count("p", 1..=limits::NODES)?;
        let p = |q| given_p.unwrap_or(radix(q) / 2);
        let valid = || (2..=LARGEST_Q).filter(|&q| prime_of(q).is_some());
        let q = match keys.count("q", 2..=LARGEST_Q)? {
            Some(q) => q,
            None => {
                let nodes = keys.fit("q")?;
                let holds = |&q: &u32| 2 * q * q >= nodes.div_ceil(p(q));
                valid().find(holds).unwrap_or(LARGEST_Q)
            }
        };
        let Some(prime) = prime_of(q) else {
            let below = valid().rfind(|&other| other < q).unwrap_or(2);
            let above = valid().find(|&other| other > q).unwrap_or(LARGEST_Q);
            let message = format!("q: {q} is not a prime power; {below} and {above} are");
            return Err(keys.error("q", message));
        };
        keys.product([2, q, q, p(q)])?;

        let field = Field::new(q, prime);
        let generators = [0, 1].map(|half| {
            let power = |exponent| field.primitive_power(exponent + half);
            Vec::from_iter(generator_exponents(q).into_iter().map(power))
        });
        let generator_index = generators.each_ref().map(|generators| {
            let index = |step| generators.iter().position(|&g| g == step);
            (0..q).map(|step| Some(index(step)? as u16)).collect()
        });
        Ok(SlimFly {
            q: StrengthReducedU32::new(q),
            p: StrengthReducedU32::new(p(q)),
            field,
            generators,
            generator_index,
        })
    }

    pub fn routers(&self) -> u32 {
        2 * self.q.get().pow(2)
    }

    pub fn nodes_per_router(&self) -> u32 {
        self.p.get()
    }

    /// The links from a router to other routers.
    pub fn radix(&self) -> u32 {
        radix(self.q.get())
    }

    #[inline]
    fn place(&self, router: u32) -> Place {
        let (group, position) = StrengthReducedU32::div_rem(router, self.q);
        let half = u32::from(group >= self.q.get());
        Place {
            half,
            group: group - half * self.q.get(),
            position,
        }
    }

    /// The position of the one router in `group` of the other half that `from` is linked to.
    #[inline]
    fn position_across(&self, from: Place, group: u32) -> u32 {
        let product = self.field.multiply(from.group, group);
        match from.half {
            0 => self.field.subtract(from.position, product),
            _ => self.field.add(from.position, product),
        }
    }

    /// The port that changes the position by `step`, if the routers of `half` have one.
    #[inline]
    fn local_port(&self, half: u32, step: u32) -> Option<u32> {
        let index = self.generator_index[half as usize][step as usize]?;
        Some(self.q.get() + u32::from(index))
    }

    /// The router at the other end of a port below [`SlimFly::radix`].
    #[inline]
    pub fn neighbour(&self, router: u32, port: u32) -> u32 {
        let (from, q) = (self.place(router), self.q.get());
        match port.checked_sub(q) {
            None => ((1 - from.half) * q + port) * q + self.position_across(from, port),
            Some(index) => {
                let step = self.generators[from.half as usize][index as usize];
                router - from.position + self.field.add(from.position, step)
            }
        }
    }

    /// The links between two routers.
    #[inline]
    pub fn distance(&self, from: u32, to: u32) -> u32 {
        let (a, b) = (self.place(from), self.place(to));
        let linked = if a.half != b.half {
            self.position_across(a, b.group) == b.position
        } else {
            let step = self.field.subtract(b.position, a.position);
            a.group == b.group && self.local_port(a.half, step).is_some()
        };
        if from == to { 0 } else { 2 - u32::from(linked) }
    }

    /// The first port on a shortest way between two different routers. `choice` picks among several.
    #[inline]
    pub fn port_towards(&self, from: u32, to: u32, choice: u32) -> u32 {
        let (a, b, field) = (self.place(from), self.place(to), &self.field);
        if a.half != b.half {
            // The generators of the two halves cover the field, so one of the groups has the link.
            let step = field.subtract(self.position_across(b, a.group), a.position);
            return self.local_port(a.half, step).unwrap_or(b.group);
        }
        let step = field.subtract(b.position, a.position);
        if a.group != b.group {
            let groups = [b.group, a.group];
            let run = field.subtract(groups[a.half as usize], groups[1 - a.half as usize]);
            return field.divide(step, run);
        }
        self.local_port(a.half, step).unwrap_or_else(|| {
            let generators = self.generators[a.half as usize].iter();
            let mut first_steps = generators
                .filter(|&&first| (self.local_port(a.half, field.subtract(step, first))).is_some());
            let chosen = choice as usize % first_steps.clone().count();
            let first = first_steps.nth(chosen);
            (first.and_then(|&first| self.local_port(a.half, first)))
                .expect("every step is a sum of two generators")
        })
    }

    /// A permutation of the routers. The one shortest way to a router's image shares each of its two
    /// links with another router's way.
    pub fn worst_partner(&self, router: u32) -> u32 {
        let onwards = |router| {
            let place = self.place(router);
            self.neighbour(router, self.field.add(place.group, place.half))
        };
        onwards(onwards(router))
    }
}

impl Topology for SlimFly {
    fn elements(&self) -> u32 {
        self.routers() * self.p.get()
    }

    fn hops(&self, from: u32, to: u32) -> u32 {
        2 * u32::from(from != to) + self.distance(from / self.p, to / self.p)
    }

    fn keys(&self) -> Vec<(&'static str, String)> {
        vec![
            ("q", self.q.get().to_string()),
            ("p", self.p.get().to_string()),
        ]
    }

    fn survey(&self) -> Survey {
        let [nodes, routers, radix, p] =
            [self.elements(), self.routers(), self.radix(), self.p.get()].map(u64::from);
        let hops_of_one = 2 * (nodes - 1) + p * (2 * (routers - 1) - radix);
        let total_hops = u128::from(hops_of_one) * u128::from(nodes);
        Survey {
            routers,
            links: nodes + routers * radix / 2,
            diameter: 4,
            mean_hops: mean_over_pairs(total_hops, self.elements()),
            precision: Precision::Exact,
        }
    }

    fn sketch(&self) -> Sketch {
        let (first, group) = (self.elements(), self.q.get());
        let from = |router| {
            let ends = (0..self.radix()).map(move |port| self.neighbour(router, port));
            ends.filter(move |&end| end < router)
                .map(move |end| [first + end, first + router])
        };
        let links = element_links(first, self.p.get()).chain((0..self.routers()).flat_map(from));
        Sketch::new(Arrangement::Circle { group }, links)
    }
}
