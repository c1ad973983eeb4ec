use super::sketch::element_links;
use super::{Arrangement, Bisection, GatewayHops, Kind, Precision, Sketch, Survey, Topology};
use crate::Bandwidth;

pub(super) const KIND: Kind = Kind {
    name: "star",
    keys: &["size"],
    build: |keys| Ok(Box::new(Star { size: keys.size()? })),
};

/// Every element has one link, to the hub.
#[derive(Clone, Copy, Debug)]
pub struct Star {
    size: u32,
}

impl Topology for Star {
    fn elements(&self) -> u32 {
        self.size
    }

    fn hops(&self, from: u32, to: u32) -> u32 {
        if from == to { 0 } else { 2 }
    }

    fn hops_to_gateway(&self, _element: u32) -> u32 {
        1
    }

    fn keys(&self) -> Vec<(&'static str, String)> {
        vec![("size", self.size.to_string())]
    }

    fn survey(&self) -> Survey {
        let hops = self.hops(0, self.size - 1);
        Survey {
            routers: 1,
            links: self.size.into(),
            diameter: hops.into(),
            mean_hops: hops.into(),
            precision: Precision::Exact,
        }
    }

    fn gateway_hops(&self) -> GatewayHops {
        GatewayHops::all_at(1)
    }

    fn bisection(&self, bandwidth: Bandwidth, nics: u32) -> Option<Bisection> {
        Bisection::of_links(u64::from(self.size / 2) * u64::from(nics), bandwidth)
    }

    fn sketch(&self) -> Sketch {
        Sketch::new(Arrangement::Rows, element_links(self.size, self.size))
    }
}
