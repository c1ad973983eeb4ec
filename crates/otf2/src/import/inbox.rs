//! The messages that have reached a rank in a rehearsal, and who may take them.

use super::trace::{Action, Lane, Rank};
use std::collections::{HashMap, VecDeque};

#[derive(Default)]
struct Stock {
    arrived: u64,
    /// How many more will be sent than recorded receives ask for.
    spare: i64,
}

pub struct Inbox {
    lanes: HashMap<Lane, Stock>,
    /// The lane of each message that may be spare, oldest first.
    order: VecDeque<Lane>,
    /// How many more receives name no sender than there are spare messages.
    empty_receives: i64,
}

impl Inbox {
    /// `sends` counts all that will come on each lane.
    pub fn new(sends: impl Iterator<Item = (Lane, usize)>, rank: &Rank) -> Inbox {
        let stock = |count| Stock {
            arrived: 0,
            spare: count as i64,
        };
        let mut lanes: HashMap<_, _> = sends.map(|(lane, count)| (lane, stock(count))).collect();
        let mut unknown = 0;
        for step in &rank.steps {
            match step.action {
                Action::Receive(Some(it)) => {
                    lanes.entry(it.lane_from(it.peer)).or_default().spare -= 1
                }
                Action::Receive(None) => unknown += 1,
                _ => {}
            }
        }
        for stock in lanes.values_mut() {
            // Receives whose sends the trace lacks wait for nothing.
            stock.arrived = stock.spare.min(0).unsigned_abs();
            unknown -= stock.spare.max(0);
        }
        Inbox {
            lanes,
            order: VecDeque::new(),
            empty_receives: unknown,
        }
    }

    pub fn put(&mut self, lane: Lane) {
        let stock = self.lanes.entry(lane).or_default();
        stock.arrived += 1;
        self.order.extend((stock.spare > 0).then_some(lane));
    }

    pub fn take(&mut self, lane: Lane) -> bool {
        let stock = self.lanes.get_mut(&lane).filter(|stock| stock.arrived > 0);
        stock.map(|stock| stock.arrived -= 1).is_some()
    }

    pub fn take_spare(&mut self) -> Option<Lane> {
        loop {
            let lane = self.order.pop_front()?;
            let stock = self.lanes.get_mut(&lane)?;
            if stock.spare > 0 && stock.arrived > 0 {
                (stock.spare, stock.arrived) = (stock.spare - 1, stock.arrived - 1);
                return Some(lane);
            }
        }
    }

    /// Lets a receive have no message, if there are not enough for all.
    pub fn go_without(&mut self) -> bool {
        self.empty_receives -= 1;
        self.empty_receives >= 0
    }
}
