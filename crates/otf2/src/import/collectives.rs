//! Brings the members' records of each collective together, which gives its sizes.

use super::comms::Comms;
use super::losses::Losses;
use super::trace::{Action, Trace};
use crate::archive::{Collective, Comm};
use crate::error::{Error, Result};
use crate::operations::{self, Counts, Sizes, kind_of};
use std::collections::BTreeMap;

/// Makes each collective step `Sized`, or drops it. Roots become ranks of their communicators.
pub fn find_sizes(
    trace: &mut Trace,
    comms: &Comms,
    are_arguments: bool,
    losses: &mut Losses,
) -> Result<Vec<Sizes>> {
    // Each member's steps, by communicator and then by its rank there.
    let mut joined = BTreeMap::<u32, BTreeMap<u32, (usize, Vec<(usize, Collective)>)>>::new();
    for (rank, it) in trace.ranks.iter_mut().enumerate() {
        for (place, step) in it.steps.iter_mut().enumerate() {
            let Action::Collective(record) = step.action else {
                continue;
            };
            step.action = Action::Nothing;
            let Some(record) = record else {
                losses.collectives += 1;
                continue;
            };
            if kind_of(record.operation).is_none() {
                continue;
            }
            let of_rank = |cause| Error::invalid(format!("rank {rank}: {cause}"));
            comms.side(record.comm, rank as u32).map_err(of_rank)?;
            if let Comm::Members { .. } = comms.all[&record.comm] {
                let members = joined.entry(record.comm).or_default();
                let member = members.entry(comms.place(record.comm, rank as u32));
                member.or_insert((rank, Vec::new())).1.push((place, record));
            }
        }
    }
    let mut all_sizes = Vec::new();
    for (comm, members) in joined {
        let Comm::Members { ranks, .. } = &comms.all[&comm] else {
            continue;
        };
        let members = Vec::from_iter(members.into_values());
        let (leader, expected) = &members[0];
        let agrees = |(_, steps): &(usize, Vec<(usize, Collective)>)| {
            let call = |step: &(usize, Collective)| step.1.operation;
            steps.iter().map(call).eq(expected.iter().map(call))
        };
        if members.len() != ranks.len() || !members.iter().all(agrees) {
            return Err(Error::invalid(format!(
                "the members of communicator {comm} did not all record the same collectives; \
                 the trace is cut short or filtered"
            )));
        }
        for (turn, &(_, first)) in expected.iter().enumerate() {
            let kind = kind_of(first.operation).expect("the others were left out");
            let records = members.iter().map(|member| member.1[turn].1);
            let counts = Vec::from_iter(
                records.map(|Collective { sent, received, .. }| Counts { sent, received }),
            );
            let sizes = operations::sizes(kind, &counts, are_arguments);
            losses.spread_alltoalls +=
                u64::from(matches!(sizes, Sizes::Totals(_)) && ranks.len() > 1);
            let root = comms.world_rank(comm, *leader as u32, first.root)?;
            let root = root.map_or(first.root, |root| comms.place(comm, root));
            for (rank, steps) in &members {
                let action = Action::Sized(Collective { root, ..first }, all_sizes.len());
                trace.ranks[*rank].steps[steps[turn].0].action = action;
            }
            all_sizes.push(sizes);
        }
    }
    Ok(all_sizes)
}
