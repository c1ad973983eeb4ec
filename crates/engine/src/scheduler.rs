//! The loop that runs ranks, activities and events until none is left.

use crate::alarm::ALARM;
use crate::message::{Kind, Message, RequestId};
use crate::record::{RankRecord, Status};
use crate::request::Body;
use crate::{Engine, activity, gate, interruption, timer, wait, with};
use xsim_base::context::{self, Phase};
use xsim_base::{LocalRank, WorldRank, arch};
use xsim_observe::dependencies;
use xsim_pdes::{Alone, Batch, Link, Time, Waited};
use xsim_rank::Resumed;

/// A peer that sends without pause must not keep this process from its own ranks.
const BATCHES_AT_ONCE: usize = 16;

/// Between looks at the peers, in cycles of the time-stamp counter: some tens of microseconds.
const INTERVAL: u64 = 100_000;

enum Work {
    Rank(LocalRank),
    Request(RequestId),
    Handler(fn(WorldRank, &[u8]), Message),
    /// The engine has moved on by itself.
    None,
    /// Nothing can happen here until the peers have got as far as this time.
    AwaitPeers(Time),
}

/// Returns when every rank of every native process has ended or is stuck. `show_progress` is called
/// every so often.
pub fn run(mut show_progress: Option<&mut dyn FnMut()>) {
    let mut stand_in = stand_in_link();
    let has_peers = with(|engine| engine.link.processes() > 1);
    let mut next_look = (has_peers || show_progress.is_some()).then_some(0);
    loop {
        match with(Engine::next_work) {
            Work::Rank(local) => run_rank(local),
            Work::Request(id) => run_request(id),
            Work::Handler(handler, message) => {
                handler(message.envelope.pattern.source, &message.payload);
            }
            Work::None => {}
            Work::AwaitPeers(until) if await_peers(until, &mut stand_in) => {}
            Work::AwaitPeers(_) => return,
        }
        if next_look.is_some_and(|due| arch::cycles() >= due) || interruption::is_interrupted() {
            context::leave();
            exchange(&mut stand_in);
            interruption::report_if_interrupted();
            if let Some(show) = &mut show_progress {
                show();
            }
            next_look = next_look.map(|_| arch::cycles() + INTERVAL);
        }
    }
}

fn stand_in_link() -> Link {
    Link::new(Box::new(Alone), Time::PICOSECOND)
}

/// Lends out the link without the engine, which stays free to say where its ranks are if a peer
/// ends the run meanwhile.
fn lend_link<R>(stand_in: &mut Link, action: impl FnOnce(&mut Link) -> R) -> R {
    with(|engine| std::mem::swap(&mut engine.link, stand_in));
    let result = action(stand_in);
    with(|engine| std::mem::swap(&mut engine.link, stand_in));
    result
}

/// For gathering the native processes' results, after the run.
pub fn with_link<R>(action: impl FnOnce(&mut Link) -> R) -> R {
    lend_link(&mut stand_in_link(), action)
}

/// Says whether the run goes on.
#[inline(never)]
fn await_peers(until: Time, stand_in: &mut Link) -> bool {
    context::leave();
    let (waited, round_ended) = lend_link(stand_in, |link| {
        let rounds = link.rounds();
        (link.wait(until), link.rounds() != rounds)
    });
    if round_ended {
        with(|engine| engine.pacing.end_round());
    }
    match waited.unwrap_or_else(|violation| xsim_base::fail_internally(violation)) {
        Waited::Records(batch) => with(|engine| engine.receive_batch(batch)),
        Waited::LookAgain => {}
        Waited::Finished => return lend_link(stand_in, gate::open),
    }
    true
}

/// Sends what is waiting for other native processes, and takes what they have sent.
#[inline(never)]
fn exchange(stand_in: &mut Link) {
    with(|engine| engine.link.flush());
    for _ in 0..BATCHES_AT_ONCE {
        match lend_link(stand_in, Link::poll) {
            Ok(Some(batch)) => with(|engine| engine.receive_batch(batch)),
            Ok(None) => break,
            Err(violation) => xsim_base::fail_internally(violation),
        }
    }
}

#[inline]
fn run_rank(local: LocalRank) {
    match xsim_rank::resume(local) {
        Resumed::Suspended => with(|engine| engine.rank(local).saved = context::save()),
        Resumed::Exited(status) => end_rank(local, status),
    }
}

