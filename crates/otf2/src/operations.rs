//! OTF2's numbers for collectives, and the byte counts that go with them.
//!
//! The format leaves those counts to the tracer. Score-P counts as if each block went straight from
//! the rank that has it to each rank that needs it, itself included unless the call is in place.
//! EZTrace gives the call's own arguments.

use xsim_recording::plain::Collective::{self, *};

/// In the order of `OTF2_CollectiveOp`, where the second `Alltoallv` is `MPI_Alltoallw`.
const KINDS: [Collective; 17] = [
    Barrier,
    Bcast,
    Gather,
    Gatherv,
    Scatter,
    Scatterv,
    Allgather,
    Allgatherv,
    Alltoall,
    Alltoallv,
    Alltoallv,
    Allreduce,
    Reduce,
    ReduceScatter,
    Scan,
    Exscan,
    ReduceScatterBlock,
];

/// The others make and free communicators, windows and files.
pub fn kind_of(number: u8) -> Option<Collective> {
    KINDS.get(usize::from(number)).copied()
}

pub fn number_of(kind: Collective) -> u8 {
    let place = KINDS.iter().position(|&known| known == kind);
    place.expect("OTF2 has every kind") as u8
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Counts {
    pub sent: u64,
    pub received: u64,
}

/// One member's part in a collective.
pub struct Part<'a> {
    pub members: u64,
    pub member: u64,
    pub is_root: bool,
    pub bytes: u64,
    pub sent_to: &'a [u64],
    pub received_from: &'a [u64],
}

/// As Score-P would count.
pub fn counts(kind: Collective, part: &Part) -> Counts {
    let Part {
        members,
        member,
        bytes,
        ..
    } = *part;
    let at_root = |bytes| if part.is_root { bytes } else { 0 };
    let [all_sent, all_received] =
        [part.sent_to, part.received_from].map(|sizes| sizes.iter().sum());
    let (sent, received) = match kind {
        Barrier => (0, 0),
        Bcast | Scatter => (at_root(members * bytes), bytes),
        Gather | Reduce => (bytes, at_root(members * bytes)),
        Gatherv => (bytes, all_received),
        Scatterv => (all_sent, bytes),
        Allgather | Allreduce | Alltoall | ReduceScatterBlock => (members * bytes, members * bytes),
        Allgatherv => (members * bytes, all_received),
        Alltoallv => (all_sent, all_received),
        ReduceScatter => (all_received, members * part.received_from[member as usize]),
        Scan => ((members - member) * bytes, (member + 1) * bytes),
        Exscan => ((members - member - 1) * bytes, member * bytes),
    };
    Counts { sent, received }
}

/// The sizes of one collective, as its members' counts imply them.
#[derive(Debug, PartialEq)]
pub enum Sizes {
    Equal(u64),
    /// Each member's block.
    Blocks(Vec<u64>),
    /// Only each member's totals are known, and not the pairs'.
    Totals(Vec<Counts>),
}

pub fn sizes(kind: Collective, all: &[Counts], are_arguments: bool) -> Sizes {
    let members = all.len() as u64;
    let sent = all.iter().map(|counts| counts.sent);
    let received = all.iter().map(|counts| counts.received);
    let most_received = received.clone().max().unwrap_or(0);
    match kind {
        Barrier => Sizes::Equal(0),
        Bcast | Scatter => Sizes::Equal(most_received),
        Gather | Reduce => Sizes::Equal(sent.max().unwrap_or(0)),
        Gatherv => Sizes::Blocks(sent.collect()),
        Scatterv => Sizes::Blocks(received.collect()),
        Alltoallv => Sizes::Totals(all.to_vec()),
        ReduceScatter => Sizes::Blocks(received.map(|total| block(total, members)).collect()),
        Allgatherv if are_arguments => Sizes::Blocks(sent.collect()),
        Allgatherv => Sizes::Blocks(sent.map(|total| block(total, members)).collect()),
        _ if are_arguments => Sizes::Equal(most_received),
        Allgather | Allreduce | Alltoall | ReduceScatterBlock => {
            Sizes::Equal(block(most_received, members))
        }
        Scan | Exscan => Sizes::Equal(match all {
            [first, second, ..] => second.received.saturating_sub(first.received),
            _ => most_received,
        }),
    }
}

/// A call in place counts one block fewer, and the trace does not say which it was. Elements mostly
/// have a multiple of four bytes.
fn block(total: u64, members: u64) -> u64 {
    let readings = [
        (members, 4),
        (members - 1, 4),
        (members, 1),
        (members - 1, 1),
    ];
    let fits = |&(blocks, unit): &(u64, u64)| blocks > 0 && total.is_multiple_of(blocks * unit);
    total
        / readings
            .into_iter()
            .find(fits)
            .map_or(members, |reading| reading.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn same(members: usize, sent: u64, received: u64) -> Vec<Counts> {
        vec![Counts { sent, received }; members]
    }

    #[test]
    fn each_tracers_counts_give_the_calls_size() {
        for (kind, all, are_arguments) in [
            (Allreduce, same(8, 64, 64), false),
            (Allreduce, same(8, 56, 56), false),
            (Allreduce, same(8, 8, 8), true),
            (Alltoall, same(3, 24, 24), false),
            (Allgather, same(3, 8, 8), true),
            (Bcast, same(3, 8, 8), true),
            (Reduce, same(3, 8, 8), true),
        ] {
            assert_eq!(sizes(kind, &all, are_arguments), Sizes::Equal(8), "{all:?}");
        }
    }

    #[test]
    fn written_counts_are_read_back() {
        let blocks = [8, 40, 16];
        for kind in KINDS
            .into_iter()
            .filter(|kind| ![Barrier, Alltoallv].contains(kind))
        {
            let varies = [Gatherv, Scatterv, Allgatherv, ReduceScatter].contains(&kind);
            let of_member = |member: u64| {
                let part = Part {
                    members: 3,
                    member,
                    is_root: member == 1,
                    bytes: if varies { blocks[member as usize] } else { 24 },
                    sent_to: &blocks,
                    received_from: &blocks,
                };
                counts(kind, &part)
            };
            let expected = match varies {
                true => Sizes::Blocks(blocks.to_vec()),
                false => Sizes::Equal(24),
            };
            assert_eq!(
                sizes(kind, &[0, 1, 2].map(of_member), false),
                expected,
                "{kind:?}"
            );
        }
    }
}
