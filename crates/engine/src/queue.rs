//! A rank's unmatched messages or receives, oldest first.
//!
//! Usually the match is at or near the front, and a list threaded through the entries is the
//! fastest and smallest way. A queue whose search runs long becomes an index until it is empty.

use crate::table::Table;
use std::collections::BTreeMap;
use xsim_base::WorldRank;
use zerocopy::{FromBytes, Immutable, IntoBytes};

const END: u32 = u32::MAX;
const LONGEST_SCAN: usize = 32;

/// Which messages a receive takes. A message's own pattern has no wildcards.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, IntoBytes, FromBytes, Immutable,
)]
#[repr(C)]
pub struct Pattern {
    pub context: u64,
    pub source: WorldRank,
    pub tag: u32,
}

/// Which fields of a pattern are wildcards, as a set of these two bits.
type Shape = u8;
const WILD_SOURCE: Shape = 1;
const WILD_TAG: Shape = 2;
const SHAPES: [Shape; 4] = [0, WILD_SOURCE, WILD_TAG, WILD_SOURCE | WILD_TAG];

impl Pattern {
    pub const ANY_TAG: u32 = u32::MAX;

    #[inline(always)]
    pub(crate) fn takes(self, message: Pattern) -> bool {
        (self.source == message.source || self.source == WorldRank::ANY)
            && (self.tag == message.tag || self.tag == Pattern::ANY_TAG)
            && self.context == message.context
    }

    fn shape(self) -> Shape {
        Shape::from(self.source == WorldRank::ANY) * WILD_SOURCE
            + Shape::from(self.tag == Pattern::ANY_TAG) * WILD_TAG
    }

    fn widened(self, shape: Shape) -> Pattern {
        let has = |wild| shape & wild != 0;
        Pattern {
            source: if has(WILD_SOURCE) {
                WorldRank::ANY
            } else {
                self.source
            },
            tag: if has(WILD_TAG) {
                Pattern::ANY_TAG
            } else {
                self.tag
            },
            ..self
        }
    }
}

pub(crate) trait Queued {
    fn pattern(&self) -> Pattern;
    /// A word of the entry that is the queue's alone, by which it keeps its order.
    fn link(&mut self) -> &mut u32;
}

/// Entries are ids in a table that the caller passes in.
pub(crate) enum Queue {
    List { first: u32, last: u32 },
    Index(Box<Index>),
}

/// Files each entry under its pattern widened to each of `shapes`. Tickets give the order.
pub(crate) struct Index {
    entries: BTreeMap<(Pattern, u32), u32>,
    shapes: Vec<Shape>,
    next_ticket: u32,
}

impl Index {
    fn push(&mut self, id: u32, entry: &mut impl Queued) {
        *entry.link() = self.next_ticket;
        for &shape in &self.shapes {
            self.entries
                .insert((entry.pattern().widened(shape), self.next_ticket), id);
        }
        self.next_ticket += 1;
    }

    /// The ticket and id of the oldest entry filed under `key`.
    fn oldest(&self, key: Pattern) -> Option<(u32, u32)> {
        let (&(pattern, ticket), &id) = self.entries.range((key, 0)..).next()?;
        (pattern == key).then_some((ticket, id))
    }
}

/// Where a search found an entry. Valid until the queue changes.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub id: u32,
    previous: u32,
}

struct TooLong;

impl Default for Queue {
    fn default() -> Queue {
        Queue::List {
            first: END,
            last: END,
        }
    }
}

