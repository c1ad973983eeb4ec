use crate::Time;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// An event whose order is total and starts with its time, as (time, source, sequence) does.
pub trait Event: Ord {
    fn time(&self) -> Time;
}

/// A priority queue of events that refuses to let time go back.
///
/// Events mostly come in order. Those wait in a plain queue, and only the rest pay for a heap.
pub struct EventQueue<E> {
    in_order: VecDeque<E>,
    out_of_order: BinaryHeap<Reverse<E>>,
    now: Time,
}

impl<E: Event> Default for EventQueue<E> {
    fn default() -> Self {
        EventQueue {
            in_order: VecDeque::new(),
            out_of_order: BinaryHeap::new(),
            now: Time::ZERO,
        }
    }
}

impl<E: Event> EventQueue<E> {
    /// The time of the event that was taken last.
    pub fn now(&self) -> Time {
        self.now
    }

    /// # Panics
    /// If the event is in the past, which only a bug in the model can cause.
    #[inline]
    pub fn push(&mut self, event: E) {
        let (time, now) = (event.time(), self.now);
        assert!(
            time >= now,
            "an event for {time:?} was scheduled at {now:?}"
        );
        if self.in_order.back().is_none_or(|last| *last <= event) {
            self.in_order.push_back(event);
        } else {
            self.out_of_order.push(Reverse(event));
        }
    }

    #[inline]
    fn heap_is_first(&self) -> bool {
        let first = self.out_of_order.peek();
        first.is_some_and(|heap| self.in_order.front().is_none_or(|plain| heap.0 < *plain))
    }

    #[inline]
    pub fn peek(&self) -> Option<&E> {
        if self.heap_is_first() {
            self.out_of_order.peek().map(|first| &first.0)
        } else {
            self.in_order.front()
        }
    }

    /// The time of the first event, or [`Time::NEVER`].
    #[inline]
    pub fn next_time(&self) -> Time {
        self.peek().map_or(Time::NEVER, E::time)
    }

    /// Takes the first event if it is earlier than `limit`.
    #[inline]
    pub fn pop_before(&mut self, limit: Time) -> Option<E> {
        let time = self.next_time();
        if time >= limit {
            return None;
        }
        self.now = time;
        self.pop_ahead()
    }

    /// Takes the first event before its time: earlier ones may still be added.
    #[inline]
    pub fn pop_ahead(&mut self) -> Option<E> {
        if self.heap_is_first() {
            self.out_of_order.pop().map(|first| first.0)
        } else {
            self.in_order.pop_front()
        }
    }

    pub fn len(&self) -> usize {
        self.in_order.len() + self.out_of_order.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Event for u64 {
        fn time(&self) -> Time {
            Time::from_picos(*self)
        }
    }

    #[test]
    fn events_leave_in_order_and_only_before_the_limit() {
        let mut queue = EventQueue::default();
        [5u64, 9, 2, 7, 12, 1]
            .into_iter()
            .for_each(|event| queue.push(event));
        let taken: Vec<_> = std::iter::from_fn(|| queue.pop_before(Time::from_picos(9))).collect();
        assert_eq!(taken, [1, 2, 5, 7]);
        assert_eq!(queue.next_time(), Time::from_picos(9));
    }

    #[test]
    #[should_panic(expected = "was scheduled at")]
    fn time_never_goes_back() {
        let mut queue = EventQueue::default();
        queue.push(5u64);
        queue.pop_before(Time::NEVER);
        queue.push(4);
    }
}
