//! A message, in memory and on the way to another native process.

use crate::queue::{Pattern, Queued};
use std::num::NonZero;
use xsim_base::CommRank;
use xsim_binding::Call;
use xsim_pdes::Time;
use xsim_rank::hollow;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, TryFromBytes};

pub(crate) type MessageId = u32;
pub(crate) const NO_MESSAGE: MessageId = u32::MAX;

pub type RequestId = u32;
/// Stands for every send that is complete as soon as it starts, which nearly all are.
pub const SENT: RequestId = 0;

const INLINE_BYTES: usize = 22;

/// What the ranks in a collective must agree on.
#[derive(
    Clone,
    Copy,
    PartialEq,
    Eq,
    IntoBytes,
    FromBytes,
    Immutable,
    serde::Serialize,
    serde::Deserialize,
)]
#[repr(transparent)]
pub(crate) struct Check(u32);

impl Check {
    #[inline(always)]
    pub fn new(call: Call, detail: u16) -> Check {
        Check((call as u32) << 16 | u32::from(detail))
    }

    pub fn call(self) -> Call {
        Call::ALL[(self.0 >> 16) as usize]
    }
}

#[derive(Clone, Copy, IntoBytes, TryFromBytes, Immutable)]
#[repr(u32)]
pub(crate) enum Kind {
    /// From one of the application's sends.
    PointToPoint { sender: CommRank },
    /// Between activities. Never meets a wildcard, so never waits for its time.
    Channel { check: Check },
    /// For the handler of the service with this number.
    Active { service: u32 },
    /// A receive has matched the message of this request.
    Matched { send: RequestId },
    /// The receiver is ready for the bytes of this message of its own, which was only announced.
    Clear { announced: MessageId },
    /// Those bytes, as far as the network's load goes.
    Bulk { announced: MessageId },
    /// For the file system, which ends this request.
    FileRequest { send: RequestId },
}

/// Everything about a message but its bytes.
#[derive(Clone, Copy, IntoBytes, TryFromBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Envelope {
    pub kind: Kind,
    pub pattern: Pattern,
    /// When the first and last bytes arrive: [`Time::NEVER`] until a contended network knows.
    pub head: u64,
    pub tail: u64,
    pub order: u64,
    /// The sender's request that waits for the receiver, or [`SENT`].
    pub send: RequestId,
    /// Only announced: the bytes leave when a receive matches.
    pub rendezvous: bool,
    padding: [u8; 3],
}

impl Envelope {
    #[inline(always)]
    pub fn new(kind: Kind, pattern: Pattern, order: u64) -> Envelope {
        let unknown = Time::NEVER.picos();
        Envelope {
            pattern,
            head: unknown,
            tail: unknown,
            order,
            kind,
            send: SENT,
            rendezvous: false,
            padding: [0; 3],
        }
    }

    #[inline(always)]
    pub fn is_point_to_point(&self) -> bool {
        matches!(self.kind, Kind::PointToPoint { .. })
    }

    #[inline(always)]
    pub fn is_active(&self) -> bool {
        matches!(self.kind, Kind::Active { .. })
    }

    #[inline(always)]
    pub fn head(&self) -> Time {
        Time::from_picos(self.head)
    }

    #[inline(always)]
    pub fn tail(&self) -> Time {
        Time::from_picos(self.tail)
    }
}

/// What a search of a queue reads comes first, to share a cache line.
#[repr(C)]
pub(crate) struct Message {
    queue_link: u32,
    /// The receive that has matched it, which may still wait for the last byte.
    pub receive: Option<NonZero<RequestId>>,
    pub envelope: Envelope,
    pub payload: Payload,
}

impl Message {
    #[inline(always)]
    pub fn without_bytes(envelope: Envelope) -> Message {
        Message {
            envelope,
            payload: Payload::EMPTY,
            queue_link: 0,
            receive: None,
        }
    }
}

impl Queued for Message {
    #[inline(always)]
    fn pattern(&self) -> Pattern {
        self.envelope.pattern
    }

    #[inline(always)]
    fn link(&mut self) -> &mut u32 {
        &mut self.queue_link
    }
}

/// A message's bytes. A few need no allocation.
pub struct Payload(Storage);

enum Storage {
    Inline(u8, [u8; INLINE_BYTES]),
    Heap(Box<[u8]>),
    Hollow(&'static [u8]),
}

impl Payload {
    #[inline(always)]
    pub(crate) fn filled(length: usize, fill: impl FnOnce(&mut [u8])) -> Payload {
        let mut payload = Payload(match length {
            ..=INLINE_BYTES => Storage::Inline(length as u8, [0; INLINE_BYTES]),
            _ => Storage::Heap(vec![0; length].into()),
        });
        fill(&mut payload);
        payload
    }

    pub(crate) fn hollow(length: usize) -> Payload {
        Payload(Storage::Hollow(hollow::bytes(length)))
    }

    const EMPTY: Payload = Payload(Storage::Inline(0, [0; INLINE_BYTES]));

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
            (_, length) if hollow::are_hollow(bytes) => *self = Payload::hollow(length),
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
            Storage::Hollow(bytes) => bytes,
        }
    }
}

impl std::ops::DerefMut for Payload {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u8] {
        if let Storage::Hollow(bytes) = self.0 {
            *self = Payload::filled(bytes.len(), |_| {});
        }
        match &mut self.0 {
            Storage::Inline(length, bytes) => &mut bytes[..usize::from(*length)],
            Storage::Heap(bytes) => bytes,
            Storage::Hollow(_) => unreachable!("it has just been given bytes"),
        }
    }
}

/// Bytes being sent. Borrowed ones are copied only if the message has to wait.
pub(crate) enum Outgoing<'a> {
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
pub(crate) mod record {
    pub const MESSAGE: u8 = 0;
    pub const CONTRIBUTION: u8 = 1;
    pub const OBSERVATIONS: u8 = 2;
    pub const CAUSE: u8 = 3;
    /// A message with its length in place of its bytes.
    pub const HOLLOW_MESSAGE: u8 = 4;
}

/// Reads the next field of a record.
#[inline(always)]
pub(crate) fn take<T: TryFromBytes>(bytes: &[u8]) -> (T, &[u8]) {
    T::try_read_from_prefix(bytes).unwrap_or_else(|_| panic!("a record was cut short"))
}
