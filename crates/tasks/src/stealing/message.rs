//! The events of work stealing, and the records that carry them between processes.

use super::ending::Report;
use serde::{Deserialize, Serialize};
use xsim_pdes::{Event, Link, Time};

/// The kinds of event, in the order in which those of one instant are handled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Kind {
    /// Stolen tasks, or none, reach the thief.
    Delivery,
    /// A node's plan ends, a core of it becomes free, or its poll interval is over.
    Alarm,
    /// A thief has the loads of all its neighbours.
    Decision,
    /// A thief's question reaches a neighbour.
    Question,
    /// A thief's request for tasks reaches the fullest neighbour.
    Request,
}

impl Kind {
    pub(super) const ALL: [Kind; 5] = [
        Kind::Delivery,
        Kind::Alarm,
        Kind::Decision,
        Kind::Question,
        Kind::Request,
    ];
}

/// Events of one kind and one instant go by their sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Message {
    pub time: Time,
    pub from: u32,
    pub to: u32,
}

impl Event for Message {
    fn time(&self) -> Time {
        self.time
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Record {
    Event {
        kind: Kind,
        from: u32,
        to: u32,
    },
    /// The answer to a question. It needs no event, because the thief's decision waits for it.
    Load {
        from: u32,
        to: u32,
        waiting: u64,
    },
    /// What the thief's next delivery brings.
    Tasks {
        to: u32,
        first: u64,
        end: u64,
    },
    Report(Report),
}

/// More than the largest record needs.
const RECORD_BYTES: usize = 64;

impl Record {
    pub(super) fn post(&self, process: usize, time: Time, link: &mut Link) {
        let mut buffer = [0; RECORD_BYTES];
        let bytes = postcard::to_slice(self, &mut buffer).expect("a record fits its buffer");
        link.post(process, time, &[bytes]);
    }

    pub(super) fn read(bytes: &[u8]) -> Record {
        postcard::from_bytes(bytes).expect("a peer sends whole records")
    }
}
