//! What a file's first rank keeps for all: the shared file pointer, and the lock of atomic mode.
//!
//! Requests are active messages, served in the order of simulated time on any partition.

use std::collections::{BTreeMap, VecDeque};

use xsim_base::{CommRank, WorldRank};
use xsim_binding::Call;
use xsim_engine::{Channel, Service};

use super::File;
use super::team::word;
use crate::state;

const ADVANCE: i64 = 0;
const LOCK: i64 = 1;
const UNLOCK: i64 = 2;

/// By the context of the file's communicator.
#[derive(Default)]
struct Served(BTreeMap<u64, Shared>);

#[derive(Default)]
struct Shared {
    /// In etypes.
    pointer: i64,
    /// The holder of the lock, and then those who wait.
    queue: VecDeque<Client>,
}

#[derive(Clone, Copy)]
struct Client {
    world_rank: WorldRank,
    replies: Channel,
}

fn replies(context: u64, ticket: i64) -> Channel {
    Channel::new(context, ticket as i32, Call::FileOpen, 0)
}

fn shared<R>(context: u64, action: impl FnOnce(&mut Shared) -> R) -> R {
    state::local(|Served(files): &mut Served| action(files.entry(context).or_default()))
}

pub static SERVICE: Service = Service { handler: serve };

fn serve(from: WorldRank, request: &[u8]) {
    let [kind, context, ticket, amount] = std::array::from_fn(|index| word(request, index));
    let client = Client {
        world_rank: from,
        replies: replies(context as u64, ticket),
    };
    let (pointer, answered) = shared(context as u64, |file| {
        let before = file.pointer;
        let answered = match kind {
            LOCK => {
                file.queue.push_back(client);
                [(file.queue.len() == 1).then_some(client), None]
            }
            UNLOCK => {
                file.queue.pop_front();
                [file.queue.front().copied(), Some(client)]
            }
            _ => {
                file.pointer = before.saturating_add(amount);
                [Some(client), None]
            }
        };
        (before, answered)
    });
    for client in answered.into_iter().flatten() {
        client
            .replies
            .send(client.world_rank, &pointer.to_ne_bytes());
    }
}

impl File {
    async fn ask(&self, kind: i64, amount: i64) -> i64 {
        let ticket = self.requests.get();
        self.requests.set((ticket + 1) % (1 << 31));
        let (context, server) = (
            self.comm.context(),
            self.comm.group().world_rank(CommRank::FIRST),
        );
        let request = [kind, context as i64, ticket.into(), amount].map(i64::to_ne_bytes);
        let request = request.as_flattened();
        SERVICE.send(server, request, request.len() as u64);
        word(&replies(context, ticket.into()).receive(server).await, 0)
    }

    /// Moves the shared file pointer, and returns where it was.
    pub(super) async fn advance_shared(&self, etypes: i64) -> i64 {
        self.ask(ADVANCE, etypes).await
    }

    pub(super) async fn lock(&self) {
        self.ask(LOCK, 0).await;
    }

    pub(super) async fn unlock(&self) {
        self.ask(UNLOCK, 0).await;
    }

    /// For the first rank between two barriers, when no request can be on its way.
    pub(super) fn with_shared_pointer<R>(&self, action: impl FnOnce(&mut i64) -> R) -> R {
        shared(self.comm.context(), |file| action(&mut file.pointer))
    }
}

/// Call it once every rank has closed the file with this context.
pub(super) fn forget(context: u64) {
    state::local_if_used(|Served(files): &mut Served| files.remove(&context));
}
