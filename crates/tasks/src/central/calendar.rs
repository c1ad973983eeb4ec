//! The running tasks, by when they end.
//!
//! A heap of millions misses the cache on most of its levels. A calendar appends each entry to the
//! list of its day, and sorts a day, which fits the cache, when that day comes.

use std::cmp::Reverse;
use xsim_pdes::{Event, EventQueue, Time};

const ENTRIES_A_DAY: u64 = 64;
/// With more lists, each append misses the cache and the TLB.
const MOST_DAYS: u64 = 1 << 9;
/// A full list grows by this part of its length; doubling would waste bytes for every core.
const GROWTH_DIVISOR: usize = 8;

/// Twelve bytes, which is all that a running task takes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, packed(4))]
pub(super) struct Completion {
    /// When the dispatcher hears of it.
    pub known: Time,
    /// As `Machine::pack` gives them.
    pub cores: u32,
}

impl Event for Completion {
    fn time(&self) -> Time {
        self.known
    }
}

pub(super) struct Calendar {
    /// A ring that holds the days after today.
    days: Vec<Vec<Completion>>,
    in_days: usize,
    /// A day is two to this power picoseconds long.
    shift: u32,
    today: u64,
    /// What is left of today's list, latest first.
    sorted: Vec<Completion>,
    /// Entries that came too late for today's list, or lie beyond the ring.
    others: EventQueue<Completion>,
}

impl Calendar {
    /// It is fastest for about `entries` that lie at most `span` ahead, and right for any.
    pub(super) fn new(span: Time, entries: u64) -> Calendar {
        let days = (entries / ENTRIES_A_DAY).next_power_of_two().min(MOST_DAYS);
        Calendar {
            days: vec![Vec::new(); days as usize],
            in_days: 0,
            shift: (span.picos() / days)
                .checked_ilog2()
                .map_or(0, |log| (log + 1).min(u64::BITS - 1)),
            today: 0,
            sorted: Vec::new(),
            others: EventQueue::default(),
        }
    }

    fn list(&mut self, day: u64) -> &mut Vec<Completion> {
        let last = self.days.len() - 1;
        &mut self.days[day as usize & last]
    }

    #[inline]
    pub(super) fn push(&mut self, entry: Completion) {
        let day = entry.time().picos() >> self.shift;
        if day <= self.today || day - self.today > self.days.len() as u64 {
            return self.others.push(entry);
        }
        self.in_days += 1;
        let list = self.list(day);
        if list.len() == list.capacity() {
            list.reserve_exact(list.len() / GROWTH_DIVISOR + ENTRIES_A_DAY as usize);
        }
        list.push(entry);
    }

    /// Moves on to the next day that has entries, but not past the day of `limit`.
    #[inline]
    fn turn_pages(&mut self, limit: Time) {
        let last_day = limit.picos() >> self.shift;
        while self.sorted.is_empty() && self.today < last_day {
            self.today = if self.in_days == 0 {
                last_day
            } else {
                self.today + 1
            };
            self.sorted = std::mem::take(self.list(self.today));
            self.in_days -= self.sorted.len();
            let key = |entry: &Completion| {
                u128::from(entry.time().picos()) << u32::BITS | u128::from(entry.cores)
            };
            self.sorted
                .sort_unstable_by_key(|entry| Reverse(key(entry)));
        }
    }

    /// The time of the first entry. There must be one.
    pub(super) fn next_time(&mut self) -> Time {
        let other = self.others.next_time();
        self.turn_pages(other);
        self.sorted
            .last()
            .map_or(other, |first| first.time().min(other))
    }

    /// Takes the first entry unless it is later than `limit`.
    #[inline]
    pub(super) fn pop_until(&mut self, limit: Time) -> Option<Completion> {
        self.turn_pages(limit);
        match self.sorted.last() {
            Some(first) if self.others.peek().is_none_or(|other| first < other) => {
                self.sorted.pop_if(|first| first.time() <= limit)
            }
            _ => self
                .others
                .pop_before(limit.saturating_add(Time::PICOSECOND)),
        }
    }
}
