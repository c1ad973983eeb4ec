//! Tells each call of a replay with its times and in plain operations, for other tools' formats.

use super::described::Described;
use super::held::StatusRoom;
use super::player::PLAYER;
use crate::give_up;
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use xsim_base::{LocalRank, ThreadCell, WorldRank, context};
use xsim_binding::{Call, CommHandle, RequestHandle, Status, StatusOut};
use xsim_engine::RequestId;
use xsim_engine::handles::{self, Match, Resolved};
use xsim_mpi::comm;
use xsim_mpi::group::Group;
use xsim_recording::Form;
use xsim_recording::plain::{self, Members, Message, Operation, Timed, TimedWriter};

struct Teller {
    writer: Option<TimedWriter>,
    told: FxHashSet<plain::Comm>,
    calls: FxHashMap<LocalRank, InProgress>,
    /// By request, what a persistent one does at each start.
    persistent: FxHashMap<(LocalRank, u64), Vec<Operation>>,
    /// By request, the nonblocking receives that are open, and by message the matched probes.
    receives: FxHashMap<(LocalRank, u64), Message>,
}

struct InProgress {
    call: Call,
    site: u32,
    enter: u64,
    what: What,
    status: StatusRoom,
    /// What the receives that it has collected got.
    collected: FxHashMap<RequestId, Status>,
}

enum What {
    Nothing,
    Plain(Operation),
    /// With the operation of each request that it was given.
    Recorded(Described, Vec<Option<RequestId>>),
}

static TELLER: ThreadCell<Teller> = ThreadCell::empty();
static IS_ON: AtomicBool = AtomicBool::new(false);

pub fn start(folder: &Path, process: usize) -> xsim_recording::Result {
    TELLER.fill(Teller {
        writer: Some(TimedWriter::create(folder, process)?),
        told: FxHashSet::from_iter([plain::WORLD]),
        calls: FxHashMap::default(),
        persistent: FxHashMap::default(),
        receives: FxHashMap::default(),
    });
    IS_ON.store(true, Relaxed);
    Ok(())
}

/// For after the run.
pub fn finish() -> xsim_recording::Result {
    let writer = TELLER
        .try_borrow()
        .and_then(|mut teller| teller.writer.take());
    writer.map_or(Ok(()), TimedWriter::finish)
}

#[inline(always)]
pub fn is_on() -> bool {
    IS_ON.load(Relaxed)
}

/// The status for the current call to set.
#[inline]
pub fn status() -> StatusOut {
    match is_on() {
        true => TELLER.borrow().calls[&context::local_rank()].status.view(),
        false => StatusOut::IGNORED,
    }
}

pub fn let_go(id: RequestId) {
    if is_on()
        && let Some(Match::From(_, status)) = handles::match_of(id)
        && let Some(call) = TELLER.borrow().calls.get_mut(&context::local_rank())
    {
        call.collected.insert(id, status);
    }
}

#[inline(never)]
pub fn enter(call: Call, form: Form, parameters: &'static str) {
    let what = match form {
        Form::Inert => What::Nothing,
        Form::Plain => {
            Operation::decode(&PLAYER.borrow().arguments).map_or(What::Nothing, What::Plain)
        }
        Form::Made | Form::Failed => {
            let described = Described::read(call, parameters);
            let active = |&(_, handle)| handles::resolve(handle).ok()?.active();
            let operations = described.requests.iter().map(active).collect();
            What::Recorded(described, operations)
        }
    };
    let in_progress = InProgress {
        call,
        site: xsim_observe::sites::current(),
        enter: context::now().picos(),
        what,
        status: StatusRoom::default(),
        collected: FxHashMap::default(),
    };
    in_progress.status.view().set(&Status::EMPTY);
    (TELLER.borrow().calls).insert(context::local_rank(), in_progress);
}

