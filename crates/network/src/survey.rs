//! The figures of a whole hierarchy, from those of its levels.

use crate::topology::Survey;
use crate::{Level, Network};

/// Hops out through a gateway and in through another, over all the elements of some levels.
#[derive(Clone, Copy, Default)]
struct GatewayHops {
    most: u64,
    mean: f64,
}

impl GatewayHops {
    fn add(&mut self, level: &Level) {
        let (mut most_out, mut most_in, mut total) = (0, 0, 0);
        for element in 0..level.elements() {
            let out = u64::from(level.topology.hops_to_gateway(element));
            let back = u64::from(level.topology.hops_from_gateway(element));
            (most_out, most_in) = (most_out.max(out), most_in.max(back));
            total += u128::from(out + back);
        }
        self.most += most_out + most_in;
        self.mean += total as f64 / f64::from(level.elements());
    }
}

impl Network {
    /// The figures of every level alone, outermost first, and those of the whole network.
    pub fn survey(&self) -> (Vec<Survey>, Survey) {
        let surveys: Vec<_> = self.levels().iter().map(|l| l.topology.survey()).collect();
        let mut whole = Survey {
            routers: 0,
            links: 0,
            diameter: 0,
            mean_hops: 0.0,
            exact: true,
        };
        let mut inside = GatewayHops::default();
        for (depth, (level, own)) in self.levels().iter().zip(&surveys).enumerate().rev() {
            let stride = level.ranks_per_element();
            let instances = u64::from(self.capacity() / stride / level.elements());
            whole.routers += instances * own.routers;
            whole.links += instances * own.links;
            whole.exact &= own.exact;
            if level.elements() > 1 {
                let partners = (level.elements() - 1) * stride;
                let share = f64::from(partners) / f64::from(self.capacity() - 1);
                whole.mean_hops += share * (own.mean_hops + inside.mean);
                whole.diameter = whole.diameter.max(own.diameter + inside.most);
            }
            if depth > 0 {
                inside.add(level);
            }
        }
        (surveys, whole)
    }
}
