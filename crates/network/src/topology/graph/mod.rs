//! Any wiring of switches and nodes, read from a file.

mod file;
mod routes;
mod survey;
mod ways;
mod wires;

pub(crate) use routes::Course;

use super::{Cable, Cabling, Kind, Sketch, Stretch, Survey, Topology, Trunks};
use crate::keys::Keys;
use crate::text::quote;
use crate::units::Decimal;
use crate::{Bandwidth, SpecError};
use file::{Figures, Listing};
use routes::Routes;
use std::sync::OnceLock;
use ways::Ways;
use wires::{Router, Wires};
use xsim_pdes::Time;

pub(super) const KIND: Kind = Kind {
    name: "graph",
    keys: &["file", "latency-scale", "bandwidth-scale"],
    build: |keys| Ok(Box::new(Graph::read(keys)?)),
};

#[derive(Debug)]
pub struct Graph {
    keys: Vec<(&'static str, String)>,
    warnings: Vec<String>,
    wires: Wires,
    ways: Ways,
    least_latency: OnceLock<Time>,
    routes: OnceLock<Result<Routes, String>>,
}

fn parse_scale(text: &str) -> Result<Decimal, String> {
    match Decimal::read(text) {
        Some((scale, "" | "x")) => Ok(scale),
        _ => Err(format!("{} is not a factor such as 0.5", quote(text))),
    }
}

impl Graph {
    fn read(keys: &Keys) -> Result<Graph, SpecError> {
        let path = keys.get("file", |text| Ok::<_, String>(text.to_owned()))?;
        let needs_file = "a graph needs its `file`: an edge list, or Slurm's topology.conf";
        let path = path.ok_or_else(|| keys.error("file", needs_file))?;
        let usual = Cable::read(keys)?;
        let listing = Listing::load(&path).map_err(|message| keys.error("file", message))?;
        let in_file = |message| format!("{path}: {message}");
        let cable = |figures: &Figures| Cable {
            latency: figures.latency.unwrap_or(usual.latency),
            bandwidth: figures.bandwidth.unwrap_or(usual.bandwidth),
        };
        let mut wires =
            Wires::new(&listing, cable).map_err(|message| keys.error("file", in_file(message)))?;
        scale(&mut wires.cables, keys)?;
        if wires.own_routers > 0 && keys.count("nics", 1..=u32::MAX)? > Some(1) {
            let name = quote(&wires.routers[0].name);
            let message =
                format!("nics: the file gives {name} links of its own, which are its cards");
            return Err(keys.error("nics", message));
        }
        let figures = || (listing.links.iter()).map(|link| listing.figures[link.1 as usize]);
        let unused = [
            ("latency", figures().all(|link| link.latency.is_some())),
            ("bandwidth", figures().all(|link| link.bandwidth.is_some())),
        ];
        let unused = (unused
            .into_iter()
            .filter(|&(key, is_unused)| is_unused && keys.has(key)))
        .map(|(key, _)| {
            format!(
                "every link has its own {key}, so `{key}` is ignored; `{key}-scale` multiplies them"
            )
        });
        let own_keys = keys.given().filter(|(key, _)| KIND.keys.contains(key));
        Ok(Graph {
            keys: (own_keys.chain([("bandwidth", usual.bandwidth.to_string())])).collect(),
            warnings: (listing.warnings.iter().cloned().chain(unused).map(in_file)).collect(),
            ways: Ways::new(&wires),
            wires,
            least_latency: OnceLock::new(),
            routes: OnceLock::new(),
        })
    }

    pub(crate) fn wires(&self) -> &Wires {
        &self.wires
    }

    /// Worked out when they are first asked for.
    pub(crate) fn routes(&self) -> Result<&Routes, SpecError> {
        let routes = self.routes.get_or_init(|| Routes::new(&self.wires));
        routes.as_ref().map_err(SpecError::new)
    }

    /// Whether some link joins two switches of which neither has a node to itself.
    pub(crate) fn has_inner_links(&self) -> bool {
        let routers = &self.wires.routers;
        let mut inner = routers.iter().filter(|router| router.nodes == 0);
        inner.any(|router| router.links().any(|(end, _)| routers[end].nodes == 0))
    }

