//! A calendar queue that hands out a day's events place by place.
//!
//! A day is one lookahead long. Its events are appended, unsorted, to lanes of neighbouring places,
//! and a lane is sorted once, when it is small enough to stay in the cache.

use std::collections::BTreeMap;
use strength_reduce::StrengthReducedU64;

/// The days that have a slot of their own. Later ones wait in a tree.
const DAYS: usize = 1024;
const LANE_BITS: u32 = u128::BITS.ilog2();
const LEAST_LANE_SHIFT: u32 = 4;
/// Lanes grow by whole chunks, which are reused, so that memory follows the events that wait.
const CHUNK: usize = 64;
/// Up to this many events are sorted by insertion.
const FEW: usize = 16;
const TIME_BITS: u32 = 16;
const NEVER: u64 = u64::MAX;

pub(crate) trait Entry: Copy + Default {
    type Tie: Ord;
    fn time(&self) -> u64;
    fn place(&self) -> u32;
    /// Orders the events of one place and time.
    fn tie(&self) -> Self::Tie;
}

#[derive(Default)]
struct Lane<E> {
    open: Vec<E>,
    full: Vec<Vec<E>>,
}

struct Day<E> {
    earliest: u64,
    occupied: u128,
    lanes: Vec<Lane<E>>,
}

pub(crate) struct Calendar<E> {
    day_length: StrengthReducedU64,
    lane_shift: u32,
    lanes: usize,
    today: u64,
    days: Box<[Day<E>; DAYS]>,
    occupied_days: [u64; DAYS / 64],
    /// The earliest time and the events of each day beyond the slots.
    later: BTreeMap<u64, (u64, Vec<E>)>,
    earliest: u64,
    spare_chunks: Vec<Vec<E>>,
    bin_ends: Vec<u32>,
}

/// The lanes whose bits are set.
pub(crate) fn each_lane(mut lanes: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = lanes.trailing_zeros() as usize;
        lanes &= lanes.checked_sub(1)?;
        Some(lane)
    })
}

impl<E: Entry> Calendar<E> {
    pub fn new(day_length: u64, places: u32) -> Calendar<E> {
        let place_bits = u64::from(places).next_power_of_two().ilog2();
        let lane_shift = place_bits.saturating_sub(LANE_BITS).max(LEAST_LANE_SHIFT);
        Calendar {
            day_length: StrengthReducedU64::new(day_length),
            lane_shift,
            lanes: places.div_ceil(1 << lane_shift) as usize,
            today: 0,
            days: Box::new(std::array::from_fn(|_| Day {
                earliest: NEVER,
                occupied: 0,
                lanes: Vec::new(),
            })),
            occupied_days: [0; DAYS / 64],
            later: BTreeMap::new(),
            earliest: NEVER,
            spare_chunks: Vec::new(),
            bin_ends: Vec::new(),
        }
    }

    /// The time of the first event, or `u64::MAX`.
    #[inline]
    pub fn earliest(&self) -> u64 {
        self.earliest
    }

    /// How many events wait. It takes a walk through them all.
    pub fn count(&self) -> u64 {
        let lanes = self.days.iter().flat_map(|day| &day.lanes);
        let near = lanes.map(|lane| lane.open.len() + lane.full.len() * CHUNK);
        let far = self.later.values().map(|(_, events)| events.len());
        near.chain(far).sum::<usize>() as u64
    }

    #[inline]
    pub fn push(&mut self, event: E) {
        let (time, number) = (event.time(), event.time() / self.day_length);
        self.earliest = self.earliest.min(time);
        if number.wrapping_sub(self.today) >= DAYS as u64 {
            return self.push_later(number, event);
        }
        let (slot, lane) = (number as usize % DAYS, event.place() >> self.lane_shift);
        let day = &mut self.days[slot];
        day.earliest = day.earliest.min(time);
        match day.lanes.get_mut(lane as usize) {
            Some(lane) if lane.open.len() < lane.open.capacity() => lane.open.push(event),
            _ => self.push_in_new_chunk(slot, lane as usize, event),
        }
    }

