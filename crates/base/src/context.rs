//! Whom the scheduler thread is working for: a rank, one of its activities, or a handler.
//!
//! The fields are atomic only so that signal handlers and the application's other threads may read
//! them. Relaxed accesses are plain moves.

use crate::arch;
use crate::numbers::{LocalRank, WorldRank};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{
    AtomicBool, AtomicU8, AtomicU16, AtomicU32, AtomicU64, AtomicUsize, compiler_fence,
};
use xsim_binding::Call;
use xsim_pdes::Time;

const NOBODY: u32 = u32::MAX;

/// A message's `order` breaks ties between those that one rank sends at one time, and must not
/// depend on how the host interleaves that rank and its activities. So the rank counts in steps of
/// this size, and gives each activity or handler one step to count within.
const ORDER_STEP: u64 = 1 << 24;
const HANDLER_ORDERS: u64 = 1 << 63;

struct Context {
    first_rank: AtomicU32,
    world_size: AtomicU32,
    scheduler_thread: AtomicUsize,
    /// The same, unless its calls are recorded.
    plain_thread: AtomicUsize,
    local_rank: AtomicU32,
    activity: AtomicU32,
    clock: AtomicU64,
    order: AtomicU64,
    /// One more than the index of the call in progress, or zero.
    call: AtomicU16,
    phase: AtomicU8,
    on_own_stack: AtomicBool,
    in_application: AtomicBool,
}