impl Queue {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        matches!(self, Queue::List { first: END, .. })
    }

    #[inline(always)]
    pub fn push<T: Queued>(&mut self, table: &mut Table<T>, id: u32) {
        match self {
            Queue::List { first, last } => {
                *table[id].link() = END;
                match std::mem::replace(last, id) {
                    END => *first = id,
                    previous => *table[previous].link() = id,
                }
            }
            Queue::Index(index) => {
                index.push(id, &mut table[id]);
                if index.next_ticket == u32::MAX {
                    self.reindex(table, None);
                }
            }
        }
    }

    #[inline(always)]
    fn scan<T: Queued>(
        &self,
        table: &mut Table<T>,
        wanted: impl Fn(u32, Pattern) -> bool,
    ) -> Result<Option<Place>, TooLong> {
        let &Queue::List { first, .. } = self else {
            return Err(TooLong);
        };
        let mut place = Place {
            id: first,
            previous: END,
        };
        for _ in 0..LONGEST_SCAN {
            if place.id == END {
                return Ok(None);
            }
            let entry = &mut table[place.id];
            if wanted(place.id, entry.pattern()) {
                return Ok(Some(place));
            }
            place = Place {
                id: *entry.link(),
                previous: place.id,
            };
        }
        Err(TooLong)
    }

    /// In a queue of messages, the oldest that `receive` takes.
    #[inline(always)]
    pub fn find_message<T: Queued>(
        &mut self,
        table: &mut Table<T>,
        receive: Pattern,
    ) -> Option<Place> {
        match self.scan(table, |_, message| receive.takes(message)) {
            Ok(found) => found,
            Err(TooLong) => self.look_up(table, receive.shape(), &[receive]),
        }
    }

    /// In a queue of receives, the oldest that takes `message`.
    #[inline(always)]
    pub fn find_receive<T: Queued>(
        &mut self,
        table: &mut Table<T>,
        message: Pattern,
    ) -> Option<Place> {
        match self.scan(table, |_, receive| receive.takes(message)) {
            Ok(found) => found,
            Err(TooLong) => self.look_up(table, 0, &SHAPES.map(|shape| message.widened(shape))),
        }
    }

    /// The place of an entry that is in the queue.
    pub fn place_of<T: Queued>(&mut self, table: &mut Table<T>, id: u32) -> Place {
        self.scan(table, |entry, _| entry == id)
            .ok()
            .flatten()
            .unwrap_or_else(|| {
                self.index_by(table, 0);
                Place { id, previous: END }
            })
    }

    #[inline(never)]
    fn look_up<T: Queued>(
        &mut self,
        table: &mut Table<T>,
        shape: Shape,
        keys: &[Pattern],
    ) -> Option<Place> {
        let index = self.index_by(table, shape);
        let (_, id) = keys.iter().filter_map(|&key| index.oldest(key)).min()?;
        Some(Place { id, previous: END })
    }

    fn index_by<T: Queued>(&mut self, table: &mut Table<T>, shape: Shape) -> &Index {
        if !matches!(self, Queue::Index(index) if index.shapes.contains(&shape)) {
            self.reindex(table, Some(shape));
        }
        let Queue::Index(index) = self else {
            unreachable!("the queue was just indexed")
        };
        index
    }

    #[cold]
    fn reindex<T: Queued>(&mut self, table: &mut Table<T>, another_shape: Option<Shape>) {
        let mut shapes = Vec::from_iter(another_shape);
        if let Queue::Index(old) = self {
            shapes.extend(&old.shapes);
        }
        let mut index = Index {
            entries: BTreeMap::new(),
            shapes,
            next_ticket: 0,
        };
        for id in self.drain(table) {
            index.push(id, &mut table[id]);
        }
        *self = Queue::Index(Box::new(index));
    }

    #[inline(always)]
    pub fn remove<T: Queued>(&mut self, table: &mut Table<T>, Place { id, previous }: Place) {
        let entry = &mut table[id];
        let (pattern, link) = (entry.pattern(), *entry.link());
        match self {
            Queue::List { first, last } => {
                match previous {
                    END => *first = link,
                    _ => *table[previous].link() = link,
                }
                if link == END {
                    *last = previous;
                }
            }
            Queue::Index(_) => self.remove_from_index(pattern, link),
        }
    }

    #[inline(never)]
    fn remove_from_index(&mut self, pattern: Pattern, ticket: u32) {
        if let Queue::Index(index) = self {
            for &shape in &index.shapes {
                index.entries.remove(&(pattern.widened(shape), ticket));
            }
            if index.entries.is_empty() {
                *self = Queue::default();
            }
        }
    }

    /// Empties the queue, and returns its entries in order.
    pub fn drain<T: Queued>(&mut self, table: &mut Table<T>) -> Vec<u32> {
        match std::mem::take(self) {
            Queue::List { first, .. } => {
                let listed = |id: u32| Some(id).filter(|&id| id != END);
                std::iter::successors(listed(first), |&id| listed(*table[id].link())).collect()
            }
            Queue::Index(index) => {
                let mut entries =
                    Vec::from_iter(index.entries.iter().map(|(key, &id)| (key.1, id)));
                entries.sort_unstable();
                entries.dedup();
                entries.into_iter().map(|(_, id)| id).collect()
            }
        }
    }
}

#[cfg(test)]
mod tests;
