//! Operations in progress: sends, receives, probes and activities.

use super::activity::Task;
use super::message::MessageId;
use super::queue::{Pattern, Queued};
use super::record::Status as RankStatus;
use super::table::Table;
use super::transfer::Room;
use super::{Engine, context, with};
use crate::mpi::{Error, ErrorTarget, Result};
use std::any::Any;
use std::pin::Pin;
use std::rc::Rc;
use xsim_binding::{Call, Handle, RequestHandle, Status, consts};
use xsim_pdes::Time;

pub type RequestId = u32;

/// Stands for every send that is complete as soon as it starts, which nearly all are.
pub const SENT: RequestId = 0;
pub(super) const NO_MESSAGE: MessageId = u32::MAX;

/// The application's part of a generalised request.
pub trait Generalized {
    fn query(&self) -> Result<Status>;
    fn free(&self) -> Result<()>;
    fn cancel(&self, complete: bool) -> Result<()>;
}

pub type Starter = Rc<dyn Fn() -> Result<RequestId>>;

pub(super) enum Body {
    Send,
    Receive(Room),
    /// A receive whose bytes are in place: how many there were.
    Received(u64),
    /// Waits for a message and leaves it for a receive. Holds its length once there is one.
    Probe(u64),
    /// Waits for a message and keeps it for `MPI_Mrecv`.
    Claim,
    Cancelled,
    /// Empty while it is being polled. The number is the check of the channel it last waited on.
    Activity(Option<Pin<Box<dyn Task>>>, Option<Call>, Option<u32>),
    Outcome(Result<Box<dyn Any>>),
    Generalized(Rc<dyn Generalized>),
    /// Each start makes an ordinary request.
    Persistent(Starter, Option<RequestId>),
}

pub(super) struct Request {
    /// What it waits for; once matched, the message's own pattern.
    pub pattern: Pattern,
    /// When it started; for an activity, its clock; once done, when it completed.
    pub time: Time,
    /// Numbers what is sent on its behalf. A completed receive has its message's.
    pub order: u64,
    pub body: Body,
    pub target: ErrorTarget,
    /// In a queue, the queue's; once matched, the sender's rank in the communicator.
    pub link: u32,
    pub owner: u32,
    pub message: MessageId,
    pub done: bool,
    /// Its owner is blocked on it.
    pub watched: bool,
    /// The application has let go of it.
    pub freed: bool,
    /// It counts among its owner's wildcards.
    pub needs_time_order: bool,
}

impl Request {
    /// A request of the current rank that starts now.
    #[inline(always)]
    pub fn new(body: Body, target: ErrorTarget) -> Request {
        Request {
            pattern: Pattern::default(),
            time: context::now(),
            order: context::next_order(),
            body,
            target,
            link: 0,
            owner: context::local_rank(),
            message: NO_MESSAGE,
            done: false,
            watched: false,
            freed: false,
            needs_time_order: false,
        }
    }
}

impl Queued for Request {
    #[inline(always)]
    fn pattern(&self) -> Pattern {
        self.pattern
    }

    #[inline(always)]
    fn link(&mut self) -> &mut u32 {
        &mut self.link
    }
}

pub(super) fn new_table(ranks: usize) -> Table<Request> {
    let mut requests = Table::with_capacity(ranks + 2);
    requests.insert(Request {
        done: true,
        ..Request::new(Body::Send, ErrorTarget::None)
    });
    requests
}

impl Engine {
    #[inline(always)]
    pub(super) fn request(&mut self, id: RequestId) -> &mut Request {
        &mut self.requests[id]
    }

    #[inline(always)]
    pub(super) fn add_request(&mut self, request: Request) -> RequestId {
        self.requests.insert(request)
    }

    /// Marks a request as done at `time`, which may be in any rank's future.
    #[inline(always)]
    pub(super) fn complete(&mut self, id: RequestId, time: Time) {
        let request = self.request(id);
        request.time = request.time.max(time);
        request.done = true;
        if request.freed {
            self.ready_requests.push_back(id);
        } else if std::mem::take(&mut request.watched) {
            let owner = request.owner;
            let rank = self.rank(owner);
            rank.awaited = rank.awaited.saturating_sub(1);
            if rank.awaited == 0 && rank.status == RankStatus::Blocked {
                rank.status = RankStatus::Runnable;
                self.ready_ranks.push_back(owner);
            }
        }
    }

