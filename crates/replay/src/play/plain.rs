//! Performs the plain operations of a recording that was made from another tool's trace.

use super::held::{List, Slot, no_statuses};
use super::input::buffer;
use super::player::PLAYER;
use crate::finished;
use rustc_hash::FxHashMap;
use std::rc::Rc;
use xsim_base::{LocalRank, ThreadCell, WorldRank, advance, context};
use xsim_binding::*;
use xsim_mpi::group::Group;
use xsim_mpi::point_to_point::{completion, receive, send};
use xsim_mpi::{Error, Result, collective, comm, environment};
use xsim_pdes::Time;
use xsim_recording::plain::{self, Collective, Members, Message, Operation};

const BYTE: DatatypeHandle = NamedType::Byte.handle();
/// A reduction cuts its vector between elements, so these are as wide as is usual if they fit.
const ELEMENTS: [(u64, NamedType); 3] = [
    (8, NamedType::Int64),
    (4, NamedType::Int32),
    (1, NamedType::Int8),
];

struct Objects {
    members: &'static [Members],
    groups: FxHashMap<plain::Comm, (Rc<Group>, Option<Rc<Group>>)>,
    comms: FxHashMap<(LocalRank, plain::Comm), CommHandle>,
    requests: FxHashMap<(LocalRank, u64), RequestHandle>,
}

static OBJECTS: ThreadCell<Objects> = ThreadCell::empty();

pub fn start(members: &'static [Members]) {
    OBJECTS.fill(Objects {
        members,
        groups: FxHashMap::default(),
        comms: FxHashMap::default(),
        requests: FxHashMap::default(),
    });
}

/// For an operation whose own function this library does not know.
pub fn usual_call(bytes: &[u8]) -> Option<Call> {
    Some(match Operation::decode(bytes)? {
        Operation::Init => Call::Init,
        Operation::Finalize => Call::Finalize,
        Operation::Send { .. } => Call::Send,
        Operation::Receive { .. } => Call::Recv,
        Operation::Exchange { .. } => Call::Sendrecv,
        Operation::Wait { .. } => Call::Waitall,
        Operation::Collective { .. } => Call::Barrier,
        Operation::Other { .. } => Call::Pcontrol,
    })
}

pub fn members(comm: plain::Comm) -> Option<&'static Members> {
    OBJECTS.borrow().members.get(comm.checked_sub(1)? as usize)
}

fn invalid(detail: impl ToString) -> Error {
    Error::new(consts::ERR_ARG, detail)
}

fn handle_of(number: plain::Comm) -> Result<CommHandle> {
    let (objects, key) = (&mut *OBJECTS.borrow(), (context::local_rank(), number));
    let Some(index) = number.checked_sub(1) else {
        return Ok(CommHandle::WORLD);
    };
    if let Some(&handle) = objects.comms.get(&key) {
        return Ok(handle);
    }
    let stranger = || invalid("the rank is not a member of its communicator");
    let members = objects.members.get(index as usize).ok_or_else(stranger)?;
    let group = |ranks: &[u32]| Group::of(ranks.iter().copied().map(WorldRank::new));
    let (local, remote) = objects.groups.entry(number).or_insert_with(|| {
        let remote = (!members.remote.is_empty()).then(|| group(&members.remote));
        (group(&members.local), remote)
    });
    let handle = comm::adopt(number, local, remote.as_ref()).ok_or_else(stranger)?;
    objects.comms.insert(key, handle);
    Ok(handle)
}

/// The count, the peer, the tag and the communicator.
fn parts(message: Message) -> Result<(i64, i32, i32, CommHandle)> {
    let number = |value| i32::try_from(value).map_err(|_| invalid("a rank or tag is too large"));
    let (peer, tag) = (number(message.peer)?, number(message.tag)?);
    Ok((message.bytes as i64, peer, tag, handle_of(message.comm)?))
}

#[inline(never)]
pub fn perform() -> Result<()> {
    let operation = {
        let player = PLAYER.borrow();
        let decoded = Operation::decode(&player.arguments);
        Box::new(decoded.unwrap_or_else(|| player.refuse("an operation that cannot be read")))
    };
    let made = Slot::new(RequestHandle::NULL);
    let number = start_operation(&operation, made.view())?;
    if let Some(number) = number {
        let key = (context::local_rank(), number);
        OBJECTS.borrow().requests.insert(key, made.view().get());
    }
    finished(Ok(()))
}

/// Returns the number of the request that it has made, if any.
fn start_operation(operation: &Operation, made: Out<RequestHandle>) -> Result<Option<u64>> {
    let (from, to, status) = (buffer(0), buffer(1), StatusOut::IGNORED);
    match *operation {
        Operation::Init => environment::init(from, to)?,
        Operation::Finalize => environment::finalize()?,
        Operation::Other { picos } => advance(Time::from_picos(picos)),
        Operation::Send {
            message,
            is_synchronous,
            is_buffered,
            request,
        } => {
            let (count, peer, tag, comm) = parts(message)?;
            let start = match (is_synchronous, is_buffered) {
                (true, _) => send::issend,
                (_, true) => buffered_send,
                _ => send::isend,
            };
            start(from, count, BYTE, peer, tag, comm, made)?;
            if request.is_none() {
                completion::wait(made, status)?;
            }
            return Ok(request);
        }
        Operation::Receive { message, request } => {
            let (count, peer, tag, comm) = parts(message)?;
            match request {
                Some(_) => receive::irecv(to, count, BYTE, peer, tag, comm, made)?,
                None => receive::recv(to, count, BYTE, peer, tag, comm, status)?,
            }
            return Ok(request);
        }
        Operation::Exchange { sent, received } => {
            let (length, dest, sent_tag, comm) = parts(sent)?;
            let (room, source, tag, _) = parts(received)?;
            receive::sendrecv(
                from, length, BYTE, dest, sent_tag, to, room, BYTE, source, tag, comm, status,
            )?;
        }
        Operation::Wait { ref requests } => {
            let take = |&number| {
                let found = (OBJECTS.borrow().requests).remove(&(context::local_rank(), number));
                found.unwrap_or(RequestHandle::NULL)
            };
            let handles = List::of(requests.iter().map(take));
            completion::waitall(requests.len() as i32, handles.view(), no_statuses())?;
        }
        Operation::Collective {
            kind,
            comm,
            root,
            bytes,
            ref sent_to,
            ref received_from,
            request,
        } => {
            let sizes = Sizes {
                bytes,
                sent_to,
                received_from,
            };
            let root = root.map_or(0, |root| root.min(i32::MAX as u32) as i32);
            start_collective(kind, handle_of(comm)?, root, sizes, request.map(|_| made))?;
            return Ok(request);
        }
    }
    Ok(None)
}

