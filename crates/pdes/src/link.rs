//! The conservative protocol: batches of timestamped records, and rounds that bound the future.
//!
//! Records flow at any moment. A process that has nothing safe left to do reports the time of its
//! next event, and the earliest record it has sent since its last report. A round ends for a process
//! when it has heard of all reports, and holds every record sent to it before them. Any record still to
//! come is caused by something reported, and so is at least one lookahead later. A round in which
//! nobody reports anything is the end of the simulation.

use crate::frames::{self, Batch, GATHERED, ROUND, frames};
use crate::round::{Rounds, Tally};
use crate::{Time, Transport};
use std::collections::VecDeque;

/// A batch leaves once it is this large, so that the receiver can start on it.
const BATCH_BYTES: usize = 32 << 10;
const SPINS_BEFORE_YIELDING: u32 = 64;
/// Lets the caller notice signals and show progress while a peer is busy.
const SPINS_BEFORE_RETURNING: u32 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("lookahead violation: process {from} sent a record for {time:?}, but {horizon:?} was safe")]
pub struct LookaheadViolation {
    from: usize,
    time: Time,
    horizon: Time,
}

pub enum Waited {
    Records(Batch),
    /// The horizon may have moved, or the wait has been long.
    LookAgain,
    /// No process has an event left and no record is on its way.
    Finished,
}

#[derive(Default)]
struct Peer {
    outgoing: Vec<u8>,
    /// Counts of records: all posted to it, those among them that a report has told of, and all from it.
    posted: u64,
    reported: u64,
    received: u64,
    gathered: VecDeque<Vec<u8>>,
}

/// One process's connection to the others.
pub struct Link {
    transport: Box<dyn Transport>,
    process: usize,
    peers: Vec<Peer>,
    lookahead: Time,
    horizon: Time,
    earliest_sent: Time,
    rounds: Rounds,
    rounds_ended: u64,
    message: Vec<u8>,
    /// The peers with a batch begun, and those with records since the last report.
    unsent: Vec<usize>,
    unreported: Vec<usize>,
    /// Batches from peers that left [`Link::all_gather`] before this process did.
    early: VecDeque<(usize, Vec<u8>)>,
}

impl Link {
    /// Every record must be for a time at least `lookahead` after whatever caused it.
    ///
    /// # Panics
    /// If `lookahead` is zero.
    pub fn new(transport: Box<dyn Transport>, lookahead: Time) -> Link {
        let processes = transport.processes();
        let mut link = Link {
            process: transport.process(),
            rounds: Rounds::new(transport.process(), processes),
            transport,
            peers: (0..processes).map(|_| Peer::default()).collect(),
            lookahead,
            horizon: Time::NEVER,
            earliest_sent: Time::NEVER,
            rounds_ended: 0,
            message: Vec::new(),
            unsent: Vec::new(),
            unreported: Vec::new(),
            early: VecDeque::new(),
        };
        link.set_lookahead(lookahead);
        link
    }

    /// For a link that was needed before its lookahead was known. No record has crossed it yet.
    ///
    /// # Panics
    /// If `lookahead` is zero.
    pub fn set_lookahead(&mut self, lookahead: Time) {
        assert!(lookahead > Time::ZERO, "the lookahead must be positive");
        self.lookahead = lookahead;
        self.restart();
    }

    /// Begins another simulation at time zero. The last one has finished, and been followed by a
    /// [`Link::all_gather`], which keeps their records apart.
    pub fn restart(&mut self) {
        if self.processes() > 1 {
            self.horizon = self.lookahead;
        }
    }

    pub fn process(&self) -> usize {
        self.process
    }

    pub fn processes(&self) -> usize {
        self.peers.len()
    }

    pub fn lookahead(&self) -> Time {
        self.lookahead
    }

    /// Every record earlier than this has been received. [`Link::post`] can lower it, since the
    /// receiver may answer, so read it again before each event.
    #[inline]
    pub fn horizon(&self) -> Time {
        self.horizon
    }

    /// How many rounds have ended.
    pub fn rounds(&self) -> u64 {
        self.rounds_ended
    }

    /// Sends another process the record made of `parts`, which takes effect no earlier than `time`.
    #[inline]
    pub fn post(&mut self, to: usize, time: Time, parts: &[&[u8]]) {
        debug_assert!(to != self.process && time < GATHERED);
        self.earliest_sent = self.earliest_sent.min(time);
        self.horizon = self.horizon.min(time.saturating_add(self.lookahead));
        let peer = &mut self.peers[to];
        if peer.outgoing.is_empty() {
            self.unsent.push(to);
        }
        if peer.posted == peer.reported {
            self.unreported.push(to);
        }
        peer.posted += 1;
        frames::append(&mut peer.outgoing, time, parts);
        if peer.outgoing.len() >= BATCH_BYTES {
            self.send_batch(to);
        }
    }

    fn send_batch(&mut self, to: usize) {
        let batch = std::mem::replace(&mut self.peers[to].outgoing, self.transport.buffer());
        self.transport.send(to, batch);
    }

