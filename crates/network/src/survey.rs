//! The figures of a whole hierarchy, from those of its levels.

use crate::topology::{Bisection, GatewayHops, Precision, Survey};
use crate::{Level, Network};

impl Level {
    /// Between two halves of its elements, where that is known.
    pub fn bisection(&self) -> Option<Bisection> {
        (self.elements() > 1).then(|| self.topology.bisection(self.bandwidth, self.nics))?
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
            precision: Precision::Exact,
        };
        let mut inside = GatewayHops::default();
        for (depth, (level, own)) in self.levels().iter().zip(&surveys).enumerate().rev() {
            let stride = level.ranks_per_element();
            let instances = u64::from(self.capacity() / stride / level.elements());
            whole.routers += instances * own.routers;
            whole.links += instances * own.links;
            whole.precision = whole.precision.max(own.precision);
            if level.elements() > 1 {
                let partners = (level.elements() - 1) * stride;
                let share = f64::from(partners) / f64::from(self.capacity() - 1);
                whole.mean_hops += share * (own.mean_hops + inside.mean);
                whole.diameter = whole.diameter.max(own.diameter + inside.most);
                whole.precision = whole.precision.max(inside.precision);
            }
            if depth > 0 {
                let hops = level.topology.gateway_hops();
                inside.most += hops.most;
                inside.mean += hops.mean;
                inside.precision = inside.precision.max(hops.precision);
            }
        }
        (surveys, whole)
    }
}