    #[inline(never)]
    fn push_in_new_chunk(&mut self, slot: usize, lane: usize, event: E) {
        let day = &mut self.days[slot];
        if day.lanes.is_empty() {
            day.lanes.resize_with(self.lanes, Lane::default);
        }
        day.occupied |= 1 << lane;
        self.occupied_days[slot / 64] |= 1 << (slot % 64);
        let mut chunk = (self.spare_chunks.pop()).unwrap_or_else(|| Vec::with_capacity(CHUNK));
        chunk.push(event);
        let lane = &mut day.lanes[lane];
        let filled = std::mem::replace(&mut lane.open, chunk);
        if !filled.is_empty() {
            lane.full.push(filled);
        }
    }

    #[cold]
    fn push_later(&mut self, number: u64, event: E) {
        assert!(number > self.today, "an event was scheduled in the past");
        let (earliest, events) = self.later.entry(number).or_insert((NEVER, Vec::new()));
        *earliest = event.time().min(*earliest);
        events.push(event);
    }

    /// Makes the day of `time` today. No event, present or to come, may be on an earlier day.
    #[inline]
    pub fn turn_to(&mut self, time: u64) {
        self.today = time / self.day_length;
        while let Some(first) = self.later.first_entry()
            && first.key() - self.today < DAYS as u64
        {
            let (_, events) = first.remove();
            events.into_iter().for_each(|event| self.push(event));
        }
    }

    /// Turns to the day of `time` and names its lanes. Take every one, then [`Calendar::close_day`].
    #[inline]
    pub fn open_day(&mut self, time: u64) -> u128 {
        self.turn_to(time);
        let slot = self.today as usize % DAYS;
        self.occupied_days[slot / 64] &= !(1 << (slot % 64));
        self.days[slot].earliest = NEVER;
        std::mem::take(&mut self.days[slot].occupied)
    }

    /// Removes today's events of `lane` that are earlier than `limit`, sorted by place and then time.
    pub fn take<'a>(&mut self, lane: usize, limit: u64, scratch: &'a mut Vec<E>) -> &'a mut [E] {
        let slot = self.today as usize % DAYS;
        let Some(taken) = self.days[slot].lanes.get_mut(lane) else {
            return &mut [];
        };
        let (open, mut full) = (
            std::mem::take(&mut taken.open),
            std::mem::take(&mut taken.full),
        );
        let count = open.len() + full.iter().map(Vec::len).sum::<usize>();
        if count == 0 {
            return &mut [];
        }
        if scratch.len() < count {
            scratch.resize(count, E::default());
        }
        let events = &mut scratch[..count];
        if count <= FEW {
            events.copy_from_slice(&open);
        } else {
            self.spread(full.iter().chain([&open]), events);
        }
        insertion_sort(events);
        for mut chunk in full.drain(..).chain([open]) {
            chunk.clear();
            self.spare_chunks.push(chunk);
        }
        self.days[slot].lanes[lane].full = full;
        let due = self.put_back_from(limit, events);
        &mut scratch[..due]
    }

    /// A counting sort into about one bin for each event, which leaves little for a second sort.
    fn spread<'a>(&mut self, chunks: impl Iterator<Item = &'a Vec<E>> + Clone, sorted: &mut [E])
    where
        E: 'a,
    {
        let (length, lane_shift) = (self.day_length.get(), self.lane_shift);
        let (start, scale) = (self.today * length, u64::MAX / length);
        let key_bits = lane_shift + TIME_BITS;
        let bin_bits = sorted.len().next_power_of_two().ilog2().min(key_bits);
        let bin = |event: &E| {
            let place = u64::from(event.place()) & ((1 << lane_shift) - 1);
            let time_of_day = ((event.time() - start) * scale) >> (u64::BITS - TIME_BITS);
            ((place << TIME_BITS | time_of_day) >> (key_bits - bin_bits)) as usize
        };
        self.bin_ends.clear();
        self.bin_ends.resize(1 << bin_bits, 0);
        let ends = &mut self.bin_ends[..];
        for chunk in chunks.clone() {
            chunk.iter().for_each(|event| ends[bin(event)] += 1);
        }
        let (mut total, mut fullest) = (0, 0);
        for end in ends.iter_mut() {
            fullest = fullest.max(*end);
            total += std::mem::replace(end, total);
        }
        for chunk in chunks {
            for event in chunk {
                let end = &mut ends[bin(event)];
                sorted[*end as usize] = *event;
                *end += 1;
            }
        }
        if fullest as usize > FEW {
            let mut first = 0;
            for &end in ends.iter() {
                let bin = &mut sorted[std::mem::replace(&mut first, end) as usize..end as usize];
                if bin.len() > FEW {
                    bin.sort_unstable_by_key(|event| (event.place(), event.time(), event.tie()));
                }
            }
        }
    }

    /// Keeps the events earlier than `limit` at the front, and returns their number.
    fn put_back_from(&mut self, limit: u64, events: &mut [E]) -> usize {
        if limit / self.day_length > self.today {
            return events.len();
        }
        let mut due = 0;
        for index in 0..events.len() {
            if events[index].time() < limit {
                events[due] = events[index];
                due += 1;
            } else {
                self.push(events[index]);
            }
        }
        due
    }

    #[inline]
    pub fn close_day(&mut self) {
        let (slot, words) = (self.today as usize % DAYS, self.occupied_days.len());
        let first_occupied = (0..=words).find_map(|turn| {
            let word = (slot / 64 + turn) % words;
            let past = if turn == 0 { slot % 64 } else { 0 };
            let bits = self.occupied_days[word] >> past << past;
            (bits != 0).then(|| word * 64 + bits.trailing_zeros() as usize)
        });
        self.earliest = match first_occupied {
            Some(slot) => self.days[slot].earliest,
            None => self.later.values().next().map_or(NEVER, |day| day.0),
        };
    }
}

