use super::figures::mean_over_pairs;
use super::{Arrangement, Bisection, GatewayHops, Kind, Precision, Sketch, Survey, Topology};
use crate::{Bandwidth, limits};
use strength_reduce::StrengthReducedU32;

pub(super) const KIND: Kind = Kind {
    name: "tree",
    keys: &["size", "degree"],
    build: |keys| {
        let degree = keys.count("degree", 2..=limits::NODES)?.unwrap_or(2);
        Ok(Box::new(Tree::new(keys.size()?, degree)))
    },
};

/// The elements are the leaves, all at the same depth and packed to the left.
#[derive(Clone, Copy, Debug)]
pub struct Tree {
    size: u32,
    degree: StrengthReducedU32,
    height: u32,
}

impl Tree {
    fn new(size: u32, degree: u32) -> Tree {
        Tree {
            size,
            degree: StrengthReducedU32::new(degree),
            height: (size - 1).checked_ilog(degree).map_or(0, |log| log + 1),
        }
    }

    pub fn degree(&self) -> u32 {
        self.degree.get()
    }

    /// The links from a leaf to the root.
    pub fn height(&self) -> u32 {
        self.height
    }
}

impl Topology for Tree {
    fn elements(&self) -> u32 {
        self.size
    }

    fn hops(&self, mut from: u32, mut to: u32) -> u32 {
        let degree = self.degree();
        if degree.is_power_of_two() {
            let differing_bits = u32::BITS - (from ^ to).leading_zeros();
            return 2 * differing_bits.div_ceil(degree.ilog2());
        }
        let mut hops = 0;
        while from != to {
            (from, to, hops) = (from / self.degree, to / self.degree, hops + 2);
        }
        hops
    }

    fn hops_to_gateway(&self, _element: u32) -> u32 {
        self.height
    }

    fn keys(&self) -> Vec<(&'static str, String)> {
        vec![
            ("size", self.size.to_string()),
            ("degree", self.degree().to_string()),
        ]
    }

    /// A pair in different subtrees of some height goes up one link from there, and down one.
    fn survey(&self) -> Survey {
        let size = u128::from(self.size);
        let (mut links, mut total_hops) = (0, 0);
        for leaves in (0..self.height).map(|height| u128::from(self.degree()).pow(height)) {
            links += size.div_ceil(leaves) as u64;
            let pairs_within = size / leaves * leaves.pow(2) + (size % leaves).pow(2);
            total_hops += 2 * (size.pow(2) - pairs_within);
        }
        Survey {
            routers: links + 1 - u64::from(self.size),
            links,
            diameter: 2 * u64::from(self.height),
            mean_hops: mean_over_pairs(total_hops, self.size),
            precision: Precision::Exact,
        }
    }

    fn gateway_hops(&self) -> GatewayHops {
        GatewayHops::all_at(self.height)
    }

    /// Known where the root has leaves for children, or an even number of full subtrees.
    fn bisection(&self, bandwidth: Bandwidth, nics: u32) -> Option<Bisection> {
        let subtree = self.degree().pow(self.height - 1);
        let links =
            u64::from(self.size / subtree / 2) * u64::from(if subtree == 1 { nics } else { 1 });
        Bisection::of_links(links, bandwidth)
            .filter(|_| subtree == 1 || u64::from(self.size).is_multiple_of(2 * u64::from(subtree)))
    }

    fn sketch(&self) -> Sketch {
        let (mut links, mut row) = (Vec::new(), 0..self.size);
        for _ in 0..self.height {
            let parent = |child| row.end + (child - row.start) / self.degree;
            links.extend(row.clone().map(|child| [child, parent(child)]));
            row = row.end..parent(row.end - 1) + 1;
        }
        Sketch::new(Arrangement::Rows, links.into_iter())
    }
}
