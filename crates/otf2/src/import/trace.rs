//! A traced run in memory. Times are in picoseconds, and ranks are the world's.

use crate::archive::Collective;
use std::collections::HashMap;
use std::rc::Rc;
use xsim_recording::Site;

#[derive(Default)]
pub struct Trace {
    pub ranks: Vec<Rank>,
    /// By the numbers that the archive has for a call and its caller.
    pub callers: HashMap<[Option<Scope>; 2], Rc<Caller>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Scope {
    Region(u32),
    Frame(u32),
}

#[derive(PartialEq, Eq, Hash)]
pub struct Caller {
    /// Such as `MPI_Send`.
    pub name: String,
    pub site: Site,
}

#[derive(Default)]
pub struct Rank {
    pub calls: Vec<Call>,
    /// In the order of their calls. A step's place here names its request.
    pub steps: Vec<Step>,
    /// The compute time after the last call.
    pub last_work: u64,
}

pub struct Call {
    pub caller: Rc<Caller>,
    /// The compute time before it.
    pub work: u64,
    pub enter: u64,
    pub leave: u64,
    /// The steps whose requests it ends.
    pub ends: Vec<usize>,
}

pub struct Step {
    pub call: usize,
    pub action: Action,
    pub request: Request,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Request {
    /// The step is blocking.
    None,
    /// The trace does not say where it ends.
    Open,
    Ended,
}

#[derive(Clone, Copy)]
pub enum Action {
    Send(Message),
    /// The message is recorded only when a receive ends.
    Receive(Option<Message>),
    Collective(Option<Collective>),
    /// A collective with its number in the list of their sizes.
    Sized(Collective, usize),
    /// It was cancelled, or cannot be replayed.
    Nothing,
}

#[derive(Clone, Copy)]
pub struct Message {
    pub peer: u32,
    pub comm: u32,
    pub tag: u32,
    pub bytes: u64,
}

/// The messages of one lane to one rank are received in order.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Lane {
    pub sender: u32,
    comm: u32,
    tag: u32,
}

impl Message {
    pub fn lane_from(&self, sender: u32) -> Lane {
        let Message { comm, tag, .. } = *self;
        Lane { sender, comm, tag }
    }
}

impl Lane {
    /// Its length is left to be found.
    pub fn message(self) -> Message {
        Message {
            peer: self.sender,
            comm: self.comm,
            tag: self.tag,
            bytes: 0,
        }
    }
}

/// How a call deals with requests.
#[derive(Clone, Copy, PartialEq)]
pub struct Completion {
    pub is_test: bool,
    pub takes_many: bool,
}

impl Caller {
    pub fn completion(&self) -> Option<Completion> {
        let (verb, rest) = self.name.split_at_checked("MPI_Wait".len())?;
        let is_test = verb == "MPI_Test";
        let takes_many = rest == "all" || rest == "some";
        let is_one =
            (is_test || verb == "MPI_Wait") && (takes_many || rest.is_empty() || rest == "any");
        is_one.then_some(Completion {
            is_test,
            takes_many,
        })
    }

    /// Whether it returns at once if there is nothing yet.
    pub fn polls(&self) -> bool {
        self.completion()
            .is_some_and(|completion| completion.is_test)
            || ["MPI_Iprobe", "MPI_Improbe"].contains(&&*self.name)
    }

    /// Whether all its time is spent waiting for what another call receives.
    pub fn only_waits(&self) -> bool {
        self.completion().is_some() || self.name.ends_with("robe")
    }
}

impl Trace {
    /// Of all ranks together.
    pub fn total_time(&self) -> u128 {
        let of_call = |call: &Call| u128::from(call.work) + u128::from(call.leave - call.enter);
        let of_rank =
            |rank: &Rank| rank.calls.iter().map(of_call).sum::<u128>() + u128::from(rank.last_work);
        self.ranks.iter().map(of_rank).sum()
    }
}
