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
#![forbid(unsafe_code)]

pub mod activity;
mod alarm;
mod allgather;
mod backlog;
mod buffer;
mod causes;
mod channel;
pub mod cleaning;
mod clock;
mod clock_reads;
mod congestion;
mod delivery;
mod disk;
mod error;
pub mod file_system;
pub mod gate;
pub mod handles;
mod idling;
mod interruption;
mod locals;
mod message;
mod overload;
mod pacing;
mod place;
mod prefetch;
mod queue;
pub mod receive;
mod record;
mod replaying;
mod request;
mod run_ahead;
pub mod sampling;
mod scheduler;
pub mod send;
mod service;
mod stuck;
mod table;
pub mod timer;
mod transport;
pub mod wait;

pub use alarm::{await_own_time, failed_poll};
pub use allgather::{Contributions, Members};
pub use buffer::{Scattered, UserBuffer};
pub use channel::Channel;
pub use clock::{compute, read_clock};
pub use error::{Error, ErrorTarget, Result};
pub use interruption::*;
pub use locals::Locals;
pub use message::{Payload, RequestId, SENT};
pub use overload::overload_warning;
pub use prefetch::prefetch_collection;
pub use queue::Pattern;
pub use replaying::spend_again;
pub use run_ahead::{allow_run_ahead, forbid_run_ahead};
pub use scheduler::{run, with_link};
pub use service::Service;
pub use stuck::Stuck;

use alarm::Timed;
use congestion::Congestion;
use message::Message;
use record::RankRecord;
use request::Request;
use std::collections::VecDeque;
use table::Table;
use xsim_base::{Borrowed, LocalRank, ThreadCell, WorldRank, attention, context};
use xsim_network::Network;
use xsim_network::fabric::Fabric;
use xsim_network::packet::Usage;
use xsim_pdes::{EventQueue, Link, Partition, Time};

/// What a rank calls on the engine for.
pub const RANK_HOOKS: xsim_rank::Hooks = xsim_rank::Hooks {
    read_clock,
    read_counter: clock::read_counter,
    sleep: overload::sleep,
    spin: idling::spin,
    start_computing: timer::return_to_application,
    stop_computing: timer::enter_simulator,
    interrupt: interruption::interrupt,
};

/// This native process's share of the simulation.
struct Engine {
    ranks: Vec<RankRecord>,
    first_rank: WorldRank,
    started: u32,
    finished: u32,
    partition: Partition,
    network: &'static Network,
    congestion: Option<Box<Congestion>>,
    load: overload::Load,
    file_system_free_at: Time,
    /// Whether a standard send may end before its receive has matched.
    buffers_sends: bool,
    lookahead: Time,
    link: Link,
    messages: Table<Message>,
    requests: Table<Request>,
    ready_ranks: VecDeque<LocalRank>,
    /// Requests with work for the scheduler. They go before any rank.
    ready_requests: VecDeque<RequestId>,
    events: EventQueue<Timed>,
    now: Time,
    pacing: pacing::Pacing,
    backlogs: backlog::Backlogs,
    disk: disk::Disk,
    allgathers: allgather::Unfinished,
    subrequests: channel::Subrequests,
    services: &'static [&'static Service],
    on_orphan_error: fn(Error),
    may_cancel: bool,
    /// The sum of the ranks' own.
    run_ahead_bans: u32,
}

static ENGINE: ThreadCell<Engine> = ThreadCell::empty();

pub struct Setup {
    pub partition: Partition,
    pub network: &'static Network,
    /// For the models in which messages contend.
    pub fabric: Option<Box<dyn Fabric>>,
    pub link: Link,
    /// The same list in every native process.
    pub services: &'static [&'static Service],
    /// Gets the error of an operation whose request the application has freed.
    pub on_orphan_error: fn(Error),
    /// Whether the program can call `MPI_Cancel`, whose outcome depends on time.
    pub may_cancel: bool,
}

/// Makes the calling thread the scheduler's. The ranks and the observers must exist before [`run`].
pub fn start(setup: Setup) {
    let block = setup.partition.block(setup.link.process());
    let (first_rank, count) = (WorldRank::new(block.start), block.len());
    context::start(first_rank, setup.partition.elements());
    ENGINE.fill(Engine {
        ranks: std::iter::repeat_with(RankRecord::default)
            .take(count)
            .collect(),
        first_rank,
        started: 0,
        finished: 0,
        partition: setup.partition,
        network: setup.network,
        congestion: setup.fabric.map(Congestion::new),
        load: overload::Load::default(),
        file_system_free_at: Time::ZERO,
        buffers_sends: xsim_base::options().buffering,
        lookahead: setup.link.lookahead(),
        link: setup.link,
        messages: Table::with_capacity(count),
        requests: request::new_table(count),
        ready_ranks: VecDeque::new(),
        ready_requests: VecDeque::new(),
        events: EventQueue::default(),
        now: Time::ZERO,
        pacing: pacing::Pacing::new(count),
        backlogs: backlog::Backlogs::default(),
        disk: disk::Disk::default(),
        allgathers: allgather::Unfinished::default(),
        subrequests: channel::Subrequests::default(),
        services: setup.services,
        on_orphan_error: setup.on_orphan_error,
        may_cancel: setup.may_cancel,
        run_ahead_bans: 0,
    });
}

/// Lends out the engine. `action` must not suspend the rank or call the application.
#[inline(always)]
fn with<R>(action: impl FnOnce(&mut Engine) -> R) -> R {
    action(&mut borrow())
}

/// As [`with`], for the hot paths, where a closure would keep its captures out of registers.
#[inline(always)]
fn borrow() -> Borrowed<'static, Engine> {
    ENGINE.borrow()
}

impl Engine {
    #[inline(always)]
    fn local(&self, rank: WorldRank) -> Option<LocalRank> {
        rank.among(self.first_rank, self.ranks.len())
    }

    #[inline(always)]
    fn rank(&mut self, local: LocalRank) -> &mut RankRecord {
        &mut self.ranks[local.index()]
    }

    #[inline(always)]
    fn current(&mut self) -> &mut RankRecord {
        self.rank(context::local_rank())
    }
}

/// The rank's place in this native process, if it lives here.
#[inline]
pub fn local(rank: WorldRank) -> Option<LocalRank> {
    borrow().local(rank)
}

/// The ranks that have ended, and all ranks, in this native process.
pub fn progress() -> (u32, usize) {
    with(|engine| (engine.finished, engine.ranks.len()))
}

/// Where this native process's unfinished ranks are.
pub fn stuck() -> Stuck {
    borrow().stuck()
}

/// The use of links and buffers, if the model has them. Every native process asks, after the run.
pub fn network_usage() -> Option<Usage> {
    borrow().network_usage()
}

/// Lends out the current rank's state in the layers above.
#[inline(always)]
pub fn with_locals<R>(action: impl FnOnce(&mut Locals) -> R) -> R {
    action(&mut borrow().current().locals)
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

/// The rare work at the end of an MPI call, for when someone has asked for [`attention`].
#[inline(never)]
pub fn attend() {
    attention::give();
    report_if_interrupted();
    if let Some(output) = xsim_observe::take_outgoing() {
        borrow().forward_observations(&output);
    }
    run_ahead::enforce_bans();
    pacing::pace();
}
