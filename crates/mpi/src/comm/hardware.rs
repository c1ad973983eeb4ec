//! `MPI_Comm_split_type`, along the levels of the simulated network.

use xsim_base::{WorldRank, context};
use xsim_binding::{Call, CommHandle, InfoHandle, Out, consts};

use super::split::split_by;
use super::{Comm, labels, resolve};
use crate::{Error, Result, info};

const RESOURCE_KEY: &str = "mpi_hw_resource_type";
const PROCESS_SET_KEY: &str = "mpi_pset_name";

/// Something that holds consecutive places.
#[derive(Clone, Copy)]
enum Resource {
    /// An element of this level.
    Element(usize),
    /// The whole of a machine that is one node.
    Machine,
}

impl Resource {
    fn node() -> Resource {
        let outer = first_level_in_a_node().checked_sub(1);
        outer.map_or(Resource::Machine, Resource::Element)
    }

    fn places(self) -> u32 {
        match self {
            Resource::Element(level) => ranks_per_element(level),
            Resource::Machine => xsim_base::network().ranks_per_node(),
        }
    }

    fn name(self) -> String {
        match self {
            Resource::Element(level) => format!("level{level}"),
            Resource::Machine => "machine".to_owned(),
        }
    }
}

pub fn split_type(
    comm: CommHandle,
    kind: i32,
    key: i32,
    hints: InfoHandle,
    created: Out<CommHandle>,
) -> Result<()> {
    let parent = resolve(comm)?;
    let given = info::read(hints)?;
    let named = given.get(RESOURCE_KEY).and_then(resource_named);
    if let (consts::COMM_TYPE_RESOURCE_GUIDED, Some(set)) = (kind, given.get(PROCESS_SET_KEY)) {
        let colour = match set.to_ascii_lowercase().as_str() {
            "mpi://world" => 0,
            "mpi://self" => context::world_rank().get().cast_signed(),
            _ => consts::UNDEFINED,
        };
        created.set(split_by(&parent, Call::CommSplitType, colour, key)?);
        return Ok(());
    }
    let resource = match kind {
        consts::UNDEFINED => None,
        consts::COMM_TYPE_SHARED => Some(Resource::node()),
        consts::COMM_TYPE_HW_GUIDED | consts::COMM_TYPE_RESOURCE_GUIDED => named,
        consts::COMM_TYPE_HW_UNGUIDED => first_dividing_level(&parent).map(Resource::Element),
        _ => {
            return Err(Error::new(
                consts::ERR_ARG,
                format!("the split type {kind} is not supported"),
            ));
        }
    };
    let colour = resource.map_or(consts::UNDEFINED, |resource| {
        // The number of a rank stands for the resource, since that of a place may not fit.
        let (placement, places) = (xsim_base::network().placement(), resource.places());
        let first = placement.place_of(context::world_rank().get()) / places * places;
        placement.rank_near(first).cast_signed()
    });
    let handle = split_by(&parent, Call::CommSplitType, colour, key)?;
    created.set(handle);
    if let Some(resource) =
        resource.filter(|_| kind != consts::COMM_TYPE_SHARED && handle != CommHandle::NULL)
    {
        let name = resource.name();
        labels::set_hint(handle, RESOURCE_KEY, &name);
        // MPICH reports its choice in the caller's info object too.
        if kind == consts::COMM_TYPE_HW_UNGUIDED
            && ![InfoHandle::NULL, InfoHandle::ENV].contains(&hints)
        {
            info::edit(hints, |hints| hints.set(RESOURCE_KEY, &name))?;
        }
    }
    Ok(())
}

/// A rank keeps to one element of each level.
pub fn get_hw_resource_info(resources: Out<InfoHandle>) -> Result<()> {
    let mut listed = info::Info::default();
    for level in 0..=innermost_level() {
        listed.set(
            &format!("xsim://{}", Resource::Element(level).name()),
            "true",
        );
    }
    resources.set(info::register(listed));
    Ok(())
}

fn ranks_per_element(level: usize) -> u32 {
    xsim_base::network()
        .levels()
        .get(level)
        .map_or(1, |level| level.ranks_per_element())
}

fn innermost_level() -> usize {
    xsim_base::network().levels().len().saturating_sub(1)
}

fn first_level_in_a_node() -> usize {
    let levels = xsim_base::network().levels();
    levels.iter().position(|level| level.is_node).unwrap_or(1)
}

fn resource_named(name: &str) -> Option<Resource> {
    // MPI 4.1 puts a provider first, as in hwloc://Core.
    let name = name.split_once("://").map_or(name, |(_, name)| name);
    let level = match name.to_ascii_lowercase().as_str() {
        "package" | "socket" | "numanode" if first_level_in_a_node() < innermost_level() => {
            first_level_in_a_node()
        }
        "mpi_shared_memory" | "node" | "machine" | "package" | "socket" | "numanode" => {
            return Some(Resource::node());
        }
        "core" | "pu" | "hwthread" => innermost_level(),
        other => other.strip_prefix("level")?.parse().ok()?,
    };
    (level <= innermost_level()).then_some(Resource::Element(level))
}

/// The outermost level on which the members are not all in one element.
fn first_dividing_level(comm: &Comm) -> Option<usize> {
    let (network, members) = (xsim_base::network(), comm.everyone().0);
    let [lowest, highest] = members.bounds()?.map(WorldRank::get);
    if network.levels().is_empty() {
        return (lowest != highest).then_some(0);
    } else if network.placement().is_plain() {
        return network.level_between(lowest, highest);
    }
    let outermost = (0..=innermost_level()).find(|&level| network.joins_ranks(level))?;
    let mut dividing = None;
    for member in members.members() {
        let level = network.level_between(lowest, member.get());
        dividing = dividing.into_iter().chain(level).min();
        if dividing == Some(outermost) {
            break;
        }
    }
    dividing
}
