//! An allgather whose result exists once in each native process.
//!
//! Making a communicator needs every member's colour and key at every member: n² bytes, if they
//! were really sent. Here the messages of Bruck's allgather carry only their price. The bytes go
//! once to each native process, where the first rank to finish combines them for all.

use crate::channel::Channel;
use crate::message::{RequestId, record, take};
use crate::{Engine, with};
use rustc_hash::FxHashMap;
use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;
use std::task::Poll;
use xsim_base::{CommRank, WorldRank, context, later};
use zerocopy::{FromBytes, Immutable, IntoBytes};

/// The ranks that take part, in order.
pub trait Members {
    fn size(&self) -> u32;
    fn world_rank(&self, rank: CommRank) -> WorldRank;
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, IntoBytes, FromBytes, Immutable)]
#[repr(C)]
struct Key {
    context: u64,
    tag: i64,
    /// Tells apart the two groups of an intercommunicator.
    first_member: WorldRank,
    size: u32,
}

const MISSING: (usize, usize) = (1, 0);

/// What each member of the group put in.
#[derive(Default)]
pub struct Contributions {
    bytes: Vec<u8>,
    spans: Vec<(usize, usize)>,
}

impl Contributions {
    pub fn get(&self, rank: CommRank) -> &[u8] {
        let (start, end) = self.spans[rank.index()];
        &self.bytes[start..end]
    }

    /// In the order of the ranks.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.spans
            .iter()
            .map(|&(start, end)| &self.bytes[start..end])
    }
}

#[derive(Default)]
struct Allgather {
    contributions: Contributions,
    missing: u32,
    /// The other native processes that hold members, once a local member has worked them out.
    others: Option<Vec<usize>>,
    waiting: Vec<RequestId>,
    result: Option<Rc<dyn Any>>,
}

/// Those that still lack contributions. A channel may gather several times, oldest first.
#[derive(Default)]
pub(crate) struct Unfinished(FxHashMap<Key, Vec<Rc<RefCell<Allgather>>>>);

impl Engine {
    fn add_contribution(
        &mut self,
        key: Key,
        rank: CommRank,
        bytes: &[u8],
    ) -> Rc<RefCell<Allgather>> {
        let open = self.allgathers.0.entry(key).or_default();
        let has_room = |allgather: &Rc<RefCell<Allgather>>| {
            allgather.borrow().contributions.spans[rank.index()] == MISSING
        };
        let position = open.iter().position(has_room).unwrap_or_else(|| {
            let contributions = Contributions {
                bytes: Vec::new(),
                spans: vec![MISSING; key.size as usize],
            };
            open.push(Rc::new(RefCell::new(Allgather {
                contributions,
                missing: key.size,
                ..Allgather::default()
            })));
            open.len() - 1
        });
        let shared = open[position].clone();
        let mut allgather = shared.borrow_mut();
        let start = allgather.contributions.bytes.len();
        allgather.contributions.bytes.extend_from_slice(bytes);
        allgather.contributions.spans[rank.index()] = (start, start + bytes.len());
        allgather.missing -= 1;
        if allgather.missing == 0 {
            self.ready_requests.extend(allgather.waiting.drain(..));
            open.remove(position);
            if open.is_empty() {
                self.allgathers.0.remove(&key);
            }
        }
        drop(allgather);
        shared
    }

    fn contribute(
        &mut self,
        key: Key,
        group: &impl Members,
        rank: CommRank,
        bytes: &[u8],
    ) -> Rc<RefCell<Allgather>> {
        let allgather = self.add_contribution(key, rank, bytes);
        let time = later(context::now(), self.lookahead);
        for &process in allgather
            .borrow_mut()
            .others
            .get_or_insert_with(|| self.other_hosts(group))
            .iter()
        {
            self.link.post(
                process,
                time,
                &[
                    &[record::CONTRIBUTION],
                    key.as_bytes(),
                    rank.as_bytes(),
                    bytes,
                ],
            );
        }
        allgather
    }

    fn other_hosts(&self, group: &impl Members) -> Vec<usize> {
        let mut hosts = vec![false; self.link.processes()];
        for rank in CommRank::all(group.size()) {
            hosts[self.partition.owner(group.world_rank(rank).get())] = true;
        }
        (0..hosts.len())
            .filter(|&process| hosts[process] && process != self.link.process())
            .collect()
    }

    pub(crate) fn receive_contribution(&mut self, record: &[u8]) {
        let (key, record) = take::<Key>(record);
        let (rank, bytes) = take::<CommRank>(record);
        self.add_contribution(key, rank, bytes);
    }
}

impl Channel {
    /// Gathers `contribution` from every member of `group`, of which this rank is `rank`.
    /// Only one rank's `combine` runs in each native process, so all must do the same.
    pub async fn shared_allgather<T: 'static>(
        self,
        group: &impl Members,
        rank: CommRank,
        contribution: &[u8],
        combine: impl FnOnce(&Contributions) -> T,
    ) -> Rc<T> {
        let size = group.size();
        let key = Key {
            context: self.context,
            tag: self.tag.into(),
            first_member: group.world_rank(CommRank::FIRST),
            size,
        };
        let allgather = with(|engine| engine.contribute(key, group, rank, contribution));
        let ahead = |places| group.world_rank(CommRank::new((rank.get() + places) % size));
        // Contributions may differ in size, so each message says how many bytes its sender holds.
        let (mut distance, mut held) = (1, contribution.len() as u64);
        while distance < size {
            let priced = held * u64::from(distance.min(size - distance)) / u64::from(distance);
            let to = ahead(size - distance);
            self.send_priced(to, held.as_bytes(), priced);
            let from = ahead(distance);
            held += take::<u64>(&self.receive(from).await).0;
            distance *= 2;
        }
        // With three native processes, a contribution can be overtaken by the messages it led to.
        std::future::poll_fn(|_| {
            let mut allgather = allgather.borrow_mut();
            if allgather.missing == 0 {
                return Poll::Ready(());
            }
            allgather.waiting.push(context::activity());
            Poll::Pending
        })
        .await;
        let Allgather {
            result,
            contributions,
            ..
        } = &mut *allgather.borrow_mut();
        let result = result.get_or_insert_with(|| Rc::new(combine(&std::mem::take(contributions))));
        result
            .clone()
            .downcast()
            .expect("all members gather the same type")
    }
}