    /// The sum of the bandwidths of some links, if there are any.
    fn together(&self, cables: &[u32]) -> Option<Bandwidth> {
        let each = cables
            .iter()
            .map(|&cable| self.wires.cables[cable as usize].bandwidth);
        each.reduce(Bandwidth::plus)
    }
}

fn scale(cables: &mut [Cable], keys: &Keys) -> Result<(), SpecError> {
    let out_of_range = |key| keys.error(key, format!("{key}: takes a link out of range"));
    if let Some(factor) = keys.get("latency-scale", parse_scale)? {
        for cable in cables.iter_mut() {
            let picos = factor.times(cable.latency.picos());
            cable.latency = Time::from_picos(picos.ok_or_else(|| out_of_range("latency-scale"))?);
        }
    }
    if let Some(factor) = keys.get("bandwidth-scale", parse_scale)? {
        for cable in cables {
            let scaled = cable.bandwidth.times(factor);
            cable.bandwidth = scaled.ok_or_else(|| out_of_range("bandwidth-scale"))?;
        }
    }
    Ok(())
}

impl Topology for Graph {
    fn elements(&self) -> u32 {
        self.wires.nodes.len() as u32
    }

    fn hops(&self, from: u32, to: u32) -> u32 {
        self.stretch(from, to).hops as u32
    }

    fn keys(&self) -> Vec<(&'static str, String)> {
        self.keys.clone()
    }

    fn cabling(&self) -> Option<&dyn Cabling> {
        Some(self)
    }

    /// A cluster is the nodes of one switch.
    fn trunks(&self, bandwidth: Bandwidth, nics: u32) -> Option<Trunks> {
        let sums = |router: &Router| {
            let (onwards, to_nodes) = router.cables.split_at(router.neighbours.len());
            (self.together(onwards), self.together(to_nodes))
        };
        let is_narrow = |router| match sums(router) {
            (Some(onwards), Some(to_nodes)) => onwards < to_nodes.scaled(nics, 1),
            _ => false,
        };
        let routers = self.wires.routers.iter();
        routers.clone().any(is_narrow).then(|| Trunks::Listed {
            clusters: self.wires.nodes.iter().map(|node| node.router).collect(),
            bandwidths: Vec::from_iter(routers.map(|router| sums(router).0.unwrap_or(bandwidth))),
        })
    }

    fn warnings(&self) -> &[String] {
        &self.warnings
    }

    fn name(&self, vertex: u32) -> Option<&str> {
        Some(match vertex.checked_sub(self.elements()) {
            None => &self.wires.nodes[vertex as usize].name,
            Some(switch) => &self.wires.routers[(self.wires.own_routers + switch) as usize].name,
        })
    }

    fn survey(&self) -> Survey {
        survey::survey(&self.wires)
    }

    fn sketch(&self) -> Sketch {
        survey::sketch(&self.wires)
    }
}

impl Cabling for Graph {
    fn cables(&self) -> &[Cable] {
        &self.wires.cables
    }

    fn stretch(&self, from: u32, to: u32) -> Stretch<'_> {
        let wires = &self.wires;
        let [first, last] = [from, to].map(|node| wires.nodes[node as usize].router);
        let ends = [from, to]
            .into_iter()
            .filter_map(|node| wires.cable_of(node));
        (ends.map(|cable| Stretch::over((from != to).into(), cable)))
            .fold(self.ways.between(wires, first, last), Stretch::then)
    }

    fn least_latency(&self) -> Time {
        *(self.least_latency).get_or_init(|| ways::least_latency(&self.wires))
    }

    fn element_bandwidth(&self) -> Bandwidth {
        let wires = &self.wires;
        let own = wires.routers[..wires.own_routers as usize].iter();
        let own = (own.flat_map(Router::links)).map(|(_, cable)| &wires.cables[cable]);
        let leaves = (0..self.elements()).filter_map(|node| wires.cable_of(node));
        let fastest = own.chain(leaves).map(|cable| cable.bandwidth).max();
        fastest.expect("every node has a link")
    }

    fn element_cable(&self, element: u32) -> Option<Cable> {
        self.wires.cable_of(element).copied().or_else(|| {
            let router = self.wires.nodes[element as usize].router;
            Some(Cable {
                latency: Time::ZERO,
                bandwidth: self.together(&self.wires.routers[router as usize].cables)?,
            })
        })
    }
}
