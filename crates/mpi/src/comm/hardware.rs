//! `MPI_Comm_split_type`, along the levels of the simulated network.

use xsim_base::{WorldRank, context};
use xsim_binding::{Call, CommHandle, InfoHandle, Out, consts};

use super::split::split_by;
use super::{Comm, labels, resolve};
use crate::{Error, Result, info};

const RESOURCE_KEY: &str = "mpi_hw_resource_type";

/// The elements of the outermost level are the nodes.
const NODE: usize = 0;

pub fn split_type(
    comm: CommHandle,
    kind: i32,
    key: i32,
    hints: InfoHandle,
    created: Out<CommHandle>,
) -> Result<()> {
    let parent = resolve(comm)?;
    let named = info::read(hints)?.get(RESOURCE_KEY).and_then(level_named);
    let level = match kind {
        consts::UNDEFINED => None,
        consts::COMM_TYPE_SHARED => Some(NODE),
        consts::COMM_TYPE_HW_GUIDED => named,
        consts::COMM_TYPE_HW_UNGUIDED => first_dividing_level(&parent),
        _ => {
            return Err(Error::new(
                consts::ERR_ARG,
                format!("the split type {kind} is not supported"),
            ));
        }
    };
    let colour = level.map_or(consts::UNDEFINED, |level| {
        (context::world_rank().get() / ranks_per_element(level)).cast_signed()
    });
    let handle = split_by(&parent, Call::CommSplitType, colour, key)?;
    created.set(handle);
    if let Some(level) =
        level.filter(|_| kind != consts::COMM_TYPE_SHARED && handle != CommHandle::NULL)
    {
        let name = format!("level{level}");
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

fn ranks_per_element(level: usize) -> u32 {
    xsim_base::network()
        .levels()
        .get(level)
        .map_or(1, |level| level.ranks_per_element())
}

fn innermost_level() -> usize {
    xsim_base::network().levels().len().saturating_sub(1)
}

fn level_named(resource: &str) -> Option<usize> {
    let level = match resource.to_ascii_lowercase().as_str() {
        "mpi_shared_memory" | "node" | "machine" => NODE,
        "package" | "socket" | "numanode" => (NODE + 1).min(innermost_level().saturating_sub(1)),
        "core" | "pu" | "hwthread" => innermost_level(),
        other => other.strip_prefix("level")?.parse().ok()?,
    };
    (level <= innermost_level()).then_some(level)
}

/// The outermost level on which the members are not all in one element.
fn first_dividing_level(comm: &Comm) -> Option<usize> {
    let [lowest, highest] = comm.everyone().0.bounds()?.map(WorldRank::get);
    (0..=innermost_level())
        .find(|&level| lowest / ranks_per_element(level) != highest / ranks_per_element(level))
}
