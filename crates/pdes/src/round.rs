//! One round of synchronisation, in ⌈lg p⌉ messages from each of p processes.
//!
//! In step k a process tells the one 2^k ahead of it all that it has heard. A least time may be heard
//! twice without harm. The same messages take each sender's count of records to their receiver, over
//! the steps that make up the distance between them, so that it knows when it has them all.

use crate::Time;
use crate::frames::take_word;
use std::collections::VecDeque;

/// What some processes have reported.
#[derive(Clone, Copy)]
struct Outlook {
    earliest_sent: Time,
    /// The earliest next event, with its process.
    first: (Time, u64),
    /// The earliest of all other processes.
    second: Time,
}

impl Outlook {
    fn next_event_beside(&self, process: u64) -> Time {
        if self.first.1 == process {
            self.second
        } else {
            self.first.0
        }
    }

    fn merge(self, other: Outlook) -> Outlook {
        let first = self.first.min(other.first);
        Outlook {
            earliest_sent: self.earliest_sent.min(other.earliest_sent),
            first,
            second: self
                .next_event_beside(first.1)
                .min(other.next_event_beside(first.1)),
        }
    }
}

/// How many records one process has ever posted to another.
#[derive(Clone, Copy)]
pub struct Tally {
    pub from: usize,
    pub to: usize,
    pub records: u64,
}

/// What a round has found.
pub struct Bound {
    /// The earliest record that was sent, or event of another process.
    pub earliest_cause: Time,
    pub is_end: bool,
}

pub struct Rounds {
    process: usize,
    processes: usize,
    /// The messages of each step that have not been used. A peer can be a round ahead.
    arrived: Vec<VecDeque<Vec<u8>>>,
    /// `None` until this process has reported.
    outlook: Option<Outlook>,
    steps_sent: usize,
    steps_heard: usize,
    tallies: Vec<Tally>,
}

impl Rounds {
    pub fn new(process: usize, processes: usize) -> Rounds {
        let steps = processes.next_power_of_two().ilog2();
        Rounds {
            process,
            processes,
            arrived: (0..steps).map(|_| VecDeque::new()).collect(),
            outlook: None,
            steps_sent: 0,
            steps_heard: 0,
            tallies: Vec::new(),
        }
    }

    pub fn has_reported(&self) -> bool {
        self.outlook.is_some()
    }

    pub fn report(
        &mut self,
        next_event: Time,
        earliest_sent: Time,
        tallies: impl Iterator<Item = Tally>,
    ) {
        self.outlook = Some(Outlook {
            earliest_sent,
            first: (next_event, self.process as u64),
            second: Time::NEVER,
        });
        (self.steps_sent, self.steps_heard) = (0, 0);
        self.tallies.extend(tallies);
    }

    pub fn hear(&mut self, from: usize, message: &[u8]) {
        let step = distance(from, self.process, self.processes).ilog2();
        self.arrived[step as usize].push_back(message.to_vec());
    }

    /// Fills `message` if one is due, and says whom it is for.
    pub fn next_message(&mut self, message: &mut Vec<u8>) -> Option<usize> {
        let outlook = self.outlook.as_mut()?;
        if self.steps_heard < self.steps_sent {
            let heard = self.arrived[self.steps_heard].pop_front()?;
            let mut rest = &heard[..];
            let [sent, first, process, second] = [(); 4].map(|()| take_word(&mut rest));
            let [earliest_sent, first, second] = [sent, first, second].map(Time::from_picos);
            *outlook = outlook.merge(Outlook {
                earliest_sent,
                first: (first, process),
                second,
            });
            while !rest.is_empty() {
                let [from, to, records] = [(); 3].map(|()| take_word(&mut rest));
                self.tallies.push(Tally {
                    from: from as usize,
                    to: to as usize,
                    records,
                });
            }
            self.steps_heard += 1;
        }
        if self.steps_sent == self.arrived.len() {
            return None;
        }
        let stride = 1 << self.steps_sent;
        self.steps_sent += 1;
        let Outlook {
            earliest_sent,
            first,
            second,
        } = *outlook;
        let own = [
            earliest_sent.picos(),
            first.0.picos(),
            first.1,
            second.picos(),
        ];
        let goes =
            |tally: &mut Tally| distance(self.process, tally.to, self.processes) & stride != 0;
        let tallies = self.tallies.extract_if(.., goes);
        let tallies = tallies.flat_map(|tally| [tally.from as u64, tally.to as u64, tally.records]);
        message.clear();
        own.into_iter()
            .chain(tallies)
            .for_each(|word| message.extend(word.to_le_bytes()));
        Some((self.process + stride) % self.processes)
    }

    /// Ends the round, if all have reported and their records are here. `received` counts a sender's.
    pub fn end(&mut self, received: impl Fn(usize) -> u64) -> Option<Bound> {
        if self.steps_heard < self.arrived.len() {
            return None;
        }
        self.tallies
            .retain(|tally| received(tally.from) < tally.records);
        let outlook = self.outlook.take_if(|_| self.tallies.is_empty())?;
        Some(Bound {
            earliest_cause: outlook
                .earliest_sent
                .min(outlook.next_event_beside(self.process as u64)),
            is_end: outlook.earliest_sent.min(outlook.first.0) == Time::NEVER,
        })
    }
}

fn distance(from: usize, to: usize, processes: usize) -> usize {
    (to + processes - from) % processes
}