    /// Sends the batches that are not full yet.
    pub fn flush(&mut self) {
        while let Some(to) = self.unsent.pop() {
            if !self.peers[to].outgoing.is_empty() {
                self.send_batch(to);
            }
        }
    }

    fn pass_round_on(&mut self) {
        while let Some(to) = self.rounds.next_message(&mut self.message) {
            frames::append(&mut self.peers[to].outgoing, ROUND, &[&self.message]);
            self.send_batch(to);
        }
    }

    /// A batch that has arrived, if there is one.
    pub fn poll(&mut self) -> Result<Option<Batch>, LookaheadViolation> {
        let arrived = self
            .early
            .pop_front()
            .or_else(|| self.transport.try_receive());
        arrived
            .map(|(from, bytes)| self.open(from, bytes))
            .transpose()
    }

    fn open(&mut self, from: usize, bytes: Vec<u8>) -> Result<Batch, LookaheadViolation> {
        for (time, body) in frames(&bytes) {
            match time {
                ROUND => self.rounds.hear(from, body),
                GATHERED => self.peers[from].gathered.push_back(body.to_vec()),
                _ if time < self.horizon => {
                    return Err(LookaheadViolation {
                        from,
                        time,
                        horizon: self.horizon,
                    });
                }
                _ => self.peers[from].received += 1,
            }
        }
        self.pass_round_on();
        Ok(Batch(bytes))
    }

    /// Takes back a batch that has been read, to use its memory again.
    pub fn recycle(&mut self, batch: Batch) {
        self.transport.recycle(batch.0);
    }

    /// Waits until there may be something to do. Call it only when every record received so far has
    /// been dealt with and `next_event`, the earliest thing left here, cannot be handled yet.
    pub fn wait(&mut self, next_event: Time) -> Result<Waited, LookaheadViolation> {
        if !self.rounds.has_reported() {
            self.report(next_event);
        }
        self.flush();
        let mut spins = 0;
        loop {
            if let Some(waited) = self.end_round() {
                return Ok(waited);
            }
            match self.poll()? {
                Some(batch) if batch.records().next().is_some() => {
                    return Ok(Waited::Records(batch));
                }
                Some(batch) => self.recycle(batch),
                None if spins > SPINS_BEFORE_RETURNING => return Ok(Waited::LookAgain),
                None => pause(&mut spins),
            }
        }
    }

    fn report(&mut self, next_event: Time) {
        let earliest_sent = std::mem::replace(&mut self.earliest_sent, Time::NEVER);
        let tallies = self.unreported.drain(..).map(|to| {
            let peer = &mut self.peers[to];
            peer.reported = peer.posted;
            Tally {
                from: self.process,
                to,
                records: peer.posted,
            }
        });
        self.rounds.report(next_event, earliest_sent, tallies);
        self.pass_round_on();
    }

    fn end_round(&mut self) -> Option<Waited> {
        let bound = self.rounds.end(|from| self.peers[from].received)?;
        self.rounds_ended += 1;
        // This process's own events need no bound: `post` lowers the horizon if they send anything.
        let earliest_cause = bound.earliest_cause.min(self.earliest_sent);
        self.horizon = (self.horizon).max(earliest_cause.saturating_add(self.lookahead));
        Some(match bound.is_end && self.earliest_sent == Time::NEVER {
            true => Waited::Finished,
            false => Waited::LookAgain,
        })
    }

    /// Every process's `contribution`, in order. Only before or after the simulation.
    pub fn all_gather(&mut self, contribution: &[u8]) -> Vec<Vec<u8>> {
        let me = self.process;
        for to in (0..self.peers.len()).filter(|&to| to != me) {
            frames::append(&mut self.peers[to].outgoing, GATHERED, &[contribution]);
            self.send_batch(to);
        }
        self.peers[self.process]
            .gathered
            .push_back(contribution.to_vec());
        let (mut spins, mut unread) = (0, std::mem::take(&mut self.early));
        while self.peers.iter().any(|peer| peer.gathered.is_empty()) {
            match unread.pop_front().or_else(|| self.transport.try_receive()) {
                Some((from, bytes)) if self.peers[from].gathered.is_empty() => {
                    let is_quiet = |batch: Batch| batch.records().next().is_none();
                    assert!(
                        self.open(from, bytes).is_ok_and(is_quiet),
                        "a record outside the simulation"
                    );
                }
                Some(early) => self.early.push_back(early),
                None => pause(&mut spins),
            }
        }
        self.early.append(&mut unread);
        self.peers
            .iter_mut()
            .filter_map(|peer| peer.gathered.pop_front())
            .collect()
    }
}

/// Yielding keeps a run usable when processes outnumber cores.
fn pause(spins: &mut u32) {
    *spins = spins.saturating_add(1);
    if *spins < SPINS_BEFORE_YIELDING {
        std::hint::spin_loop();
    } else {
        std::thread::yield_now();
    }
}