    /// The current rank's request with this index in a handle.
    #[inline(always)]
    pub(super) fn owned<H: Handle>(&self, handle: H) -> Option<(RequestId, &Request)> {
        let id = handle.index().wrapping_sub(H::FIRST_USER);
        let request = self.requests.get(id)?;
        (id == SENT || request.owner == context::local_rank() && !request.freed)
            .then_some((id, request))
    }
}

#[inline(always)]
pub fn handle<H: Handle>(id: RequestId) -> H {
    H::from_index(id + H::FIRST_USER)
}

/// What a request handle stands for.
#[derive(Clone, Copy)]
pub enum Resolved {
    Null,
    Ordinary(RequestId),
    Persistent {
        id: RequestId,
        active: Option<RequestId>,
    },
}

impl Resolved {
    /// The operation in progress, if there is one.
    #[inline(always)]
    pub fn active(self) -> Option<RequestId> {
        match self {
            Resolved::Null => None,
            Resolved::Ordinary(id) => Some(id),
            Resolved::Persistent { active, .. } => active,
        }
    }
}

#[inline(always)]
pub fn resolve(handle: RequestHandle) -> Result<Resolved> {
    if handle == RequestHandle::NULL {
        return Ok(Resolved::Null);
    }
    match super::borrow().owned(handle) {
        Some((
            id,
            &Request {
                body: Body::Persistent(_, active),
                ..
            },
        )) => Ok(Resolved::Persistent { id, active }),
        Some((id, _)) => Ok(Resolved::Ordinary(id)),
        None => Err(Error::new(consts::ERR_REQUEST, "invalid request handle")),
    }
}

/// A request that is complete already, with this status.
pub fn finished(status: Status) -> RequestId {
    let request = Request::new(Body::Outcome(Ok(Box::new(status))), ErrorTarget::None);
    with(|engine| {
        engine.add_request(Request {
            done: true,
            ..request
        })
    })
}

pub fn generalized(callbacks: Rc<dyn Generalized>) -> RequestId {
    with(|engine| {
        engine.add_request(Request::new(
            Body::Generalized(callbacks),
            ErrorTarget::None,
        ))
    })
}

pub fn complete_generalized(handle: RequestHandle) -> Result<()> {
    let id = handle.index().wrapping_sub(RequestHandle::FIRST_USER);
    let freed = with(|engine| match engine.requests.get_mut(id) {
        // The application may have freed it, and still has to complete it.
        Some(
            request @ Request {
                body: Body::Generalized(_),
                done: false,
                ..
            },
        ) if request.owner == context::local_rank() => {
            (request.done, request.time) = (true, context::now());
            Ok(request.freed)
        }
        _ => Err(Error::new(
            consts::ERR_REQUEST,
            "not a generalised request in progress",
        )),
    })?;
    if freed { free(id) } else { Ok(()) }
}

pub fn persistent(start: Starter, target: ErrorTarget) -> RequestId {
    with(|engine| engine.add_request(Request::new(Body::Persistent(start, None), target)))
}

pub fn start_persistent(handle: RequestHandle) -> Result<()> {
    let (id, start, target) = with(|engine| match engine.owned(handle) {
        Some((
            id,
            Request {
                body: Body::Persistent(start, None),
                target,
                ..
            },
        )) => Ok((id, start.clone(), *target)),
        _ => Err(Error::new(
            consts::ERR_REQUEST,
            "not an inactive persistent request",
        )),
    })?;
    set_active(id, Some(start().map_err(|error| error.on(target))?));
    Ok(())
}

pub fn set_active(persistent: RequestId, operation: Option<RequestId>) {
    with(|engine| {
        if let Body::Persistent(_, active) = &mut engine.request(persistent).body {
            *active = operation;
        }
    });
}

/// Lets go of a request. Its operation still runs to its end.
pub fn free(id: RequestId) -> Result<()> {
    if id == SENT {
        return Ok(());
    }
    let (done, active) = with(|engine| {
        let request = engine.request(id);
        request.freed = true;
        match request.body {
            Body::Persistent(_, active) => (true, active),
            _ => (request.done, None),
        }
    });
    active.map_or(Ok(()), free)?;
    if done {
        super::wait::discard(id)
    } else {
        Ok(())
    }
}
