//! The `MPI_Group_` functions, and each rank's group handles.

use std::rc::Rc;

use xsim_base::{CommRank, WorldRank, context};
use xsim_binding::{Array, GroupHandle, Out, consts};

use super::{Group, Runs};
use crate::state::{self, HandleTable};
use crate::{Error, Result};

type Handles = HandleTable<GroupHandle, Rc<Group>>;

pub fn resolve(handle: GroupHandle) -> Result<Rc<Group>> {
    if handle == GroupHandle::EMPTY {
        return Ok(Group::of([]));
    }
    state::local_if_used(|handles: &mut Handles| handles.get(handle).cloned())
        .flatten()
        .ok_or_else(|| Error::new(consts::ERR_GROUP, "the group is null, freed or not a group"))
}

/// Gives the current rank a handle for the group.
pub fn register(group: Rc<Group>) -> GroupHandle {
    if group.size() == 0 {
        return GroupHandle::EMPTY;
    }
    state::local(|handles: &mut Handles| handles.insert(group))
}

/// The length of an array argument.
pub fn length_of(
    array: Array<impl xsim_binding::Element>,
    length: i32,
    name: &str,
) -> Result<usize> {
    match usize::try_from(length) {
        Ok(1..) if array.is_null() => Err(Error::new(
            consts::ERR_ARG,
            format!("{name} is a null pointer"),
        )),
        Ok(length) => Ok(length),
        Err(_) => Err(Error::new(
            consts::ERR_ARG,
            format!("the length of {name} is {length}"),
        )),
    }
}

impl Group {
    /// A rank that the application gave.
    pub fn check_rank(&self, rank: i32) -> Result<CommRank> {
        let size = self.size();
        CommRank::checked(rank, size).ok_or_else(|| {
            Error::new(
                consts::ERR_RANK,
                format!("invalid rank {rank} in a group of {size}"),
            )
        })
    }

    fn rank_or_undefined(&self, member: WorldRank) -> i32 {
        self.rank_of(member)
            .map_or(consts::UNDEFINED, CommRank::signed)
    }
}

pub fn size(group: GroupHandle, size: Out<i32>) -> Result<()> {
    size.set(resolve(group)?.size().cast_signed());
    Ok(())
}

pub fn rank(group: GroupHandle, rank: Out<i32>) -> Result<()> {
    rank.set(resolve(group)?.rank_or_undefined(context::world_rank()));
    Ok(())
}

pub fn translate_ranks(
    from: GroupHandle,
    count: i32,
    ranks: Array<i32>,
    to: GroupHandle,
    translated: Array<i32>,
) -> Result<()> {
    let (from, to) = (resolve(from)?, resolve(to)?);
    length_of(translated, count, "ranks2")?;
    for position in 0..length_of(ranks, count, "ranks1")? {
        let rank = match ranks.get(position) {
            consts::PROC_NULL => consts::PROC_NULL,
            rank => to.rank_or_undefined(from.world_rank(from.check_rank(rank)?)),
        };
        translated.set(position, rank);
    }
    Ok(())
}

pub fn compare(first: GroupHandle, second: GroupHandle, result: Out<i32>) -> Result<()> {
    result.set(resolve(first)?.compare(&*resolve(second)?));
    Ok(())
}

pub fn union(first: GroupHandle, second: GroupHandle, result: Out<GroupHandle>) -> Result<()> {
    result.set(register(resolve(first)?.union(&*resolve(second)?)));
    Ok(())
}

pub fn intersection(
    first: GroupHandle,
    second: GroupHandle,
    result: Out<GroupHandle>,
) -> Result<()> {
    result.set(register(resolve(first)?.intersection(&*resolve(second)?)));
    Ok(())
}

pub fn difference(first: GroupHandle, second: GroupHandle, result: Out<GroupHandle>) -> Result<()> {
    result.set(register(resolve(first)?.difference(&*resolve(second)?)));
    Ok(())
}

/// Defines a function that keeps or drops the ranks that an array names.
macro_rules! subgroup_calls {
    ($($name:ident = $operation:ident($reader:ident);)*) => {$(
        pub fn $name(
            group: GroupHandle,
            count: i32,
            ranks: Array<i32>,
            result: Out<GroupHandle>,
        ) -> Result<()> {
            let group = resolve(group)?;
            result.set(register(group.$operation(&*$reader(&group, count, ranks)?)));
            Ok(())
        }
    )*};
}

subgroup_calls! {
    incl = select(listed);
    excl = without(listed);
    range_incl = select(ranged);
    range_excl = without(ranged);
}

pub fn free(group: Out<GroupHandle>) -> Result<()> {
    let handle = group.get();
    resolve(handle)?;
    if handle != GroupHandle::EMPTY {
        state::local(|handles: &mut Handles| handles.remove(handle));
    }
    group.set(GroupHandle::NULL);
    Ok(())
}

fn listed(group: &Group, count: i32, ranks: Array<i32>) -> Result<Rc<Group>> {
    let ranks = ranks.iter(length_of(ranks, count, "ranks")?);
    distinct(
        &ranks
            .map(|rank| group.check_rank(rank).map(CommRank::get))
            .collect::<Result<_>>()?,
    )
}

fn ranged(group: &Group, count: i32, ranges: Array<i32>) -> Result<Rc<Group>> {
    let mut runs = Runs::default();
    let mut total = 0;
    for range in 0..length_of(ranges, count, "ranges")? {
        let [first, last, stride] = [0, 1, 2].map(|field| ranges.get(3 * range + field));
        let distance = i64::from(last) - i64::from(first);
        if stride == 0 || distance * i64::from(stride) < 0 {
            let detail = format!("a stride of {stride} does not lead from {first} to {last}");
            return Err(Error::new(consts::ERR_ARG, detail));
        }
        let start = group.check_rank(first)?;
        let steps = distance / i64::from(stride);
        group.check_rank((i64::from(first) + steps * i64::from(stride)) as i32)?;
        total += steps + 1;
        if total > i64::from(group.size()) {
            return Err(Error::new(consts::ERR_ARG, "the ranges overlap"));
        }
        runs.push_run(start.get(), stride, steps as u32 + 1);
    }
    distinct(&runs)
}

fn distinct(indexes: &Runs) -> Result<Rc<Group>> {
    let indexes = Group::new(indexes);
    match indexes.repeated_member() {
        Some(rank) => Err(Error::new(
            consts::ERR_RANK,
            format!("rank {rank} is named twice"),
        )),
        None => Ok(indexes),
    }
}
