//! Communicators. A rank's own share of one is a few words; the groups are shared.

mod attributes;
mod calls;
mod create;
mod creation;
mod from_groups;
mod hardware;
mod inter;
mod labels;
mod split;
pub mod topology;

use std::cell::Cell;
use std::rc::Rc;

use xsim_base::{CommRank, WorldRank, context};
use xsim_binding::{CommHandle, consts, host};

pub use attributes::*;
pub use calls::*;
pub use create::*;
pub use creation::Creation;
pub use from_groups::*;
pub use hardware::{get_hw_resource_info, split_type};
pub use inter::{intercomm_create, intercomm_merge};
pub use labels::{get_info, get_name, set_info, set_name};
pub use split::split;

use crate::group::{Group, sharing};
use crate::state::{self, HandleTable};
use crate::{Error, Result, attribute};
use topology::Topology;

/// One rank's view of a communicator. It stays usable after the application frees the handle.
#[derive(Clone)]
pub struct Comm {
    handle: CommHandle,
    rank: CommRank,
    /// `None` for `MPI_COMM_WORLD`, which must cost a rank no memory.
    membership: Option<Rc<Membership>>,
}

struct Membership {
    context: u64,
    group: Rc<Group>,
    remote: Option<Rc<Group>>,
    topology: Option<Rc<Topology>>,
    sequence: Cell<u32>,
}

type Handles = HandleTable<CommHandle, Comm>;

#[derive(Default)]
struct SelfComm(Option<Comm>);

#[inline(always)]
pub fn resolve(handle: CommHandle) -> Result<Comm> {
    if handle == CommHandle::WORLD {
        return Ok(Comm {
            handle,
            rank: CommRank::new(context::world_rank().get()),
            membership: None,
        });
    }
    resolve_other(handle)
}

fn resolve_other(handle: CommHandle) -> Result<Comm> {
    if handle == CommHandle::SELF {
        return Ok(self_comm());
    }
    state::local_if_used(|handles: &mut Handles| handles.get(handle).cloned())
        .flatten()
        .map(|comm| Comm { handle, ..comm })
        .ok_or_else(|| {
            let detail = match handle {
                CommHandle::NULL => "the communicator is MPI_COMM_NULL",
                host::STANDARD_ABI_COMM => {
                    "the program was built for MPI 5's standard ABI (libmpi_abi), which xsim does \
                     not simulate; build it with mpicc, not mpicc_abi"
                }
                _ => "invalid communicator: it was freed, or never made",
            };
            Error::new(consts::ERR_COMM, detail)
        })
}

fn self_comm() -> Comm {
    state::local(|SelfComm(comm): &mut SelfComm| comm.clone()).unwrap_or_else(|| {
        let comm = Comm {
            handle: CommHandle::SELF,
            ..Comm::new(
                0,
                CommRank::FIRST,
                Group::of([context::world_rank()]),
                None,
                None,
            )
        };
        state::local(|SelfComm(slot): &mut SelfComm| slot.insert(comm).clone())
    })
}

/// As [`resolve`], for the calls that refuse an intercommunicator.
pub fn resolve_intra(handle: CommHandle) -> Result<Comm> {
    let comm = resolve(handle)?;
    match comm.remote_group() {
        Some(_) => Err(Error::new(
            consts::ERR_COMM,
            "an intercommunicator is not allowed here",
        )),
        None => Ok(comm),
    }
}

/// A communicator that the current rank has without making it, as in a trace from another tool.
/// `number` tells it from the others. `None` if the rank is on neither side.
pub fn adopt(number: u64, local: &Rc<Group>, remote: Option<&Rc<Group>>) -> Option<CommHandle> {
    let me = context::world_rank();
    let (rank, own, other) = match local.rank_of(me) {
        Some(rank) => (rank, local, remote),
        None => (remote?.rank_of(me)?, remote?, Some(local)),
    };
    let comm = Comm::new(number, rank, own.clone(), other.cloned(), None);
    Some(state::local(|handles: &mut Handles| handles.insert(comm)))
}

/// Runs the attribute destructors that `MPI_Finalize` owes.
#[inline(never)]
pub fn finalize() -> Result<()> {
    attribute::delete_all(CommHandle::SELF)?;
    attribute::delete_all(CommHandle::WORLD)
}

