//! How a group's members are spread over the machine's nodes.

use std::cell::OnceCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use xsim_base::{CommRank, WorldRank};

use super::Group;

/// Exists once for a group in each native process. The nodes are numbered in the order of their
/// first members, who lead them.
#[derive(Debug)]
pub struct Nodes {
    leaders: Rc<Group>,
    /// By the network's number for the node.
    numbers: FxHashMap<u32, u32>,
    /// How many members the nodes before each hold, and last how many all do.
    starts: Vec<u32>,
    /// The members node by node, unless that is the group's own order.
    sorted: Option<Group>,
    /// Made for the nodes that a rank of this process asks about.
    members: Vec<OnceCell<Rc<Group>>>,
}

fn node_of(member: WorldRank) -> u32 {
    xsim_base::network().node_of(member.get())
}

impl Group {
    /// `None` if no two members share a node.
    #[inline]
    pub fn nodes(&self) -> Option<&Nodes> {
        if xsim_base::network().placement().ranks_per_node() == 1 || self.size() < 2 {
            return None;
        }
        self.nodes.get_or_init(|| Nodes::of(self)).as_deref()
    }

    /// The members on one of the group's [`Nodes`], in order.
    pub fn on_node(&self, node: CommRank) -> &Rc<Group> {
        let nodes = self.nodes().expect("the node is one of the group's");
        nodes.members[node.index()].get_or_init(|| {
            let sorted = nodes.sorted.as_ref().unwrap_or(self);
            let places = nodes.starts[node.index()]..nodes.starts[node.index() + 1];
            let members = places.map(|place| sorted.world_rank(CommRank::new(place)).get());
            // The shared copy could be this very group, which would then never be freed.
            Rc::new(Group::unshared(&members.collect()))
        })
    }
}

impl Nodes {
    #[cold]
    fn of(group: &Group) -> Option<Box<Nodes>> {
        let mut numbers = FxHashMap::default();
        let (mut leaders, mut starts) = (Vec::new(), vec![0]);
        let mut is_consecutive = true;
        for member in group.members() {
            let number = *numbers.entry(node_of(member)).or_insert_with(|| {
                leaders.push(member);
                starts.push(0);
                leaders.len() as u32 - 1
            });
            starts[number as usize + 1] += 1;
            is_consecutive &= number as usize + 1 == leaders.len();
        }
        if leaders.len() == group.size() as usize {
            return None;
        }
        for node in 0..leaders.len() {
            starts[node + 1] += starts[node];
        }
        let sorted = (!is_consecutive).then(|| {
            let mut members = Vec::from_iter(group.members());
            members.sort_by_key(|&member| numbers[&node_of(member)]);
            Group::unshared(&members.into_iter().map(WorldRank::get).collect())
        });
        Some(Box::new(Nodes {
            members: vec![OnceCell::new(); leaders.len()],
            leaders: Group::of(leaders),
            numbers,
            starts,
            sorted,
        }))
    }

    pub fn leaders(&self) -> &Rc<Group> {
        &self.leaders
    }

    /// Whether the members of each node follow one another in the group.
    pub fn are_consecutive(&self) -> bool {
        self.sorted.is_none()
    }

    /// A member's node, which is also its leader's rank among the leaders.
    pub fn holding(&self, member: WorldRank) -> CommRank {
        CommRank::new(self.numbers[&node_of(member)])
    }
}
