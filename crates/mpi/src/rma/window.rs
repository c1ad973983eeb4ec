//! One rank's view of a window.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use xsim_base::WorldRank;
use xsim_binding::{WinHandle, consts};
use xsim_pdes::Time;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::memory::Allocation;
use super::outstanding::Outstanding;
use super::segment::Segment;
use crate::comm::Comm;
use crate::group::Group;
use crate::info::Info;
use crate::state::{self, HandleTable};
use crate::{Error, Result};

/// A rank's part of a window, in that rank's view of memory.
#[derive(Clone, Copy, IntoBytes, FromBytes, Immutable)]
#[repr(C)]
pub struct Region {
    pub base: usize,
    pub size: i64,
    pub unit: i64,
}

pub enum Flavor {
    Created,
    Allocated { _memory: Allocation },
    Shared(Rc<Segment>),
    Dynamic,
}

/// The access epoch that a rank has open, other than by a fence.
#[derive(Default)]
pub enum Access {
    #[default]
    None,
    Started(Rc<Group>),
    /// Whether each target holds a lock, which under `MPI_MODE_NOCHECK` it does not.
    Locked(BTreeMap<WorldRank, bool>),
    /// Locks each target on first use, unless there is no `asked` time: `MPI_MODE_NOCHECK`.
    LockedAll {
        asked: Option<Time>,
        held: BTreeSet<WorldRank>,
    },
}

pub struct Window {
    /// A private duplicate, whose context identifies the window.
    pub comm: Comm,
    pub flavor: Flavor,
    /// Every rank's, stored once in each native process.
    pub regions: Rc<Vec<Region>>,
    pub fenced: Cell<bool>,
    pub access: RefCell<Access>,
    /// How many origins an open exposure epoch waits for.
    pub exposed_to: Cell<Option<u32>>,
    pub outstanding: RefCell<Outstanding>,
    /// When the last flush or unlock ended.
    pub last_poll: Cell<Time>,
    pub name: RefCell<String>,
    pub hints: RefCell<Info>,
}

type Handles = HandleTable<WinHandle, Rc<Window>>;

pub fn resolve(handle: WinHandle) -> Result<Rc<Window>> {
    let found = state::local_if_used(|handles: &mut Handles| handles.get(handle).cloned());
    found
        .flatten()
        .ok_or_else(|| Error::new(consts::ERR_WIN, "the window is null, freed or invalid"))
}

/// The current rank's.
pub fn all() -> Vec<Rc<Window>> {
    state::local_if_used(|handles: &mut Handles| handles.values().cloned().collect())
        .unwrap_or_default()
}

pub fn unregister(handle: WinHandle) {
    state::local(|handles: &mut Handles| handles.remove(handle));
}

impl Window {
    pub fn new(comm: Comm, flavor: Flavor, regions: Rc<Vec<Region>>) -> Window {
        Window {
            comm,
            flavor,
            regions,
            fenced: Cell::new(false),
            access: RefCell::default(),
            exposed_to: Cell::new(None),
            outstanding: RefCell::default(),
            last_poll: Cell::new(Time::NEVER),
            name: RefCell::default(),
            hints: RefCell::default(),
        }
    }

    pub fn register(self) -> WinHandle {
        state::local(|handles: &mut Handles| handles.insert(Rc::new(self)))
    }

    pub fn id(&self) -> u64 {
        self.comm.context()
    }

    /// The world rank of a target, or `None` for `MPI_PROC_NULL`.
    pub fn target(&self, rank: i32) -> Result<Option<WorldRank>> {
        if rank == consts::PROC_NULL {
            return Ok(None);
        }
        let world_rank = self.comm.peer_world_rank(rank).ok_or_else(|| {
            let detail = format!("invalid rank {rank} in a window of {}", self.comm.size());
            Error::new(consts::ERR_RANK, detail)
        });
        world_rank.map(Some)
    }

    pub fn check_no_access(&self) -> Result<()> {
        match *self.access.borrow() {
            Access::None => Ok(()),
            Access::Started(_) => out_of_order("MPI_Win_start still awaits its MPI_Win_complete"),
            _ => out_of_order("the window is still locked"),
        }
    }

    pub fn check_not_exposed(&self) -> Result<()> {
        match self.exposed_to.get() {
            None => Ok(()),
            Some(_) => out_of_order("MPI_Win_post still awaits its MPI_Win_wait"),
        }
    }
}

pub fn out_of_order<T>(detail: impl Into<String>) -> Result<T> {
    Err(Error::new(consts::ERR_RMA_SYNC, detail.into()))
}

/// Any call may be given any of the assertions; those it has no use for change nothing.
pub fn check_assertions(assertions: i32) -> Result<()> {
    let known = consts::MODE_NOCHECK
        | consts::MODE_NOSTORE
        | consts::MODE_NOPUT
        | consts::MODE_NOPRECEDE
        | consts::MODE_NOSUCCEED;
    if assertions & !known != 0 {
        let detail = format!("invalid assertion {assertions}");
        return Err(Error::new(consts::ERR_ASSERT, detail));
    }
    Ok(())
}
