//! Keeps a flood of messages that wait for their time on disk.
//!
//! A sender whose clock stands still has all its messages in flight at once, and none can be taken
//! until it moves on, so pacing cannot help. But they are in order: only the first of those from one
//! rank to another needs to be in the event queue.

use crate::Engine;
use crate::disk::{Disk, Parcel};
use crate::message::take;
use crate::message::{Envelope, MessageId, Outgoing};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use xsim_base::{LocalRank, WorldRank};
use zerocopy::IntoBytes;

const CHUNK_BYTES: usize = 128 << 10;

/// By the receiver and the sender.
pub(crate) type Backlogs = FxHashMap<(LocalRank, WorldRank), Backlog>;

/// Messages of one pair of ranks. Each is its envelope, its length and its bytes.
pub(crate) struct Backlog {
    /// The one in the event queue.
    first: MessageId,
    /// When the last arrives, and its order.
    last: (u64, u64),
    reading: Vec<u8>,
    read: usize,
    stored: VecDeque<Parcel>,
    writing: Vec<u8>,
}

impl Backlog {
    fn new(first: MessageId, last: (u64, u64)) -> Backlog {
        Backlog {
            first,
            last,
            reading: Vec::new(),
            read: 0,
            stored: VecDeque::new(),
            writing: Vec::new(),
        }
    }

    fn push(&mut self, envelope: &Envelope, bytes: &[u8], disk: &mut Disk) {
        self.last = (envelope.head, envelope.order);
        for part in [envelope.as_bytes(), bytes.len().as_bytes(), bytes] {
            self.writing.extend_from_slice(part);
        }
        if self.writing.len() >= CHUNK_BYTES
            && let Some(parcel) = disk.put(&self.writing)
        {
            self.stored.push_back(parcel);
            self.writing = Vec::new();
        }
    }

    fn pop(&mut self, disk: &mut Disk) -> Option<(Envelope, &[u8])> {
        if self.read == self.reading.len() {
            self.read = 0;
            self.reading = match self.stored.pop_front() {
                Some(parcel) => disk.take(parcel),
                None => std::mem::take(&mut self.writing),
            };
        }
        let unread = Some(&self.reading[self.read..]).filter(|unread| !unread.is_empty())?;
        let (envelope, rest) = take::<Envelope>(unread);
        let (length, rest) = take::<usize>(rest);
        self.read += unread.len() - rest.len() + length;
        Some((envelope, &rest[..length]))
    }
}

impl Engine {
    /// Holds a message for its time, behind the others of its pair if they have a backlog.
    #[inline(never)]
    pub(crate) fn hold_in_flood(&mut self, local: LocalRank, envelope: Envelope, bytes: Outgoing) {
        let (pair, place) = (
            (local, envelope.pattern.source),
            (envelope.head, envelope.order),
        );
        // A rank's activities and handlers have clocks of their own, so theirs may come out of order.
        let backlog = self.backlogs.get_mut(&pair);
        if let Some(backlog) = backlog.filter(|backlog| backlog.last < place) {
            self.pacing.count_kept(bytes.bytes().len());
            return backlog.push(&envelope, bytes.bytes(), &mut self.disk);
        }
        let message = self.keep(envelope, bytes);
        self.hold(local, message);
        if self.pacing.is_flooded()
            && let Entry::Vacant(entry) = self.backlogs.entry(pair)
        {
            entry.insert(Backlog::new(message, place));
        }
    }

    /// `taken` has left the event queue. If it led a backlog, the next message takes its place.
    #[inline(never)]
    pub(crate) fn draw_from_backlog(
        &mut self,
        local: LocalRank,
        source: WorldRank,
        taken: MessageId,
    ) {
        let mut backlog = match self.backlogs.entry((local, source)) {
            Entry::Occupied(entry) if entry.get().first == taken => entry.remove(),
            _ => return,
        };
        if let Some((envelope, bytes)) = backlog.pop(&mut self.disk) {
            self.pacing.count_released(bytes.len());
            backlog.first = self.keep(envelope, Outgoing::Borrowed(bytes));
            self.hold(local, backlog.first);
            self.backlogs.insert((local, source), backlog);
        }
    }
}