static CONTEXT: Context = Context {
    first_rank: AtomicU32::new(0),
    world_size: AtomicU32::new(0),
    scheduler_thread: AtomicUsize::new(0),
    plain_thread: AtomicUsize::new(0),
    local_rank: AtomicU32::new(NOBODY),
    activity: AtomicU32::new(NOBODY),
    clock: AtomicU64::new(0),
    order: AtomicU64::new(0),
    call: AtomicU16::new(0),
    phase: AtomicU8::new(0),
    on_own_stack: AtomicBool::new(false),
    in_application: AtomicBool::new(false),
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Phase {
    BeforeInit,
    Initialized,
    Finalized,
}

/// A rank's part of the context, while it is not running.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
pub struct Saved {
    pub clock: Time,
    order: u64,
    call: u16,
    phase: u8,
}

impl Saved {
    pub fn call(self) -> Option<Call> {
        decode(self.call)
    }
}

/// Makes the calling thread the scheduler's.
pub fn start(first_rank: WorldRank, world_size: u32) {
    CONTEXT.first_rank.store(first_rank.get(), Relaxed);
    CONTEXT.world_size.store(world_size, Relaxed);
    CONTEXT
        .scheduler_thread
        .store(arch::thread_identity(), Relaxed);
    CONTEXT.plain_thread.store(arch::thread_identity(), Relaxed);
}

/// Sends every MPI call the way that those of other threads take, so that it can be recorded there.
pub fn divert_calls() {
    CONTEXT.plain_thread.store(0, Relaxed);
}

/// Whether an MPI call can go straight to its work.
#[inline(always)]
pub fn is_plain_call() -> bool {
    CONTEXT.plain_thread.load(Relaxed) == arch::thread_identity()
}

#[inline(always)]
pub fn on_scheduler_thread() -> bool {
    CONTEXT.scheduler_thread.load(Relaxed) == arch::thread_identity()
}

#[inline(always)]
pub fn enter_rank(local: LocalRank, saved: Saved) {
    CONTEXT.local_rank.store(local.get(), Relaxed);
    CONTEXT.on_own_stack.store(true, Relaxed);
    CONTEXT.phase.store(saved.phase, Relaxed);
    CONTEXT.call.store(saved.call, Relaxed);
    CONTEXT.order.store(saved.order, Relaxed);
    set_clock(saved.clock);
}

#[inline(always)]
pub fn save() -> Saved {
    let (call, phase) = (CONTEXT.call.load(Relaxed), CONTEXT.phase.load(Relaxed));
    Saved {
        clock: now(),
        order: CONTEXT.order.load(Relaxed),
        call,
        phase,
    }
}

/// The scheduler is about to work on a rank's behalf.
#[inline(always)]
pub fn enter_background(local: LocalRank, clock: Time, call: Option<Call>) {
    enter_rank(
        local,
        Saved {
            clock,
            order: 0,
            call: encode(call),
            phase: Phase::Initialized as u8,
        },
    );
    CONTEXT.on_own_stack.store(false, Relaxed);
}

#[inline]
pub fn enter_handler(local: LocalRank, clock: Time, handled_before: u32) {
    enter_background(local, clock, None);
    CONTEXT.order.store(
        HANDLER_ORDERS + u64::from(handled_before) * ORDER_STEP,
        Relaxed,
    );
}

/// Whether a handler sent the message with this order.
pub fn is_handlers_order(order: u64) -> bool {
    order >= HANDLER_ORDERS
}

#[inline]
pub fn leave() {
    CONTEXT.local_rank.store(NOBODY, Relaxed);
}

/// Runs `poll` as the activity with this number, and gives back its clock and order afterwards.
#[inline(always)]
pub fn as_activity<R>(id: u32, at: (Time, u64), poll: impl FnOnce() -> R) -> (R, (Time, u64)) {
    let exchange = |(clock, order): (Time, u64)| {
        let before = (now(), CONTEXT.order.load(Relaxed));
        set_clock(clock);
        CONTEXT.order.store(order, Relaxed);
        before
    };
    let (outer, outer_activity) = (exchange(at), CONTEXT.activity.load(Relaxed));
    CONTEXT.activity.store(id, Relaxed);
    let result = poll();
    CONTEXT.activity.store(outer_activity, Relaxed);
    (result, exchange(outer))
}

#[inline(always)]
pub fn activity() -> u32 {
    CONTEXT.activity.load(Relaxed)
}

/// Whether the rank itself is running, and so can be suspended.
#[inline(always)]
pub fn can_suspend() -> bool {
    CONTEXT.on_own_stack.load(Relaxed) && activity() == NOBODY
}

#[inline(always)]
pub fn next_order() -> u64 {
    let order = CONTEXT.order.load(Relaxed);
    CONTEXT
        .order
        .store(order + if can_suspend() { ORDER_STEP } else { 1 }, Relaxed);
    order
}

/// Changes whenever the rank starts to send or receive anything.
pub fn order() -> u64 {
    CONTEXT.order.load(Relaxed)
}

#[inline(always)]
pub fn local_rank() -> LocalRank {
    LocalRank::new(CONTEXT.local_rank.load(Relaxed))
}

#[inline(always)]
pub fn first_rank() -> WorldRank {
    WorldRank::new(CONTEXT.first_rank.load(Relaxed))
}

#[inline(always)]
pub fn world_rank() -> WorldRank {
    first_rank().at(local_rank())
}

pub fn current_world_rank() -> Option<WorldRank> {
    (local_rank().get() != NOBODY).then(world_rank)
}

#[inline(always)]
pub fn world_size() -> u32 {
    CONTEXT.world_size.load(Relaxed)
}

#[inline(always)]
pub fn now() -> Time {
    Time::from_picos(CONTEXT.clock.load(Relaxed))
}

#[inline(always)]
pub(crate) fn set_clock(time: Time) {
    CONTEXT.clock.store(time.picos(), Relaxed);
}

#[inline(always)]
pub fn advance_to(time: Time) {
    set_clock(now().max(time));
}

#[inline(always)]
fn encode(call: Option<Call>) -> u16 {
    call.map_or(0, |call| call as u16 + 1)
}

#[inline(always)]
fn decode(call: u16) -> Option<Call> {
    Call::ALL.get(usize::from(call).wrapping_sub(1)).copied()
}

#[inline(always)]
pub fn call() -> Option<Call> {
    decode(CONTEXT.call.load(Relaxed))
}

#[inline(always)]
pub fn set_call(call: Option<Call>) {
    CONTEXT.call.store(encode(call), Relaxed);
}

#[inline(always)]
pub fn phase() -> Phase {
    match CONTEXT.phase.load(Relaxed) {
        0 => Phase::BeforeInit,
        1 => Phase::Initialized,
        _ => Phase::Finalized,
    }
}

#[inline]
pub fn set_phase(phase: Phase) {
    CONTEXT.phase.store(phase as u8, Relaxed);
}

/// Whether the application's code is running, rather than the simulator's or the host MPI's. A
/// signal handler that finds it so also finds the simulator's state whole.
#[inline(always)]
pub fn in_application() -> bool {
    let inside = CONTEXT.in_application.load(Relaxed);
    compiler_fence(SeqCst);
    inside
}

#[inline(always)]
pub fn set_in_application(inside: bool) {
    // None of the simulator's work may move across the change.
    compiler_fence(SeqCst);
    CONTEXT.in_application.store(inside, Relaxed);
    compiler_fence(SeqCst);
}
