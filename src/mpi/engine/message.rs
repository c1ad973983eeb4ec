//! A message, in memory and on the way to another native process.

use super::queue::{Pattern, Queued};
use super::request::RequestId;
use super::service::Service;
use xsim_pdes::Time;
use zerocopy::{Immutable, IntoBytes, KnownLayout, TryFromBytes};

pub(super) type MessageId = u32;

const INLINE_BYTES: usize = 22;

#[derive(Clone, Copy, PartialEq, Eq, IntoBytes, TryFromBytes, Immutable)]
#[repr(u8)]
pub(super) enum Kind {
    /// From one of the application's sends.
    PointToPoint,
    /// Between activities. Never meets a wildcard, so never waits for its time.
    Channel,
    /// For a handler.
    Active,
    /// A receive has matched the message of the sender's request.
    Matched,
    /// The receiver is ready for the bytes of a message that was only announced.
    Clear,
    /// Those bytes, as far as the network's load goes.
    Bulk,
}

/// Everything about a message but its bytes.
#[derive(Clone, Copy, IntoBytes, TryFromBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct Envelope {
    pub pattern: Pattern,
    /// When the first and last bytes arrive: [`Time::NEVER`] until a contended network knows.
    pub head: u64,
    pub tail: u64,
    pub order: u64,
    /// The sender's rank in the communicator, a channel's check, or a [`Service`].
    pub label: u32,
    /// The sender's request that waits for the receiver, or [`super::request::SENT`].
    pub request: RequestId,
    /// In a queue, the queue's; once matched, the receiver's request.
    pub link: u32,
    pub kind: Kind,
    /// Only announced: the bytes leave when a receive matches.
    pub rendezvous: bool,
    /// A receive has it, and waits for the last byte.
    pub matched: bool,
    padding: u8,
}

impl Envelope {
    #[inline(always)]
    pub fn new(kind: Kind, pattern: Pattern, label: u32, order: u64) -> Envelope {
        let unknown = Time::NEVER.picos();
        Envelope {
            pattern,
            head: unknown,
            tail: unknown,
            order,
            label,
            request: super::request::SENT,
            link: 0,
            kind,
            rendezvous: false,
            matched: false,
            padding: 0,
        }
    }

    #[inline(always)]
    pub fn head(&self) -> Time {
        Time::from_picos(self.head)
    }

    #[inline(always)]
    pub fn tail(&self) -> Time {
        Time::from_picos(self.tail)
    }

    pub fn service(&self) -> Service {
        Service::ALL[self.label as usize]
    }
}

pub(super) struct Message {
    pub envelope: Envelope,
    pub payload: Payload,
}

impl Queued for Message {
    #[inline(always)]
    fn pattern(&self) -> Pattern {
        self.envelope.pattern
    }

    #[inline(always)]
    fn link(&mut self) -> &mut u32 {
        &mut self.envelope.link
    }
}

/// A message's bytes. A few need no allocation.
pub struct Payload(Storage);

enum Storage {
    Inline(u8, [u8; INLINE_BYTES]),
    Heap(Box<[u8]>),
}

impl Payload {
    #[inline(always)]
    pub(super) fn filled(length: usize, fill: impl FnOnce(&mut [u8])) -> Payload {
        let mut payload = Payload(match length {
            ..=INLINE_BYTES => Storage::Inline(length as u8, [0; INLINE_BYTES]),
            _ => Storage::Heap(vec![0; length].into()),
        });
        fill(&mut payload);
        payload
    }

    pub(super) const EMPTY: Payload = Payload(Storage::Inline(0, [0; INLINE_BYTES]));

    /// Fills an empty payload where it lies, since moving it straight afterwards would stall.
    #[inline(always)]
    fn copy_from(&mut self, bytes: &[u8]) {
        match (&mut self.0, bytes.len()) {
            (Storage::Inline(length, room), short @ ..=INLINE_BYTES) => {
                *length = short as u8;
                match short {
                    4 => room[..4].copy_from_slice(bytes),
                    8 => room[..8].copy_from_slice(bytes),
                    _ => room[..short].copy_from_slice(bytes),
                }
            }
            (storage, _) => *storage = Storage::Heap(bytes.into()),
        }
    }
}

impl std::ops::Deref for Payload {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        match &self.0 {
            Storage::Inline(length, bytes) => &bytes[..usize::from(*length)],
            Storage::Heap(bytes) => bytes,
        }
    }
}

impl std::ops::DerefMut for Payload {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u8] {
        match &mut self.0 {
            Storage::Inline(length, bytes) => &mut bytes[..usize::from(*length)],
            Storage::Heap(bytes) => bytes,
        }
    }
}

/// Bytes being sent. Borrowed ones are copied only if the message has to wait.
pub(super) enum Outgoing<'a> {
    Borrowed(&'a [u8]),
    Owned(Payload),
}

impl Outgoing<'_> {
    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        match self {
            Outgoing::Borrowed(bytes) => bytes,
            Outgoing::Owned(payload) => payload,
        }
    }

    #[inline(always)]
    pub fn move_into(self, payload: &mut Payload) {
        match self {
            Outgoing::Borrowed(bytes) => payload.copy_from(bytes),
            Outgoing::Owned(owned) => *payload = owned,
        }
    }
}

/// The first byte of a record between native processes. A contended network has its own.
pub(super) mod record {
    pub const MESSAGE: u8 = 0;
    pub const CONTRIBUTION: u8 = 1;
    pub const TRACE: u8 = 2;
}
