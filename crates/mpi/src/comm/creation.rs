//! What every communicator constructor does: exchange messages, then hand out a handle.
//!
//! Contexts are hashes of a communicator's ancestry, so they need no negotiation and are the same
//! on any number of native processes. The messages are still sent, because a real MPI pays for them.

use std::hash::Hash;
use std::rc::Rc;

use xsim_base::CommRank;
use xsim_binding::{Call, CommHandle};
use xsim_engine::{Channel, Contributions, activity};

use super::topology::Topology;
use super::{Comm, Handles};
use crate::group::{Group, sharing};
use crate::{ErrorTarget, Result, errhandler, state};

/// One rank's part in one call of a constructor.
pub struct Creation {
    pub(super) parent: CommHandle,
    pub(super) origin: u64,
    pub(super) channel: Channel,
    pub(super) participants: Rc<Group>,
    /// The caller's, among the participants.
    pub(super) rank: CommRank,
}

impl Creation {
    /// A collective over all of `parent`. The run ends if `arguments` differs between its ranks.
    pub fn begin(parent: &Comm, call: Call, arguments: impl Hash) -> Self {
        let sequence = parent.next_sequence();
        let (participants, rank) = parent.everyone();
        let detail = sharing::digest(arguments) as u16;
        Self {
            parent: parent.handle(),
            origin: sharing::digest((parent.context(), sequence)),
            channel: Channel::new(parent.context() + 1, sequence.cast_signed(), call, detail),
            participants,
            rank,
        }
    }

    /// Names this call: the same for all its participants, and for no other.
    pub fn origin(&self) -> u64 {
        self.origin
    }

    /// Merges one word from each participant by dissemination, which may meet a word twice.
    /// Cost: ⌈log₂ n⌉ messages of 8 bytes a rank.
    pub(super) fn agreement<F>(&self, mut word: u64, merge: F) -> impl Future<Output = u64> + use<F>
    where
        F: Fn(u64, u64) -> u64,
    {
        let (channel, participants, rank) = (self.channel, self.participants.clone(), self.rank);
        async move {
            let mut distance = 1;
            while distance < participants.size() {
                let size = participants.size();
                channel.send(participants.ahead(rank, distance), &word.to_le_bytes());
                let source = participants.ahead(rank, size - distance);
                let received = channel.receive(source).await;
                word = merge(word, u64::from_le_bytes(received.as_chunks().0[0]));
                distance *= 2;
            }
            word
        }
    }

    pub(super) fn agree(
        &self,
        word: u64,
        merge: impl Fn(u64, u64) -> u64 + 'static,
    ) -> Result<u64> {
        let agreement = self.agreement(word, merge);
        activity::run(async move { Ok(agreement.await) })
    }

    /// Pays for the agreement on a context. No participant returns before all have called.
    pub fn synchronise(&self) -> Result<()> {
        self.agree(0, u64::max).map(drop)
    }

    /// An allgather whose result is built once in each native process.
    pub fn allgather<T: 'static>(
        &self,
        contribution: impl AsRef<[u8]> + 'static,
        combine: impl FnOnce(&Contributions) -> T + 'static,
    ) -> Result<Rc<T>> {
        let (channel, participants, rank) = (self.channel, self.participants.clone(), self.rank);
        activity::run(async move {
            Ok(channel
                .shared_allgather(&*participants, rank, contribution.as_ref(), combine)
                .await)
        })
    }

    pub fn intracomm(
        &self,
        group: Rc<Group>,
        rank: CommRank,
        topology: Option<Rc<Topology>>,
    ) -> CommHandle {
        self.register(Comm::new(self.origin, rank, group, None, topology))
    }

    pub(super) fn intercomm(
        &self,
        group: Rc<Group>,
        rank: CommRank,
        remote: Rc<Group>,
    ) -> CommHandle {
        self.register(Comm::new(self.origin, rank, group, Some(remote), None))
    }

    pub(super) fn register(&self, comm: Comm) -> CommHandle {
        let handle = state::local(|handles: &mut Handles| handles.insert(comm));
        errhandler::inherit(ErrorTarget::Comm(self.parent), ErrorTarget::Comm(handle));
        handle
    }
}