/// The traced program had attached a buffer that was large enough.
fn buffered_send(
    from: Address,
    count: i64,
    datatype: DatatypeHandle,
    dest: i32,
    tag: i32,
    comm: CommHandle,
    request: Out<RequestHandle>,
) -> Result<()> {
    // It fails if the rank has been here before, and the buffer is attached already.
    let _ = xsim_mpi::point_to_point::buffered::buffer_attach(buffer(2), i64::MAX);
    send::ibsend(from, count, datatype, dest, tag, comm, request)
}

struct Sizes<'a> {
    bytes: u64,
    sent_to: &'a [u64],
    received_from: &'a [u64],
}

/// The counts and displacements of blocks that follow each other. A rank that is not listed has none.
fn blocks(sizes: &[u64], ranks: usize, unit: u64) -> [List<i64>; 2] {
    let count = |rank| {
        sizes
            .get(rank)
            .map_or(0, |&bytes: &u64| (bytes / unit) as i64)
    };
    let mut end = 0_i64;
    let start = |rank| {
        let start = end;
        end = end.saturating_add(count(rank));
        start
    };
    [
        List::of((0..ranks).map(count)),
        List::of((0..ranks).map(start)),
    ]
}

fn start_collective(
    kind: Collective,
    comm: CommHandle,
    root: i32,
    sizes: Sizes,
    request: Option<Out<RequestHandle>>,
) -> Result<()> {
    use Collective::*;
    let own = comm::resolve_intra(comm)?;
    let ranks = match kind {
        Gatherv | Scatterv if own.rank().signed() != root => 0,
        Gatherv | Scatterv | Allgatherv | Alltoallv | ReduceScatter => own.size() as usize,
        _ => 0,
    };
    let all = || sizes.received_from.iter().chain([&sizes.bytes]);
    let fits = |&(width, _): &(u64, _)| all().all(|bytes| bytes % width == 0);
    let (width, element) = ELEMENTS.into_iter().find(fits).expect("bytes always fit");
    let (element, sum) = (element.handle(), NamedOp::Sum.handle());
    let unit = if kind == ReduceScatter { width } else { 1 };
    let (sent, received) = (
        blocks(sizes.sent_to, ranks, 1),
        blocks(sizes.received_from, ranks, unit),
    );
    let ([sent, origins], [received, places]) = (
        sent.each_ref().map(List::view),
        received.each_ref().map(List::view),
    );
    let (from, to, bytes, count) = (
        buffer(0),
        buffer(1),
        sizes.bytes as i64,
        (sizes.bytes / width) as i64,
    );
    macro_rules! start {
        ($blocking:ident, $immediate:ident $(, $argument:expr)*) => {
            match request {
                None => collective::$blocking($($argument,)* comm),
                Some(request) => collective::$immediate($($argument,)* comm, request),
            }
        };
    }
    match kind {
        Barrier => start!(barrier, ibarrier),
        Bcast => start!(bcast, ibcast, from, bytes, BYTE, root),
        Gather => start!(gather, igather, from, bytes, BYTE, to, bytes, BYTE, root),
        Gatherv => start!(
            gatherv, igatherv, from, bytes, BYTE, to, received, places, BYTE, root
        ),
        Scatter => start!(scatter, iscatter, from, bytes, BYTE, to, bytes, BYTE, root),
        Scatterv => start!(
            scatterv, iscatterv, from, sent, origins, BYTE, to, bytes, BYTE, root
        ),
        Allgather => start!(allgather, iallgather, from, bytes, BYTE, to, bytes, BYTE),
        Allgatherv => start!(
            allgatherv,
            iallgatherv,
            from,
            bytes,
            BYTE,
            to,
            received,
            places,
            BYTE
        ),
        Alltoall => start!(alltoall, ialltoall, from, bytes, BYTE, to, bytes, BYTE),
        Alltoallv => start!(
            alltoallv, ialltoallv, from, sent, origins, BYTE, to, received, places, BYTE
        ),
        Reduce => start!(reduce, ireduce, from, to, count, element, sum, root),
        Allreduce => start!(allreduce, iallreduce, from, to, count, element, sum),
        ReduceScatter => start!(
            reduce_scatter,
            ireduce_scatter,
            from,
            to,
            received,
            element,
            sum
        ),
        ReduceScatterBlock => start!(
            reduce_scatter_block,
            ireduce_scatter_block,
            from,
            to,
            count,
            element,
            sum
        ),
        Scan => start!(scan, iscan, from, to, count, element, sum),
        Exscan => start!(exscan, iexscan, from, to, count, element, sum),
    }
}