#[inline(never)]
pub fn leave() {
    let (teller, rank) = (&mut *TELLER.borrow(), context::local_rank());
    let ended = teller.calls.remove(&rank).expect("it has entered");
    let mut got = FxHashMap::default();
    let operations = match &ended.what {
        What::Nothing => Vec::new(),
        What::Plain(operation) => vec![teller.take_plain(operation)],
        What::Recorded(described, before) => {
            for (&(number, _), id) in described.requests.iter().zip(before) {
                got.extend(id.and_then(|id| Some((number, *ended.collected.get(&id)?))));
            }
            teller.operations(&ended, described, before)
        }
    };
    let mut completed = Vec::new();
    for operation in &operations {
        match *operation {
            Operation::Receive { message, request } => {
                (teller.receives).extend(request.map(|request| ((rank, request), message)));
            }
            Operation::Wait { ref requests } => {
                completed.extend(requests.iter().filter_map(|&it| {
                    let asked = teller.receives.remove(&(rank, it))?;
                    let is_plain = matches!(ended.what, What::Plain(_));
                    let found = got.get(&it).and_then(|status| received(asked.comm, status));
                    Some((it, if is_plain { asked } else { found? }))
                }))
            }
            _ => {}
        }
    }
    teller.write(&Timed::Call {
        rank: context::world_rank().get(),
        name: ended.call.name().to_owned(),
        site: ended.site,
        enter: ended.enter,
        leave: context::now().picos(),
        operations,
        completed,
    });
}

/// `None` if nothing was received.
fn received(comm: plain::Comm, status: &Status) -> Option<Message> {
    Some(Message {
        peer: status.source.try_into().ok()?,
        tag: status.tag.try_into().ok()?,
        comm,
        bytes: status.bytes,
    })
}

impl Teller {
    fn write(&mut self, timed: &Timed) {
        if let Some(Err(error)) = self.writer.as_mut().map(|writer| writer.write(timed)) {
            give_up(error);
        }
    }

    fn take_plain(&mut self, operation: &Operation) -> Operation {
        let comm = match operation {
            Operation::Send { message, .. }
            | Operation::Receive { message, .. }
            | Operation::Exchange { sent: message, .. } => message.comm,
            Operation::Collective { comm, .. } => *comm,
            _ => plain::WORLD,
        };
        if self.told.insert(comm) {
            let members = super::plain::members(comm).cloned().unwrap_or_default();
            self.write(&Timed::Communicator { comm, members });
        }
        operation.clone()
    }

    fn number_of(&mut self, handle: CommHandle) -> Option<plain::Comm> {
        let own = comm::resolve(handle).ok()?;
        if self.told.insert(own.context()) {
            let ranks = |group: &Group| Vec::from_iter(group.members().map(WorldRank::get));
            let members = Members {
                local: ranks(own.group()),
                remote: own.remote_group().map_or(Vec::new(), |group| ranks(group)),
            };
            let comm = own.context();
            self.write(&Timed::Communicator { comm, members });
        }
        Some(own.context())
    }

    fn operations(
        &mut self,
        ended: &InProgress,
        described: &Described,
        before: &[Option<RequestId>],
    ) -> Vec<Operation> {
        let (rank, name) = (context::local_rank(), ended.call.name());
        let numbers = || described.requests.iter().map(|&(number, _)| (rank, number));
        match ended.call {
            Call::Init | Call::InitThread => return vec![Operation::Init],
            Call::Finalize => return vec![Operation::Finalize],
            Call::Start | Call::Startall => {
                let starts = numbers().filter_map(|key| self.persistent.get(&key));
                return starts.flatten().cloned().collect();
            }
            Call::RequestFree => numbers().for_each(|key| {
                self.persistent.remove(&key);
                self.receives.remove(&key);
            }),
            _ if name.starts_with("MPI_Wait") || name.starts_with("MPI_Test") => {
                let requests = described.requests.iter().zip(before);
                let requests =
                    requests.filter(|&(&request, id)| id.is_some() && has_ended(request));
                let requests = Vec::from_iter(requests.map(|(&(number, _), _)| number));
                return Vec::from_iter(
                    (!requests.is_empty()).then_some(Operation::Wait { requests }),
                );
            }
            _ => {}
        }
        let probed = (described.message).and_then(|number| self.receives.remove(&(rank, number)));
        let comm = probed.map(|message| message.comm);
        let Some(comm) = comm.or_else(|| self.number_of(described.comm()?)) else {
            return Vec::new();
        };
        let found = received(comm, &ended.status.view().get());
        if matches!(ended.call, Call::Mprobe | Call::Improbe) {
            (self.receives).extend(described.made.map(|number| (rank, number)).zip(found));
        }
        let operations = described.operations(ended.call, comm, found.or(probed));
        match described.made.filter(|_| name.ends_with("_init")) {
            Some(number) => {
                self.persistent.insert((rank, number), operations);
                Vec::new()
            }
            None => operations,
        }
    }
}

/// For a request that was active before the call.
fn has_ended((number, handle): (u64, RequestHandle)) -> bool {
    !PLAYER.borrow().names.is_open(number as u32)
        || matches!(
            handles::resolve(handle),
            Ok(Resolved::Persistent { active: None, .. })
        )
}
