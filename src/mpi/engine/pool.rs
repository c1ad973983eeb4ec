//! An allgather whose result exists once in each native process.
//!
//! Making a communicator needs every member's colour and key at every member: n² bytes, if they
//! were really sent. Here the messages of Bruck's allgather carry only their price. The bytes go
//! once to a board in each native process, where the first rank to finish combines them for all.

use super::message::record;
use super::request::RequestId;
use super::transmit::take;
use super::{Channel, Engine, context, with};
use crate::mpi::group::Group;
use rustc_hash::FxHashMap;
use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;
use std::task::Poll;
use zerocopy::{FromBytes, Immutable, IntoBytes};

#[derive(Clone, Copy, PartialEq, Eq, Hash, IntoBytes, FromBytes, Immutable)]
#[repr(C)]
struct Key {
    context: u64,
    tag: i64,
    /// Tells apart the two groups of an intercommunicator.
    first_member: u32,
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
    pub fn get(&self, index: usize) -> &[u8] {
        let (start, end) = self.spans[index];
        &self.bytes[start..end]
    }

    pub fn len(&self) -> usize {
        self.spans.len()
    }
}

#[derive(Default)]
struct Board {
    contributions: Contributions,
    missing: u32,
    /// The other native processes that hold members, once a local member has worked them out.
    others: Option<Vec<usize>>,
    waiting: Vec<RequestId>,
    result: Option<Rc<dyn Any>>,
}

/// The boards that still lack contributions. A channel may pool several times, oldest first.
#[derive(Default)]
pub(super) struct Boards(FxHashMap<Key, Vec<Rc<RefCell<Board>>>>);

impl Engine {
    fn pin(&mut self, key: Key, index: u32, bytes: &[u8]) -> Rc<RefCell<Board>> {
        let open = self.boards.0.entry(key).or_default();
        let has_room = |board: &Rc<RefCell<Board>>| {
            board.borrow().contributions.spans[index as usize] == MISSING
        };
        let position = open.iter().position(has_room).unwrap_or_else(|| {
            let contributions = Contributions {
                bytes: Vec::new(),
                spans: vec![MISSING; key.size as usize],
            };
            open.push(Rc::new(RefCell::new(Board {
                contributions,
                missing: key.size,
                ..Board::default()
            })));
            open.len() - 1
        });
        let shared = open[position].clone();
        let mut board = shared.borrow_mut();
        let start = board.contributions.bytes.len();
        board.contributions.bytes.extend_from_slice(bytes);
        board.contributions.spans[index as usize] = (start, start + bytes.len());
        board.missing -= 1;
        if board.missing == 0 {
            self.ready_requests.extend(board.waiting.drain(..));
            open.remove(position);
            if open.is_empty() {
                self.boards.0.remove(&key);
            }
        }
        drop(board);
        shared
    }

    fn contribute(
        &mut self,
        key: Key,
        group: &Group,
        index: u32,
        bytes: &[u8],
    ) -> Rc<RefCell<Board>> {
        let board = self.pin(key, index, bytes);
        let time = context::later(context::now(), self.lookahead);
        for &process in board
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
                    index.as_bytes(),
                    bytes,
                ],
            );
        }
        board
    }

    fn other_hosts(&self, group: &Group) -> Vec<usize> {
        let mut hosts = vec![false; self.link.processes()];
        (0..group.size())
            .for_each(|index| hosts[self.partition.owner(group.world_rank(index))] = true);
        (0..hosts.len())
            .filter(|&process| hosts[process] && process != self.link.process())
            .collect()
    }

    pub(super) fn receive_contribution(&mut self, record: &[u8]) {
        let (key, record) = take::<Key>(record);
        let (index, bytes) = take::<u32>(record);
        self.pin(key, index, bytes);
    }
}

impl Channel {
    /// Gathers `contribution` from every member of `group`, of which this rank is number `index`.
    /// Only one rank's `combine` runs in each native process, so all must do the same.
    pub async fn pool<T: 'static>(
        self,
        group: &Rc<Group>,
        index: u32,
        contribution: &[u8],
        combine: impl FnOnce(&Contributions) -> T,
    ) -> Rc<T> {
        let size = group.size();
        let key = Key {
            context: self.context,
            tag: self.tag.into(),
            first_member: group.world_rank(0),
            size,
        };
        let board = with(|engine| engine.contribute(key, group, index, contribution));
        // Contributions may differ in size, so each message says how many bytes its sender holds.
        let (mut distance, mut held) = (1, contribution.len() as u64);
        while distance < size {
            let priced = held * u64::from(distance.min(size - distance)) / u64::from(distance);
            let to = group.world_rank((index + size - distance) % size);
            self.send_priced(to, held.as_bytes(), priced);
            let from = group.world_rank((index + distance) % size);
            held += take::<u64>(&self.receive(from).await).0;
            distance *= 2;
        }
        // With three native processes, a contribution can be overtaken by the messages it led to.
        std::future::poll_fn(|_| {
            let mut board = board.borrow_mut();
            if board.missing == 0 {
                return Poll::Ready(());
            }
            board.waiting.push(context::activity());
            Poll::Pending
        })
        .await;
        let Board {
            result,
            contributions,
            ..
        } = &mut *board.borrow_mut();
        let result = result.get_or_insert_with(|| Rc::new(combine(&std::mem::take(contributions))));
        result
            .clone()
            .downcast()
            .expect("all members pool the same type")
    }
}
