//! `MPI_Comm_split`: one allgather of colours and keys, sorted once in each native process.

use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;

use xsim_base::CommRank;
use xsim_binding::{Call, CommHandle, Out, consts};
use xsim_engine::Contributions;

use super::{Comm, Creation, resolve};
use crate::group::Group;
use crate::{Error, Result};

/// The ranks of one colour on one side.
struct Part {
    colour: i32,
    positions: Range<u32>,
    /// Built when a rank of this native process needs it.
    group: OnceCell<Rc<Group>>,
}

struct Partition {
    /// The participants' indexes by colour, side, key and index.
    order: Vec<u32>,
    /// Where each participant stands in `order`.
    positions: Vec<u32>,
    parts: Vec<Part>,
}

impl Partition {
    fn new(choices: &Contributions, low_side_size: u32) -> Self {
        let mut sorted: Vec<_> = (0..)
            .zip(choices.iter())
            .map(|(index, choice)| {
                let words = choice.as_chunks().0;
                let [colour, key] = [words[0], words[1]].map(i32::from_le_bytes);
                ((colour, index >= low_side_size), key, index)
            })
            .collect();
        sorted.sort_unstable();
        let order: Vec<_> = sorted.iter().map(|&(_, _, index)| index).collect();
        let mut positions = vec![0; order.len()];
        for (position, &index) in (0..).zip(&order) {
            positions[index as usize] = position;
        }
        let mut end = 0;
        let parts = sorted.chunk_by(|a, b| a.0 == b.0).map(|members| {
            let ((colour, _), ..) = members[0];
            let start = end;
            end += members.len() as u32;
            Part {
                colour,
                positions: start..end,
                group: OnceCell::new(),
            }
        });
        Self {
            parts: parts.collect(),
            order,
            positions,
        }
    }

    fn group(&self, part: &Part, participants: &Group) -> Rc<Group> {
        let member =
            |position| participants.world_rank(CommRank::new(self.order[position as usize]));
        part.group
            .get_or_init(|| Group::of(part.positions.clone().map(member)))
            .clone()
    }
}

pub fn split(comm: CommHandle, colour: i32, key: i32, created: Out<CommHandle>) -> Result<()> {
    let parent = resolve(comm)?;
    if colour < 0 && colour != consts::UNDEFINED {
        return Err(Error::new(
            consts::ERR_ARG,
            format!("the colour {colour} is negative"),
        ));
    }
    created.set(split_by(&parent, Call::CommSplit, colour, key)?);
    Ok(())
}

pub(super) fn split_by(parent: &Comm, call: Call, colour: i32, key: i32) -> Result<CommHandle> {
    let creation = Creation::begin(parent, call, ());
    let mut choice = [0; 8];
    choice.copy_from_slice([colour, key].map(i32::to_le_bytes).as_flattened());
    let low_side_size = parent.low_side_size();
    let partition = creation.allgather(choice, move |choices| {
        Partition::new(choices, low_side_size)
    })?;
    if colour == consts::UNDEFINED {
        return Ok(CommHandle::NULL);
    }
    let position = partition.positions[creation.rank.index()];
    let own = partition
        .parts
        .partition_point(|part| part.positions.end <= position);
    let rank = CommRank::new(position - partition.parts[own].positions.start);
    let group = partition.group(&partition.parts[own], &creation.participants);
    if parent.remote_group().is_none() {
        return Ok(creation.intracomm(group, rank, None));
    }
    let opposite = if parent.is_low_side() {
        own + 1
    } else {
        own.wrapping_sub(1)
    };
    Ok(match partition.parts.get(opposite) {
        Some(part) if part.colour == colour => {
            creation.intercomm(group, rank, partition.group(part, &creation.participants))
        }
        _ => CommHandle::NULL,
    })
}