#[inline]
fn insertion_sort<E: Entry>(events: &mut [E]) {
    let precedes = |a: &E, b: &E| {
        let key = |event: &E| u128::from(event.place()) << u64::BITS | u128::from(event.time());
        key(a) < key(b) || key(a) == key(b) && a.tie() < b.tie()
    };
    for next in 1..events.len() {
        if !precedes(&events[next], &events[next - 1]) {
            continue;
        }
        let (event, mut hole) = (events[next], next);
        loop {
            events[hole] = events[hole - 1];
            hole -= 1;
            if hole == 0 || !precedes(&event, &events[hole - 1]) {
                break;
            }
        }
        events[hole] = event;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::packet::Credit;
    use rand_xoshiro::rand_core::RngCore;

    #[test]
    fn each_place_gets_all_its_events_in_order() {
        let mut random = xsim_pdes::random_stream(1, 1);
        for (day_length, places, latest) in [(1, 3, 50), (70, 5000, 400), (9, 40, 1 << 20)] {
            let mut below = |bound: u64| random.next_u64() % bound;
            let mut event = |_| Credit {
                channel: below(4) as u32,
                ..Credit::alarm(below(latest), below(places) as u32)
            };
            let mut expected: Vec<_> = (0..20_000).map(&mut event).collect();
            let mut calendar = Calendar::new(day_length, places as u32);
            expected.iter().for_each(|&event| calendar.push(event));
            assert_eq!(calendar.count(), 20_000);

            let (mut taken, mut scratch) = (Vec::new(), Vec::new());
            while calendar.earliest() != NEVER {
                let now = calendar.earliest();
                let limit = now + 1 + below(2 * day_length);
                for lane in each_lane(calendar.open_day(now)) {
                    let events = calendar.take(lane, limit, &mut scratch);
                    assert!(events.iter().all(|e| (now..limit).contains(&e.time)));
                    taken.extend_from_slice(events);
                }
                calendar.close_day();
            }
            taken.sort_by_key(|event: &Credit| event.place);
            expected.sort_by_key(|event| (event.place, event.time, event.channel));
            assert_eq!(taken, expected);
        }
    }
}