impl Comm {
    /// `origin` tells this creation from every other that involves the same groups.
    fn new(
        origin: u64,
        rank: CommRank,
        group: Rc<Group>,
        remote: Option<Rc<Group>>,
        topology: Option<Rc<Topology>>,
    ) -> Self {
        // A sum, so that both sides of an intercommunicator get the same.
        let members = group
            .fingerprint()
            .wrapping_add(remote.as_ref().map_or(0, |remote| remote.fingerprint()));
        let membership = Membership {
            context: sharing::digest((origin, members)) & !1,
            group,
            remote,
            topology,
            sequence: Cell::new(0),
        };
        Self {
            handle: CommHandle::NULL,
            rank,
            membership: Some(Rc::new(membership)),
        }
    }

    /// The same ranks and topology in a context of their own, with no handle and at no cost in
    /// messages: for the traffic of a window or a file. It counts as one collective.
    pub fn private_duplicate(&self) -> Self {
        self.duplicate(sharing::digest((self.context(), self.next_sequence())))
    }

    fn duplicate(&self, origin: u64) -> Self {
        let (remote, topology) = (self.remote_group().cloned(), self.topology().cloned());
        Self::new(origin, self.rank, self.group().clone(), remote, topology)
    }

    #[inline]
    pub fn handle(&self) -> CommHandle {
        self.handle
    }

    #[inline]
    pub fn rank(&self) -> CommRank {
        self.rank
    }

    #[inline]
    pub fn size(&self) -> u32 {
        match &self.membership {
            None => context::world_size(),
            Some(membership) => membership.group.size(),
        }
    }

    #[inline]
    pub fn group(&self) -> &Rc<Group> {
        match &self.membership {
            None => Group::world(),
            Some(membership) => &membership.group,
        }
    }

    #[inline]
    pub fn remote_group(&self) -> Option<&Rc<Group>> {
        self.membership.as_ref()?.remote.as_ref()
    }

    /// The group that the ranks in sends and receives refer to.
    #[inline]
    pub fn peers(&self) -> &Rc<Group> {
        self.remote_group().unwrap_or_else(|| self.group())
    }

    /// The world rank of a peer that the application names, if there is such a peer.
    #[inline(always)]
    pub fn peer_world_rank(&self, rank: i32) -> Option<WorldRank> {
        if self.membership.is_none() {
            let rank = CommRank::checked(rank, context::world_size())?;
            return Some(WorldRank::new(rank.get()));
        }
        let peers = self.peers();
        CommRank::checked(rank, peers.size()).map(|rank| peers.world_rank(rank))
    }

    /// Even, for point-to-point messages. Collectives use the odd number above it.
    #[inline]
    pub fn context(&self) -> u64 {
        self.membership
            .as_ref()
            .map_or(0, |membership| membership.context)
    }

    /// The tag of this rank's next collective.
    #[inline]
    pub fn next_sequence(&self) -> u32 {
        match &self.membership {
            None => xsim_engine::next_world_sequence(),
            Some(membership) => {
                let sequence = &membership.sequence;
                sequence.replace(sequence.get().wrapping_add(1))
            }
        }
    }

    pub fn topology(&self) -> Option<&Rc<Topology>> {
        self.membership.as_ref()?.topology.as_ref()
    }

    /// Whether the local group comes first in [`everyone`](Self::everyone).
    pub fn is_low_side(&self) -> bool {
        self.group().world_rank(CommRank::FIRST) <= self.peers().world_rank(CommRank::FIRST)
    }

    /// Where the second group starts in [`everyone`](Self::everyone).
    fn low_side_size(&self) -> u32 {
        if self.is_low_side() {
            self.size()
        } else {
            self.peers().size()
        }
    }

    /// Every member, of both sides if there are two, and this rank's number among them.
    pub fn everyone(&self) -> (Rc<Group>, CommRank) {
        match self.remote_group() {
            None => (self.group().clone(), self.rank),
            Some(remote) if self.is_low_side() => (self.group().followed_by(remote), self.rank),
            Some(remote) => (
                remote.followed_by(self.group()),
                CommRank::new(remote.size() + self.rank.get()),
            ),
        }
    }
}
