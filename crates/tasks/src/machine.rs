use crate::InputError;

const MOST_NODES: u64 = 1 << 26;
const MOST_CORES_A_NODE: u32 = 1 << 20;
const MOST_CORES: u64 = u32::MAX as u64;

/// Consecutive nodes of one size.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Group {
    pub first_node: u32,
    first_core: u32,
    /// Of each node.
    pub cores: u32,
}

/// Nodes and their cores, both numbered from zero.
#[derive(Clone, Debug)]
pub struct Machine {
    groups: Vec<Group>,
    nodes: u32,
    cores: u32,
}

impl Machine {
    /// From groups, each a number of nodes and the cores of each of them.
    pub fn new(sizes: &[(u32, u32)]) -> Result<Machine, InputError> {
        let (mut groups, mut all_nodes, mut all_cores) = (Vec::new(), 0, 0);
        let refuse = |message| Err(InputError(message));
        if sizes.is_empty() || sizes.iter().any(|size| size.0 == 0 || size.1 == 0) {
            return refuse(
                "a machine needs at least one node, and a node at least one core".into(),
            );
        }
        for &(nodes, cores) in sizes {
            groups.push(Group {
                first_node: all_nodes as u32,
                first_core: all_cores as u32,
                cores,
            });
            all_nodes += u64::from(nodes);
            all_cores += u64::from(nodes) * u64::from(cores);
            if all_nodes > MOST_NODES || cores > MOST_CORES_A_NODE || all_cores > MOST_CORES {
                return refuse(format!(
                    "a machine has at most {MOST_NODES} nodes, {MOST_CORES_A_NODE} cores a node \
                     and {MOST_CORES} cores in all"
                ));
            }
        }
        Ok(Machine {
            groups,
            nodes: all_nodes as u32,
            cores: all_cores as u32,
        })
    }

    pub fn nodes(&self) -> u32 {
        self.nodes
    }

    /// Of all the nodes together.
    pub fn cores(&self) -> u32 {
        self.cores
    }

    /// The cores of the largest node.
    pub fn most_cores(&self) -> u32 {
        self.groups
            .iter()
            .fold(0, |most, group| most.max(group.cores))
    }

    pub(crate) fn groups(&self) -> &[Group] {
        &self.groups
    }

    #[inline]
    pub(crate) fn group_of(&self, node: u32) -> usize {
        self.groups[1..].partition_point(|group| group.first_node <= node)
    }

    #[inline]
    pub fn cores_of(&self, node: u32) -> u32 {
        self.groups[self.group_of(node)].cores
    }

    /// One number for a node and a count of its cores: the number of that many-th core.
    #[inline]
    pub(crate) fn pack(&self, node: u32, cores: u32) -> u32 {
        let group = &self.groups[self.group_of(node)];
        group.first_core + (node - group.first_node) * group.cores + cores - 1
    }

    #[inline]
    pub(crate) fn unpack(&self, core: u32) -> (u32, u32) {
        let group = &self.groups[self.groups[1..].partition_point(|g| g.first_core <= core)];
        let within = core - group.first_core;
        (
            group.first_node + within / group.cores,
            within % group.cores + 1,
        )
    }
}

pub(crate) fn too_wide(needed: u32, most: u32) -> String {
    format!("a task needs {needed} cores, but the largest node has {most}")
}
