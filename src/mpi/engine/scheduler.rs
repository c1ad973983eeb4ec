//! The loop that runs ranks, activities and events until none is left.

use super::alarm::ALARM;
use super::context::{self, Phase};
use super::message::{Kind, Message};
use super::record::{RankRecord, Status};
use super::request::{Body, RequestId};
use super::{Engine, activity, wait, with};
use crate::mpi::{ErrorTarget, errhandler};
use crate::rank::{self, Resumed};
use crate::runtime;
use xsim_binding::Call;
use xsim_pdes::{Batch, Time, Waited};

/// A peer that sends without pause must not keep this process from its own ranks.
const BATCHES_AT_ONCE: usize = 16;

enum Work {
    Rank(u32),
    Request(RequestId),
    Handler(Message),
    /// The engine has moved on by itself.
    None,
    Finished,
}

/// Returns when every rank of every native process has ended or is stuck.
pub fn run() {
    let mut chores =
        with(|engine| runtime::Chores::new(engine.link.process(), engine.link.processes()));
    loop {
        match with(Engine::next_work) {
            Work::Rank(local) => run_rank(local),
            Work::Request(id) => run_request(id),
            Work::Handler(Message { envelope, payload }) => {
                envelope.service().handle(envelope.pattern.source, &payload)
            }
            Work::None => {}
            Work::Finished => return context::leave(),
        }
        if chores.are_due() {
            context::leave();
            with(Engine::exchange);
            chores.perform();
        }
    }
}

#[inline]
fn run_rank(local: u32) {
    match rank::resume(local) {
        Resumed::Suspended => with(|engine| engine.rank(local).saved = context::save()),
        Resumed::Exited(status) => end_rank(local, status),
    }
}

fn end_rank(local: u32, status: i32) {
    runtime::rank_ends();
    if context::phase() == Phase::Initialized {
        let rank = context::world_rank();
        let message =
            format_args!("rank {rank} ended with status {status} without calling MPI_Finalize");
        runtime::fail(if status as u8 == 0 { 1 } else { status }, message);
    }
    let record = with(|engine| {
        let ended = RankRecord {
            status: Status::Finished,
            held: engine.rank(local).held,
            ..RankRecord::default()
        };
        let mut record = std::mem::replace(engine.rank(local), ended);
        engine.finished += 1;
        engine
            .statistics
            .count_rank(context::now(), &record.call_times, status);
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
            Body::Activity(task, call, _) => (task.take(), *call),
            _ => (None, None),
        };
        context::enter_background(request.owner, request.time, call);
        (task, (request.time, request.order))
    });
    match task {
        Some(task) => activity::step(id, task, at),
        None => discard_freed(id),
    }
}

#[cold]
fn discard_freed(id: RequestId) {
    if with(|engine| engine.current().status == Status::Finished) {
        return;
    }
    if let Err(error) = wait::discard(id) {
        errhandler::raise(
            error.target().unwrap_or(ErrorTarget::None),
            Call::RequestFree,
            error,
        );
    }
}

impl Engine {
    /// Whether anything but the current rank could run before the next event.
    #[inline]
    pub(super) fn has_runnable(&self) -> bool {
        !(self.ready_ranks.is_empty()
            && self.ready_requests.is_empty()
            && self.pacing.paused.is_empty())
            || (self.started as usize) < self.ranks.len()
    }

    #[inline]
    fn enter(&mut self, local: u32) -> Work {
        context::enter_rank(local, self.rank(local).saved);
        Work::Rank(local)
    }

    /// Ranks that have started go before those that have not: their data is in the cache, and when
    /// they end they give their memory back.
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
            return self.enter(self.started - 1);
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
            self.advance_transfers(limit.min(event.saturating_add(Time::PICOSECOND)));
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
        if self.envelope(event.message).kind != Kind::Active {
            self.deliver_held(&event);
            return Work::None;
        }
        let (message, rank) = (self.release(event.message), self.rank(event.rank));
        if rank.status == Status::Finished {
            return Work::None;
        }
        context::enter_handler(event.rank, message.envelope.tail(), rank.handled);
        rank.handled = rank.handled.wrapping_add(1);
        runtime::trace::message_received(event.source, event.order);
        Work::Handler(message)
    }

    #[inline(never)]
    fn wait_for_work(&mut self, next_event: Time) -> Work {
        let floor = self.pacing.floor();
        // Past the horizon, receivers may still be working through what was sent earlier.
        if floor < self.link.horizon() && !self.pacing.needs_round() {
            self.ready_ranks.append(&mut self.pacing.paused);
            return Work::None;
        }
        context::leave();
        let rounds = self.link.rounds();
        let waited = self.link.wait(next_event.min(floor));
        if self.link.rounds() != rounds {
            self.pacing.end_round();
        }
        match waited.unwrap_or_else(|violation| runtime::fail_internally(violation)) {
            Waited::Records(batch) => self.receive_batch(batch),
            Waited::LookAgain => {}
            Waited::Finished => return Work::Finished,
        }
        Work::None
    }

    /// Sends what is waiting for other native processes, and takes what they have sent.
    fn exchange(&mut self) {
        self.link.flush();
        for _ in 0..BATCHES_AT_ONCE {
            match self.link.poll() {
                Ok(Some(batch)) => self.receive_batch(batch),
                Ok(None) => break,
                Err(violation) => runtime::fail_internally(violation),
            }
        }
    }

    fn receive_batch(&mut self, batch: Batch) {
        batch
            .records()
            .for_each(|(time, record)| self.receive_record(time, record));
        self.link.recycle(batch);
    }
}
