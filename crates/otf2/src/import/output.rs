//! Writes a trace's calls as a recording.

use super::comms::Comms;
use super::losses::Losses;
use super::trace::{self, Action, Call, Rank, Request, Trace};
use crate::archive::{self, Comm};
use crate::error::Result;
use crate::operations::{Sizes, kind_of};
use std::collections::HashMap;
use std::path::Path;
use xsim_recording::plain::{self, Collective, Members, Message, Operation, Writer};

struct Output<'a> {
    writer: Writer,
    comms: &'a Comms<'a>,
    sizes: &'a [Sizes],
    ranks: u32,
    rank: u32,
    /// By the archive's number, and by rank for those that each rank has to itself.
    made: HashMap<(u32, u32), plain::Comm>,
    has_world: bool,
}

pub fn write(
    trace: &Trace,
    comms: &Comms,
    sizes: &[Sizes],
    (program, folder): (&str, &Path),
    losses: &mut Losses,
) -> Result<()> {
    let ranks = trace.ranks.len() as u32;
    let mut output = Output {
        writer: Writer::create(folder, ranks, program)?,
        comms,
        sizes,
        ranks,
        rank: 0,
        made: HashMap::new(),
        has_world: false,
    };
    for rank in &trace.ranks {
        output.rank(rank, losses)?;
        output.rank += 1;
    }
    Ok(output.writer.finish()?)
}

impl Output<'_> {
    fn rank(&mut self, rank: &Rank, losses: &mut Losses) -> Result<()> {
        let is_replayed = |place: &usize| {
            !matches!(
                rank.steps[*place].action,
                Action::Nothing | Action::Receive(None)
            )
        };
        let (mut steps, mut is_polling) = ((0..rank.steps.len()).peekable(), false);
        for (index, call) in rank.calls.iter().enumerate() {
            let name = &*call.caller.name;
            let own =
                std::iter::from_fn(|| steps.next_if(|&place| rank.steps[place].call == index));
            let mut operations =
                Vec::from_iter(own.filter_map(|place| self.operation(rank, place, name)));
            let requests = Vec::from_iter(
                call.ends
                    .iter()
                    .copied()
                    .filter(is_replayed)
                    .map(|place| place as u64),
            );
            operations.extend((!requests.is_empty()).then_some(Operation::Wait { requests }));
            if is_polling && call.caller.polls() {
                losses.polling += u128::from(call.work);
            }
            is_polling = call.caller.polls() && operations.is_empty();
            self.writer.compute(self.rank, call.work)?;
            let site = self.writer.site(call.caller.site.clone());
            for operation in as_one_call(operations, call, losses) {
                self.writer.call(self.rank, name, site, &operation)?;
            }
            if name == "MPI_Finalize" {
                return Ok(());
            }
        }
        Ok(self.writer.compute(self.rank, rank.last_work)?)
    }

    fn operation(&mut self, rank: &Rank, place: usize, name: &str) -> Option<Operation> {
        let step = &rank.steps[place];
        let request = (step.request != Request::None).then_some(place as u64);
        let is_any_of = |names: [&str; 2]| names.contains(&name);
        match step.action {
            Action::Send(message) => Some(Operation::Send {
                message: self.message(message),
                is_synchronous: is_any_of(["MPI_Ssend", "MPI_Issend"]),
                is_buffered: is_any_of(["MPI_Bsend", "MPI_Ibsend"]),
                request,
            }),
            Action::Receive(message) => Some(Operation::Receive {
                message: self.message(message?),
                request,
            }),
            Action::Sized(record, sizes) => self.collective(record, sizes, request),
            Action::Collective(_) | Action::Nothing => None,
        }
    }

    fn comm(&mut self, id: u32) -> plain::Comm {
        let comm = &self.comms.all[&id];
        let owner = if *comm == Comm::Own { self.rank } else { 0 };
        *self.made.entry((id, owner)).or_insert_with(|| {
            let (local, remote) = match comm.clone() {
                Comm::Own => (vec![owner], Vec::new()),
                Comm::Members { ranks, .. } => (ranks, Vec::new()),
                Comm::Inter([local, remote]) => (local, remote),
            };
            let is_world = remote.is_empty() && local.iter().copied().eq(0..self.ranks);
            if is_world && !std::mem::replace(&mut self.has_world, true) {
                return plain::WORLD;
            }
            self.writer.communicator(Members { local, remote })
        })
    }

    fn message(&mut self, message: trace::Message) -> Message {
        Message {
            peer: self.comms.place(message.comm, message.peer),
            tag: message.tag,
            comm: self.comm(message.comm),
            bytes: message.bytes,
        }
    }

    fn collective(
        &mut self,
        record: archive::Collective,
        sizes: usize,
        request: Option<u64>,
    ) -> Option<Operation> {
        use Collective::*;
        let (kind, me) = (
            kind_of(record.operation)?,
            self.comms.place(record.comm, self.rank) as usize,
        );
        let is_root = record.root as usize == me;
        let (bytes, sent_to, received_from) = match &self.sizes[sizes] {
            Sizes::Equal(bytes) => (*bytes, Vec::new(), Vec::new()),
            Sizes::Blocks(blocks) => match kind {
                Gatherv | Scatterv if !is_root => (blocks[me], Vec::new(), Vec::new()),
                Scatterv => (blocks[me], blocks.clone(), Vec::new()),
                _ => (blocks[me], Vec::new(), blocks.clone()),
            },
            // Each sender's total is shared out by what the others receive.
            Sizes::Totals(totals) => {
                let all = totals
                    .iter()
                    .map(|it| u128::from(it.received))
                    .sum::<u128>()
                    .max(1);
                let share = |sent: u64, received: u64| {
                    (u128::from(sent) * u128::from(received) / all) as u64
                };
                (
                    share(totals[me].sent, totals[me].received),
                    totals
                        .iter()
                        .map(|to| share(totals[me].sent, to.received))
                        .collect(),
                    totals
                        .iter()
                        .map(|from| share(from.sent, totals[me].received))
                        .collect(),
                )
            }
        };
        let has_root = matches!(kind, Bcast | Gather | Gatherv | Scatter | Scatterv | Reduce);
        Some(Operation::Collective {
            kind,
            comm: self.comm(record.comm),
            root: has_root.then_some(record.root),
            bytes,
            sent_to,
            received_from,
            request,
        })
    }
}

/// Joins the halves of an exchange, and gives a call with no operations its meaning.
fn as_one_call(operations: Vec<Operation>, call: &Call, losses: &mut Losses) -> Vec<Operation> {
    use Operation::*;
    vec![match (&*call.caller.name, &operations[..]) {
        ("MPI_Init" | "MPI_Init_thread", _) => Init,
        ("MPI_Finalize", _) => Finalize,
        (
            _,
            [
                Send {
                    message: sent,
                    request: None,
                    ..
                },
                Receive {
                    message: received,
                    request: None,
                },
            ]
            | [
                Receive {
                    message: received,
                    request: None,
                },
                Send {
                    message: sent,
                    request: None,
                    ..
                },
            ],
        ) => Exchange {
            sent: *sent,
            received: *received,
        },
        (_, []) if call.caller.only_waits() => Other { picos: 0 },
        (name, []) => {
            let picos = call.leave - call.enter;
            losses.keep_time(name, picos);
            Other { picos }
        }
        _ => return operations,
    }]
}
