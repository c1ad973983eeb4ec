//! A listing as numbered routers and nodes. The numbers do not depend on the order of the file's lines.

use super::file::{Figures, Listing, Role, natural_key};
use crate::limits;
use crate::text::quote;
use crate::topology::Cable;
use std::collections::VecDeque;

/// A switch, or a node that has other links than one to a switch.
#[derive(Debug, Default)]
pub struct Router {
    pub name: String,
    /// The router behind each of its first ports. Those to its nodes follow.
    pub neighbours: Vec<u16>,
    /// For each port, its place among the graph's cables.
    pub cables: Vec<u32>,
    /// The nodes that send through it: only itself, if it is one.
    pub nodes: u32,
    /// One of the nearest nodes, and the links to that node's router.
    pub home: u32,
    pub height: u32,
}

impl Router {
    /// Its neighbours, each with its cable.
    pub(super) fn links(&self) -> impl Iterator<Item = (usize, usize)> {
        let ends = self.neighbours.iter().zip(&self.cables);
        ends.map(|(&end, &cable)| (end.into(), cable as usize))
    }
}

#[derive(Debug)]
pub struct Node {
    pub name: String,
    pub router: u32,
    /// Its router's port to it. One that is its own router has no cable there.
    pub port: u32,
}

#[derive(Debug)]
pub struct Wires {
    /// Those that are nodes come first.
    pub routers: Vec<Router>,
    pub own_routers: u32,
    pub nodes: Vec<Node>,
    pub cables: Vec<Cable>,
    pub links: u64,
}

/// The nodes in their order, and the switches in theirs.
fn in_order(listing: &Listing) -> Result<[Vec<u32>; 2], String> {
    let [mut nodes, switches] = [Role::Node, Role::Switch].map(|role| {
        let all = (0..)
            .zip(&listing.roles)
            .filter(|(_, own)| **own == Some(role));
        let mut vertices = Vec::from_iter(all.map(|(vertex, _)| vertex));
        vertices.sort_by_cached_key(|&vertex| natural_key(&listing.names[vertex as usize]));
        vertices
    });
    if !listing.node_order.is_empty() {
        let mut is_listed = vec![false; listing.names.len()];
        let is_new = |node: &u32| !std::mem::replace(&mut is_listed[*node as usize], true);
        nodes = listing.node_order.iter().copied().filter(is_new).collect();
    }
    match (&nodes[..], &switches[..]) {
        ([], []) => Err("there is no link in it".to_owned()),
        ([], _) => {
            Err("there is no node in it; name them on a line such as `nodes n[0-15]`".to_owned())
        }
        _ => Ok([nodes, switches]),
    }
}

