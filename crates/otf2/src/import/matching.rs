//! Pairs sends with receives. What has no partner is dropped, or a replay would wait for ever.

use super::losses::Losses;
use super::trace::{Action, Lane, Message, Trace};
use std::collections::{HashMap, VecDeque};

/// For each receiver and lane, the steps that send on it, with their bytes.
pub fn sends(trace: &Trace) -> Vec<HashMap<Lane, VecDeque<(usize, u64)>>> {
    let mut sends = vec![HashMap::<_, VecDeque<_>>::new(); trace.ranks.len()];
    for (sender, rank) in (0..).zip(&trace.ranks) {
        for (place, step) in rank.steps.iter().enumerate() {
            if let Action::Send(message) = step.action {
                let lane = sends[message.peer as usize].entry(message.lane_from(sender));
                lane.or_default().push_back((place, message.bytes));
            }
        }
    }
    sends
}

/// Gives each receive the length of its message.
pub fn match_messages(trace: &mut Trace, losses: &mut Losses) {
    for (receiver, mut lanes) in sends(trace).into_iter().enumerate() {
        for step in &mut trace.ranks[receiver].steps {
            let Action::Receive(Some(message)) = step.action else {
                continue;
            };
            let lane = lanes.get_mut(&message.lane_from(message.peer));
            step.action = match lane.and_then(VecDeque::pop_front) {
                Some((_, bytes)) => Action::Receive(Some(Message { bytes, ..message })),
                None => {
                    losses.unmatched += 1;
                    Action::Nothing
                }
            };
        }
        for (lane, unreceived) in lanes {
            for (place, _) in unreceived {
                trace.ranks[lane.sender as usize].steps[place].action = Action::Nothing;
                losses.unmatched += 1;
            }
        }
    }
}
