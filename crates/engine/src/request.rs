//! Operations in progress: sends, receives, probes and activities.

use crate::Engine;
use crate::buffer::UserBuffer;
use crate::error::{ErrorTarget, Result};
use crate::message::{Check, Envelope, Kind, MessageId, NO_MESSAGE, RequestId, SENT};
use crate::queue::{Pattern, Queued};
use crate::record::Status as RankStatus;
use crate::table::Table;
use std::any::Any;
use std::pin::Pin;
use std::rc::Rc;
use std::task::Poll;
use xsim_base::{CommRank, LocalRank, WorldRank, context};
use xsim_binding::{Call, Handle, Status};
use xsim_observe::dependencies;
use xsim_pdes::Time;

/// An activity's future.
pub(crate) trait Task {
    fn step(self: Pin<&mut Self>) -> Poll<Result<Box<dyn Any>>>;
}

/// The application's part of a generalised request.
pub trait Generalized {
    fn query(&self) -> Result<Status>;
    fn free(&self) -> Result<()>;
    fn cancel(&self, complete: bool) -> Result<()>;
}

pub type Starter = Rc<dyn Fn() -> Result<RequestId>>;

/// What a receive or a probe has learnt of its message.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub bytes: u64,
    pub sender: CommRank,
    pub tag: u32,
}

impl Found {
    #[inline(always)]
    pub fn new(envelope: &Envelope, bytes: usize) -> Found {
        let Kind::PointToPoint { sender } = envelope.kind else {
            unreachable!("the application receives only what it has sent")
        };
        Found {
            bytes: bytes as u64,
            sender,
            tag: envelope.pattern.tag,
        }
    }

    #[inline(always)]
    pub fn status(self) -> Status {
        Status {
            source: self.sender.signed(),
            tag: self.tag as i32,
            bytes: self.bytes,
            ..Status::EMPTY
        }
    }
}

pub(crate) enum Body {
    Send,
    Receive(UserBuffer),
    /// A receive whose bytes are in place.
    Received {
        found: Found,
        source: WorldRank,
        order: u64,
    },
    /// Waits for a message and leaves it for a receive.
    Probe,
    Probed(Found),
    /// Waits for a message and keeps it for `MPI_Mrecv`.
    Claim,
    Cancelled,
    Activity {
        /// Taken out while it is being polled.
        task: Option<Pin<Box<dyn Task>>>,
        call: Option<Call>,
        /// That of the channel it last waited on.
        check: Option<Check>,
    },
    Outcome(Result<Box<dyn Any>>),
    Generalized(Rc<dyn Generalized>),
    /// Each start makes an ordinary request.
    Persistent(Starter, Option<RequestId>),
}

/// What a search of a queue reads comes first, to share a cache line.
#[repr(C)]
pub(crate) struct Request {
    /// Its spare values mark a free entry of the table, so every look-up reads it.
    pub target: ErrorTarget,
    pub queue_link: u32,
    pub owner: LocalRank,
    /// The message that it waits for.
    pub awaited: Pattern,
    pub body: Body,
    /// When it began to wait.
    pub since: Time,
    /// [`Time::NEVER`] until it is *done*, which may be long before its rank's clock gets there.
    pub completion: Time,
    /// Numbers what is sent on its behalf.
    pub order: u64,
    /// The message that has matched it, until its bytes have been taken.
    pub message: MessageId,
    /// Its owner is blocked on it.
    pub blocks_owner: bool,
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
            awaited: Pattern::default(),
            since: context::now(),
            completion: Time::NEVER,
            order: context::next_order(),
            body,
            target,
            queue_link: 0,
            owner: context::local_rank(),
            message: NO_MESSAGE,
            blocks_owner: false,
            freed: false,
            needs_time_order: false,
        }
    }

    #[inline(always)]
    pub fn is_done(&self) -> bool {
        self.completion != Time::NEVER
    }
}

impl Queued for Request {
    #[inline(always)]
    fn pattern(&self) -> Pattern {
        self.awaited
    }

    #[inline(always)]
    fn link(&mut self) -> &mut u32 {
        &mut self.queue_link
    }
}

pub(crate) fn new_table(ranks: usize) -> Table<Request> {
    let mut requests = Table::with_capacity(ranks + 2);
    requests.insert(Request {
        completion: Time::ZERO,
        ..Request::new(Body::Send, ErrorTarget::None)
    });
    requests
}

impl Engine {
    #[inline(always)]
    pub(crate) fn request(&mut self, id: RequestId) -> &mut Request {
        &mut self.requests[id]
    }

    #[inline(always)]
    pub(crate) fn add_request(&mut self, request: Request) -> RequestId {
        let id = self.requests.insert(request);
        dependencies::note(move |observer| observer.request_starts(id));
        id
    }

    /// Marks a request as done at `time`, which may be in any rank's future.
    #[inline(always)]
    pub(crate) fn complete(&mut self, id: RequestId, time: Time) {
        let request = self.request(id);
        request.completion = request.since.max(time);
        if request.freed {
            self.ready_requests.push_back(id);
        } else if std::mem::take(&mut request.blocks_owner) {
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
    pub(crate) fn owned<H: Handle>(&self, handle: H) -> Option<(RequestId, &Request)> {
        let id = handle.index().wrapping_sub(H::FIRST_USER);
        let request = self.requests.get(id)?;
        (id == SENT || request.owner == context::local_rank() && !request.freed)
            .then_some((id, request))
    }
}

const _: () = assert!(size_of::<Option<Request>>() <= 96);
