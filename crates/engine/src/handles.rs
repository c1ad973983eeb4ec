//! The application's handles of requests, and the requests that it makes or ends by hand.

use crate::error::{Error, ErrorTarget, Result};
use crate::message::{RequestId, SENT};
use crate::request::{Body, Found, Request};
pub use crate::request::{Generalized, Starter};
use crate::with;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use xsim_base::{WorldRank, context};
use xsim_binding::{Handle, RequestHandle, Status, consts};
use xsim_pdes::Time;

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
    match crate::borrow().owned(handle) {
        Some((
            id,
            &Request {
                body: Body::Persistent(_, active),
                ..
            },
        )) => Ok(Resolved::Persistent { id, active }),
        Some((id, _)) => Ok(Resolved::Ordinary(id)),
        None => resolve_unlisted(handle),
    }
}

#[cold]
#[inline(never)]
fn resolve_unlisted(handle: RequestHandle) -> Result<Resolved> {
    match is_alias(handle) {
        true => Ok(Resolved::Ordinary(SENT)),
        false => Err(Error::new(consts::ERR_REQUEST, "invalid request handle")),
    }
}

/// A request that is complete already, with this status.
pub fn finished(status: Status) -> RequestId {
    let request = Request::new(Body::Outcome(Ok(Box::new(status))), ErrorTarget::None);
    with(|engine| {
        engine.add_request(Request {
            completion: request.since,
            ..request
        })
    })
}

/// Handles with this bit can stand for [`SENT`] too, once there is an [`alias`].
pub const ALIAS_BIT: u32 = RequestHandle::LIMIT / 2;
static HAS_ALIASES: AtomicBool = AtomicBool::new(false);

/// Sends that have ended share one handle. This is another for them, which keeps the low bits of
/// `number` and takes no memory.
pub fn alias(number: u32) -> RequestHandle {
    HAS_ALIASES.store(true, Relaxed);
    RequestHandle::from_index(ALIAS_BIT | (number % ALIAS_BIT))
}

pub fn is_alias(handle: RequestHandle) -> bool {
    handle.index() / ALIAS_BIT == 1 && HAS_ALIASES.load(Relaxed)
}

pub enum Match {
    From(WorldRank, Status),
    Cancelled,
}

/// What has become of a receive, if anything has.
pub fn match_of(id: RequestId) -> Option<Match> {
    with(|engine| {
        let request = &engine.requests[id];
        match request.body {
            Body::Received { source, found, .. } => Some(Match::From(source, found.status())),
            Body::Cancelled => Some(Match::Cancelled),
            Body::Receive(_) => engine.messages.get(request.message).map(|message| {
                let found = Found::new(&message.envelope, message.payload.len());
                Match::From(message.envelope.pattern.source, found.status())
            }),
            _ => None,
        }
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
                completion: Time::NEVER,
                ..
            },
        ) if request.owner == context::local_rank() => {
            request.completion = context::now();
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
            _ => (request.is_done(), None),
        }
    });
    active.map_or(Ok(()), free)?;
    if done {
        crate::wait::discard(id)
    } else {
        Ok(())
    }
}
