//! Starts the application's sends.

use crate::buffer::{UserBuffer, pack};
use crate::error::ErrorTarget;
use crate::message::{Envelope, Kind, Outgoing, RequestId, SENT};
use crate::queue::Pattern;
use crate::request::{Body, Request};
use xsim_base::{CommRank, WorldRank, context};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Standard,
    /// Never waits for the receiver.
    Buffered,
    /// Completes when the sender hears that a receive has matched.
    Synchronous,
}

#[derive(Clone, Copy)]
pub struct Destination {
    pub context: u64,
    pub rank: WorldRank,
    pub tag: u32,
    /// What the receiver's status calls the sender.
    pub sender: CommRank,
}

impl Destination {
    #[inline(always)]
    fn envelope(self) -> Envelope {
        let pattern = Pattern {
            context: self.context,
            source: context::world_rank(),
            tag: self.tag,
        };
        let sender = self.sender;
        Envelope::new(
            Kind::PointToPoint { sender },
            pattern,
            context::next_order(),
        )
    }
}

/// Returns [`SENT`] if there is nothing to wait for.
#[inline(always)]
pub fn start(buffer: UserBuffer, to: Destination, mode: Mode, target: ErrorTarget) -> RequestId {
    let run = match buffer {
        UserBuffer::Contiguous(run) => run,
        UserBuffer::Scattered(data) => {
            return start_any(Outgoing::Owned(pack(&*data)), to, mode, target);
        }
    };
    let loan = run.lend();
    // Nearly every send takes this way.
    if mode != Mode::Synchronous {
        let mut engine = crate::borrow();
        if let Some(local) = engine.direct_destination(to.rank) {
            let priced = run.len() as u64;
            engine.send_directly(local, to.envelope(), Outgoing::Borrowed(&loan), priced);
            return SENT;
        }
    }
    start_any(Outgoing::Borrowed(&loan), to, mode, target)
}

#[inline(never)]
fn start_any(bytes: Outgoing, to: Destination, mode: Mode, target: ErrorTarget) -> RequestId {
    let (mut engine, length) = (crate::borrow(), bytes.bytes().len());
    let mut envelope = to.envelope();
    envelope.rendezvous = engine.is_rendezvous(envelope.pattern.source, to.rank, length);
    if mode == Mode::Synchronous || mode == Mode::Standard && envelope.rendezvous {
        let awaited = Pattern {
            source: to.rank,
            ..envelope.pattern
        };
        envelope.send = engine.add_request(Request {
            awaited,
            ..Request::new(Body::Send, target)
        });
    }
    engine.send(to.rank, envelope, bytes, length as u64);
    envelope.send
}
