//! The cause of each clock's reading: a rank's, an activity's or a handler's.

use super::cause::{Cause, Cost, Flight, Latest, MessageName};
use super::gathering::{AllGather, gather};
use super::intake::Intake;
use super::log::{Log, Spent};
use super::totals::{Calls, Spin};
use rustc_hash::FxHashMap;
use xsim_base::{LocalRank, context};
use xsim_pdes::Time;

/// One native process's share of what is under way. An event is the current clock's, unless it
/// names a request, which it does by the engine's number.
pub struct Dependencies {
    pub(super) process: usize,
    pub(super) log: Log,
    pub(super) ranks: Vec<Rank>,
    /// An activity's holds the cause of its clock.
    pub(super) requests: Vec<Flight>,
    pub(super) messages: FxHashMap<MessageName, Flight>,
    /// By activity: the send that ends last among those that it has let go of, and when.
    pub(super) last_sends: FxHashMap<u32, (Flight, u64)>,
    pub(super) handler: Cause,
    /// Whether all that moves a handler's clock is waiting for earlier bytes.
    pub(super) handlers_only_wait: bool,
    pub(super) calls: Calls,
    pub(super) spins: FxHashMap<LocalRank, Spin>,
    entering_gate: Latest,
    opened_gate: Cause,
    pub(super) ended: Latest,
}

#[derive(Clone, Default)]
pub(super) struct Rank {
    pub clock: Cause,
    /// Of its present call, or its last.
    pub site: u32,
    pub compute: u64,
    pub intake: Intake,
}

impl Dependencies {
    pub(super) fn new(process: usize, local_ranks: u32) -> Dependencies {
        Dependencies {
            process,
            log: Log::new(process),
            ranks: vec![Rank::default(); local_ranks as usize],
            requests: vec![Flight::default()],
            messages: FxHashMap::default(),
            last_sends: FxHashMap::default(),
            handler: Cause::default(),
            handlers_only_wait: false,
            calls: Calls::default(),
            spins: FxHashMap::default(),
            entering_gate: Latest::NONE,
            opened_gate: Cause::default(),
            ended: Latest::NONE,
        }
    }

    pub(super) fn rank(&mut self) -> &mut Rank {
        &mut self.ranks[context::local_rank().index()]
    }

    /// The current clock's cause as it was last noted, and the site of its steps.
    fn clock(&mut self) -> (&mut Cause, Option<u32>) {
        if context::can_suspend() {
            let rank = &mut self.ranks[context::local_rank().index()];
            return (&mut rank.clock, Some(rank.site));
        }
        match self.requests.get_mut(context::activity() as usize) {
            Some(activity) => (&mut activity.start, None),
            None => (&mut self.handler, None),
        }
    }

    fn spend(&mut self, mut cause: Cause, spent: Spent) {
        let site = self.clock().1;
        cause.extend(context::world_rank(), site, spent, &mut self.log);
        *self.clock().0 = cause;
    }

    /// The cause of the current clock's reading. What has moved it unannounced is overhead.
    pub fn now(&mut self) -> Cause {
        let cause = *self.clock().0;
        let duration = context::now().picos().saturating_sub(cause.time);
        if duration > 0 {
            let is_handler =
                !context::can_suspend() && context::activity() as usize >= self.requests.len();
            let spent = match is_handler && self.handlers_only_wait {
                true => Spent::Message {
                    toward: None,
                    parts: [0, duration, 0],
                },
                false => Spent::Overhead(duration),
            };
            self.spend(cause, spent);
        }
        *self.clock().0
    }

    /// The current clock is about to wait for something that ends at `time`, or has ended.
    pub(super) fn wait_for(&mut self, flight: &Flight, time: u64) {
        let own = self.now();
        let is_awaited = self.ends_spin(flight, time) || time > own.time;
        let (mut cause, earlier) = if is_awaited && time >= flight.start.time {
            let site = self.clock().1;
            let end = flight.end(time, context::world_rank(), site, &mut self.log);
            (end, own)
        } else {
            (own, flight.start)
        };
        cause.depend_on(&earlier);
        *self.clock().0 = cause;
    }

    /// The current clock has spent all its time since `start` on the file system.
    pub fn file_served(&mut self, start: Cause, cost: Cost) {
        let duration = context::now().picos().saturating_sub(start.time);
        self.spend(start, Spent::File(cost.split(duration)));
    }

    pub(super) fn latest(&mut self) -> Latest {
        Latest {
            cause: self.now(),
            rank: context::world_rank(),
        }
    }

    pub fn gate_entered(&mut self) {
        self.entering_gate = self.latest().merge(self.entering_gate);
    }

    /// Every native process reports this together.
    pub fn gate_opens(&mut self, all_gather: AllGather) {
        let own = std::mem::replace(&mut self.entering_gate, Latest::NONE);
        self.opened_gate = gather(&own, all_gather).fold(own, Latest::merge).cause;
    }

    pub fn gate_left(&mut self) {
        let flight = Flight {
            start: self.opened_gate,
            ..Flight::default()
        };
        self.wait_for(&flight, self.opened_gate.time);
    }

    pub fn request_starts(&mut self, request: u32) {
        let flight = Flight {
            start: self.now(),
            ..Flight::default()
        };
        if self.requests.len() <= request as usize {
            self.requests.resize(request as usize + 1, flight);
        }
        self.requests[request as usize] = flight;
    }

    /// The current clock is about to wait for a request that holds no message.
    pub fn request_awaited(&mut self, request: u32, completion: Time) {
        let flight = self.requests[request as usize];
        self.wait_for(&flight, completion.picos());
    }

    /// The current activity lets go of one of its sends, and waits for it later.
    pub fn send_put_aside(&mut self, send: u32, completion: Time) {
        let mut send = (self.requests[send as usize], completion.picos());
        let last = self.last_sends.entry(context::activity()).or_insert(send);
        if send.1 > last.1 {
            std::mem::swap(last, &mut send);
        }
        last.0.start.depend_on(&send.0.start);
    }

    pub fn sends_awaited(&mut self) {
        if let Some((flight, completion)) = self.last_sends.remove(&context::activity()) {
            self.wait_for(&flight, completion);
        }
    }
}