fn end_rank(local: LocalRank, status: u8) {
    if context::in_application() {
        timer::enter_simulator();
    }
    if context::phase() == Phase::Initialized {
        let rank = context::world_rank();
        let message =
            format_args!("rank {rank} ended with status {status} without calling MPI_Finalize");
        xsim_base::fail(status.max(1).into(), message);
    }
    xsim_observe::rank_ended(status);
    let record = with(|engine| {
        let ended = RankRecord {
            status: Status::Finished,
            held: engine.rank(local).held,
            ..RankRecord::default()
        };
        let mut record = std::mem::replace(engine.rank(local), ended);
        engine.finished += 1;
        if !record.arrived.is_empty() {
            for message in record.arrived.drain(&mut engine.messages) {
                engine.abandon(local, message);
            }
        }
        record
    });
    // Outside the engine, since dropping a rank's state may use it.
    drop(record);
}

#[inline]
fn run_request(id: RequestId) {
    let (task, at) = with(|engine| {
        let request = engine.request(id);
        let (task, call) = match &mut request.body {
            Body::Activity { task, call, .. } => (task.take(), *call),
            _ => (None, None),
        };
        let clock = if request.is_done() {
            request.completion
        } else {
            request.since
        };
        context::enter_background(request.owner, clock, call);
        (task, (clock, request.order))
    });
    match task {
        Some(task) => activity::step(id, task, at),
        None if with(|engine| engine.wake_parent(id)) => {}
        None => discard_freed(id),
    }
}

#[cold]
fn discard_freed(id: RequestId) {
    if with(|engine| engine.current().status == Status::Finished) {
        return;
    }
    if let Err(error) = wait::discard(id) {
        with(|engine| engine.on_orphan_error)(error);
    }
}

impl Engine {
    /// Whether anything but the current rank could run before the next event.
    #[inline]
    pub(crate) fn has_runnable(&self) -> bool {
        !(self.ready_ranks.is_empty()
            && self.ready_requests.is_empty()
            && self.pacing.paused.is_empty())
            || (self.started as usize) < self.ranks.len()
    }

    #[inline]
    fn enter(&mut self, local: LocalRank) -> Work {
        context::enter_rank(local, self.rank(local).saved);
        Work::Rank(local)
    }

    /// Ranks that have been woken go before those that are still to start or to leave the gate:
    /// their data is in the cache, and they free the messages that wait for them.
    #[inline]
    fn next_work(&mut self) -> Work {
        if let Some(id) = self.ready_requests.pop_front() {
            self.prefetch_requests();
            return Work::Request(id);
        }
        if let Some(local) = self.ready_ranks.pop_front() {
            self.prefetch_ranks();
            return self.enter(local);
        }
        if (self.started as usize) < self.ranks.len() {
            self.started += 1;
            let local = LocalRank::new(self.started - 1);
            if self.rank(local).status == Status::Finished {
                return Work::None;
            }
            return self.enter(local);
        }
        self.next_event()
    }

    #[inline]
    fn next_event(&mut self) -> Work {
        let limit = self
            .link
            .horizon()
            .min(self.pacing.floor().saturating_add(Time::PICOSECOND));
        let (event, transfer) = (self.events.next_time(), self.next_transfer_time());
        if transfer < limit && transfer <= event {
            let limit = limit.min(event.saturating_add(Time::PICOSECOND));
            self.advance_transfers(self.end_of_transfers(transfer, limit));
            return Work::None;
        }
        let Some(event) = self.events.pop_before(limit) else {
            return self.wait_for_work(event.min(transfer));
        };
        self.now = event.time;
        if event.source == ALARM {
            return if self.ring(&event) {
                self.enter(event.rank)
            } else {
                Work::None
            };
        }
        self.end_hold(&event);
        let Kind::Active { service } = self.envelope(event.message).kind else {
            self.deliver_held(&event);
            return Work::None;
        };
        let (message, rank) = (self.release(event.message), self.rank(event.rank));
        if rank.status == Status::Finished {
            return Work::None;
        }
        context::enter_handler(event.rank, message.envelope.tail(), rank.handled);
        rank.handled = rank.handled.wrapping_add(1);
        dependencies::note(|observer| {
            let name = message.envelope.name(context::world_rank());
            observer.handler_starts(name, context::now(), self.congestion.is_some());
        });
        xsim_observe::message_received(event.source, event.order);
        Work::Handler(self.services[service as usize].handler, message)
    }

    #[inline(never)]
    fn wait_for_work(&mut self, next_event: Time) -> Work {
        let floor = self.pacing.floor();
        // Past the horizon, receivers may still be working through what was sent earlier.
        if floor < self.link.horizon() && !self.pacing.needs_round() {
            self.ready_ranks.append(&mut self.pacing.paused);
            return Work::None;
        }
        Work::AwaitPeers(next_event.min(floor))
    }

    fn receive_batch(&mut self, batch: Batch) {
        batch
            .records()
            .for_each(|(time, record)| self.receive_record(time, record));
        self.link.recycle(batch);
    }
}
