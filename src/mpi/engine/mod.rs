//! Moves messages between ranks, and decides when each rank runs.
//!
//! A receive that names its source has the same result in any order of execution, so ranks run
//! ahead of each other freely and such messages are matched the moment they are sent. Only what
//! depends on time goes through the event queue: messages to a rank that uses wildcards, active
//! messages, and the alarms of ranks that test or probe.
//!
//! The scheduler takes an event only when nothing else can run. So whatever runs afterwards acts at
//! or after that event's time, [`Engine::now`], and reaches others at least a lookahead later.
//! Within that lookahead, a wildcard receive may take its own message ahead of the scheduler.

pub mod activity;
mod alarm;
mod backlog;
mod channel;
mod congestion;
pub mod context;
mod delivery;
mod disk;
mod memory;
mod message;
mod pacing;
mod pool;
mod prefetch;
mod queue;
mod record;
pub mod request;
mod scheduler;
mod service;
mod stuck;
mod table;
pub mod transfer;
mod transmit;
pub mod wait;

pub use alarm::{await_own_time, failed_poll, keep_time, let_others_run, set_punctual};
pub use channel::Channel;
pub use context::{advance, as_application, now, world_rank, world_size};
pub use memory::{can_lend, reach, read_from, write_to};
pub use message::Payload;
pub use pacing::pace;
pub use pool::Contributions;
pub use queue::Pattern;
pub use record::RankRecord;
pub use scheduler::run;
pub use service::{Service, send_active, send_active_with};
pub use stuck::Stuck;

use crate::runtime::Statistics;
use alarm::Timed;
use congestion::Congestion;
use message::Message;
use request::{Request, RequestId};
use std::cell::{OnceCell, RefCell, RefMut};
use std::collections::VecDeque;
use table::Table;
use xsim_network::Network;
use xsim_network::fabric::Fabric;
use xsim_pdes::{EventQueue, Link, Partition, Time};

/// This native process's share of the simulation.
pub struct Engine {
    /// Indexed by local rank: the world rank less `first_rank`.
    ranks: Vec<RankRecord>,
    first_rank: u32,
    started: u32,
    finished: u32,
    partition: Partition,
    network: &'static Network,
    congestion: Option<Box<Congestion>>,
    lookahead: Time,
    pub link: Link,
    messages: Table<Message>,
    requests: Table<Request>,
    ready_ranks: VecDeque<u32>,
    /// Requests with work for the scheduler. They go before any rank.
    ready_requests: VecDeque<RequestId>,
    events: EventQueue<Timed>,
    now: Time,
    pacing: pacing::Pacing,
    backlogs: backlog::Backlogs,
    disk: disk::Disk,
    boards: pool::Boards,
    /// Whether the program can call `MPI_Cancel`, whose outcome depends on time.
    may_cancel: bool,
    /// The sum of the ranks' reasons not to run ahead.
    punctual: u32,
    pub statistics: Statistics,
}

struct SchedulerThreadOnly(OnceCell<RefCell<Engine>>);

// SAFETY: every way into the simulator checks `context::on_scheduler_thread` first.
unsafe impl Sync for SchedulerThreadOnly {}

static ENGINE: SchedulerThreadOnly = SchedulerThreadOnly(OnceCell::new());

pub fn start(
    partition: Partition,
    network: &'static Network,
    fabric: Option<Box<dyn Fabric>>,
    link: Link,
    statistics: Statistics,
) {
    let block = partition.block(link.process());
    context::start(block.start, partition.elements());
    let engine = Engine {
        ranks: Vec::with_capacity(block.len()),
        first_rank: block.start,
        started: 0,
        finished: 0,
        partition,
        network,
        congestion: fabric.map(Congestion::new),
        lookahead: link.lookahead(),
        link,
        messages: Table::with_capacity(block.len()),
        requests: request::new_table(block.len()),
        ready_ranks: VecDeque::new(),
        ready_requests: VecDeque::new(),
        events: EventQueue::default(),
        now: Time::ZERO,
        pacing: pacing::Pacing::new(block.len()),
        backlogs: backlog::Backlogs::default(),
        disk: disk::Disk::default(),
        boards: pool::Boards::default(),
        may_cancel: crate::rank::imports(is_cancel),
        punctual: 0,
        statistics,
    };
    ENGINE.0.get_or_init(|| RefCell::new(engine));
    with(|engine| engine.ranks.resize_with(block.len(), RankRecord::default));
}

fn is_cancel(symbol: &str) -> bool {
    let symbol = symbol.to_ascii_lowercase();
    symbol.contains("mpi_cancel") || symbol.contains("mpir_cancel")
}

/// Lends out the engine. `action` must not suspend the rank or call the application.
#[inline(always)]
pub fn with<R>(action: impl FnOnce(&mut Engine) -> R) -> R {
    action(&mut borrow())
}

/// As [`with`], for the hot paths, where a closure would keep its captures out of registers.
#[inline(always)]
fn borrow() -> RefMut<'static, Engine> {
    ENGINE
        .0
        .get()
        .expect("the simulation has started")
        .borrow_mut()
}

/// For a last look when the run is about to end, even from inside [`with`].
pub fn with_abandoned<R>(action: impl FnOnce(&Engine) -> R) -> Option<R> {
    // SAFETY: a caller that holds the engine is further up this stack and never resumes.
    ENGINE
        .0
        .get()
        .map(|engine| action(unsafe { &*engine.as_ptr() }))
}

impl Engine {
    #[inline(always)]
    fn local(&self, world_rank: u32) -> Option<u32> {
        Some(world_rank.wrapping_sub(self.first_rank)).filter(|&l| (l as usize) < self.ranks.len())
    }

    #[inline(always)]
    fn rank(&mut self, local: u32) -> &mut RankRecord {
        &mut self.ranks[local as usize]
    }

    #[inline(always)]
    pub fn current(&mut self) -> &mut RankRecord {
        self.rank(context::local_rank())
    }

    /// The ranks that have ended, and all ranks, in this native process.
    pub fn progress(&self) -> (u32, usize) {
        (self.finished, self.ranks.len())
    }
}

/// Whether the rank lives in this native process.
pub fn is_local(world_rank: u32) -> bool {
    with(|engine| engine.local(world_rank).is_some())
}

/// Counts the collectives on `MPI_COMM_WORLD`, so that plain programs need no state of their own.
#[inline(always)]
pub fn next_world_sequence() -> u32 {
    with(|engine| {
        let rank = engine.current();
        rank.world_sequence = rank.world_sequence.wrapping_add(1);
        rank.world_sequence
    })
}

/// Whether finishing a receive can take processor time.
#[inline(always)]
pub fn has_receive_overhead() -> bool {
    with(|engine| engine.congestion.is_some())
}