impl Wires {
    pub(super) fn new(
        listing: &Listing,
        cable: impl Fn(&Figures) -> Cable,
    ) -> Result<Wires, String> {
        let [nodes, switches] = in_order(listing)?;
        let of_lines = Vec::from_iter(listing.figures.iter().map(cable));
        let key = |cable: &Cable| (cable.latency, cable.bandwidth);
        let mut cables = Vec::from_iter(listing.links.iter().map(|link| of_lines[link.1 as usize]));
        cables.dedup();
        cables.sort_unstable_by_key(key);
        cables.dedup();
        let mut links = vec![Vec::new(); listing.names.len()];
        for &([a, b], line) in &listing.links {
            let cable = cables.partition_point(|c| key(c) < key(&of_lines[line as usize])) as u32;
            links[a as usize].push((b, cable));
            links[b as usize].push((a, cable));
        }
        check_connected(listing, &links, nodes[0], nodes.iter().chain(&switches))?;

        let is_leaf = |&node: &u32| match links[node as usize][..] {
            [(end, _)] => listing.roles[end as usize] == Some(Role::Switch),
            _ => false,
        };
        let own = nodes.iter().filter(|node| !is_leaf(node));
        let vertices = Vec::from_iter(own.chain(&switches).map(|&vertex| vertex as usize));
        let most = limits::GRAPH_ROUTERS;
        if vertices.len() > most {
            return Err(format!(
                "a graph has at most {most} switches and nodes with several links"
            ));
        }
        let mut numbers = vec![None; links.len()];
        for (number, &vertex) in vertices.iter().enumerate() {
            numbers[vertex] = Some(number as u16);
        }
        let router = |&vertex: &usize| {
            let ends = links[vertex].iter();
            let mut ends =
                Vec::from_iter(ends.filter_map(|&(end, c)| Some((numbers[end as usize]?, c))));
            ends.sort_unstable();
            let name = listing.names[vertex].clone();
            if ends.len() > most {
                return Err(format!(
                    "{} has over {most} links to switches",
                    quote(&name)
                ));
            }
            let (neighbours, cables) = ends.into_iter().unzip();
            Ok(Router {
                name,
                neighbours,
                cables,
                ..Router::default()
            })
        };
        let mut wires = Wires {
            routers: vertices.iter().map(router).collect::<Result<_, _>>()?,
            own_routers: (vertices.len() - switches.len()) as u32,
            nodes: Vec::new(),
            cables,
            links: listing.links.len() as u64,
        };
        for node in nodes {
            let link = is_leaf(&node).then(|| links[node as usize][0]);
            let router = numbers[link.map_or(node, |link| link.0) as usize].expect("it is no leaf");
            wires.add_node(
                &listing.names[node as usize],
                router,
                link.map(|link| link.1),
            );
        }
        wires.find_homes();
        Ok(wires)
    }

    fn add_node(&mut self, name: &str, number: u16, cable: Option<u32>) {
        let router = &mut self.routers[usize::from(number)];
        if router.nodes == 0 {
            router.home = self.nodes.len() as u32;
        }
        self.nodes.push(Node {
            name: name.to_owned(),
            router: number.into(),
            port: router.cables.len() as u32,
        });
        router.nodes += 1;
        router.cables.extend(cable);
    }

    fn find_homes(&mut self) {
        let routers = &mut self.routers;
        let mut queue = VecDeque::from_iter((0..routers.len()).filter(|&at| routers[at].nodes > 0));
        while let Some(at) = queue.pop_front() {
            for port in 0..routers[at].neighbours.len() {
                let end = usize::from(routers[at].neighbours[port]);
                if routers[end].nodes == 0 && routers[end].height == 0 {
                    (routers[end].home, routers[end].height) =
                        (routers[at].home, routers[at].height + 1);
                    queue.push_back(end);
                }
            }
        }
    }

    /// The link between a node and its switch, unless the node is its own router.
    #[inline]
    pub fn cable_of(&self, node: u32) -> Option<&Cable> {
        let Node { router, port, .. } = self.nodes[node as usize];
        let cable = self.routers[router as usize].cables.get(port as usize)?;
        Some(&self.cables[*cable as usize])
    }
}

fn check_connected<'a>(
    listing: &Listing,
    links: &[Vec<(u32, u32)>],
    first: u32,
    all: impl Iterator<Item = &'a u32>,
) -> Result<(), String> {
    let (mut is_reached, mut open) = (vec![false; links.len()], vec![first]);
    while let Some(vertex) = open.pop() {
        if !std::mem::replace(&mut is_reached[vertex as usize], true) {
            open.extend(links[vertex as usize].iter().map(|link| link.0));
        }
    }
    let mut cut_off = all.filter(|&&vertex| !is_reached[vertex as usize]);
    let Some(&example) = cut_off.next() else {
        return match listing.links.is_empty() {
            true => Err("there is no link in it".to_owned()),
            false => Ok(()),
        };
    };
    let others = match cut_off.count() {
        0 => String::new(),
        count => format!(
            ", nor to {count} more of its {} nodes and switches",
            links.len()
        ),
    };
    let [first, example] = [first, example].map(|vertex| listing.name(vertex));
    Err(format!(
        "the graph is not connected: no way leads from {first} to {example}{others}"
    ))
}
