//! Measures the application's compute time, from the end of one MPI call to the start of the next.
//!
//! The time-stamp counter costs a few nanoseconds to read, but keeps running while the host runs
//! something else. So a long stretch is checked against the thread's CPU time, which costs a system
//! call, and the time that the thread spent off its core is not charged.

pub mod spending;

use crate::cleaning::{self, Repeats};
use crate::place::take_place;
use spending::Spent;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};
use xsim_base::arch::{self, cycles};
use xsim_base::{advance, context, options};
use xsim_pdes::Time;

const CALIBRATION: Duration = Duration::from_micros(300);
/// In cycles: some tens of microseconds, less than the host takes a core away for.
const LONG_STRETCH: u64 = 100_000;
/// The reading of CPU time that a stretch is checked against is at most this many cycles old.
const CHECKPOINT_AGE: u64 = 500_000;

/// Whether anything happens between calls: compute is measured, or there is simulated noise.
static IS_ACTIVE: AtomicBool = AtomicBool::new(false);
static HAS_NOISE: AtomicBool = AtomicBool::new(false);
/// As bits of an `f64`; zero when compute time is not charged.
static NANOS_PER_CYCLE: AtomicU64 = AtomicU64::new(0);
/// What the counter shows between two readings with nothing between them.
static READING_COST: AtomicU64 = AtomicU64::new(0);
static ON_NOISE: OnceLock<fn(Time)> = OnceLock::new();
static STRETCH_START: AtomicU64 = AtomicU64::new(0);
static CHECKPOINT_CYCLES: AtomicU64 = AtomicU64::new(0);
static CHECKPOINT_CPU: AtomicU64 = AtomicU64::new(0);

/// The real time with the counter's reading, from the attempt that was disturbed least.
fn both_clocks() -> (Instant, u64) {
    let attempts = (0..8).map(|_| (cycles(), Instant::now(), cycles()));
    let (before, now, _) = attempts
        .min_by_key(|(before, _, after)| after - before)
        .expect("there were attempts");
    (now, before)
}

/// For ranks that run no program, and so have nothing to measure.
pub fn start_unmeasured() {
    HAS_NOISE.store(options().noise.is_some(), Relaxed);
    IS_ACTIVE.store(options().noise.is_some(), Relaxed);
}

/// `ranks` counts this native process's.
pub fn start(ranks: u32, repeats: Option<Repeats>) {
    let options = options();
    start_unmeasured();
    let Some(factor) = options.cpu else { return };
    IS_ACTIVE.store(true, Relaxed);
    xsim_rank::hide_sharing(ranks);
    cleaning::start(options, factor, ranks, repeats);
    let begin = both_clocks();
    let mut reading_costs = Vec::new();
    while begin.0.elapsed() < CALIBRATION || reading_costs.len() < 16 {
        let before = cycles();
        reading_costs.push(cycles() - before);
    }
    let end = both_clocks();
    let cycle = (end.0 - begin.0).as_nanos() as f64 / (end.1 - begin.1) as f64;
    reading_costs.sort_unstable();
    READING_COST.store(reading_costs[reading_costs.len() / 2], Relaxed);
    NANOS_PER_CYCLE.store(cycle.to_bits(), Relaxed);
}

/// Whether compute time is being measured.
#[inline]
pub fn is_on() -> bool {
    NANOS_PER_CYCLE.load(Relaxed) != 0
}

#[inline]
pub(crate) fn nanos(cycles: u64) -> f64 {
    cycles as i64 as f64 * f64::from_bits(NANOS_PER_CYCLE.load(Relaxed))
}

/// Returns the CPU time since the last checkpoint, in nanoseconds.
#[cold]
fn checkpoint() -> f64 {
    let cpu = xsim_rank::thread_cpu_time().as_nanos() as u64;
    // Only now, because the kernel often takes the core away at the end of that call.
    CHECKPOINT_CYCLES.store(cycles(), Relaxed);
    (cpu - CHECKPOINT_CPU.swap(cpu, Relaxed)) as f64
}

/// Time off the core that fits in before the stretch is not known to be its, and stays: a charge
/// that is too high can be cleaned later, and one that is too low cannot.
#[cold]
fn time_on_core(stretch: f64) -> f64 {
    let before = nanos(
        STRETCH_START
            .load(Relaxed)
            .saturating_sub(CHECKPOINT_CYCLES.load(Relaxed)),
    );
    let running = checkpoint();
    // A rank with threads leaves its core to wait for them, and that is part of its computing.
    if let Some(threads) = xsim_rank::other_threads() {
        cleaning::note_threads(threads, stretch);
        return stretch;
    }
    if running < stretch {
        (running - before).max(0.0)
    } else {
        stretch
    }
}

#[inline]
fn stretch() -> u64 {
    cycles().saturating_sub(STRETCH_START.load(Relaxed) + READING_COST.load(Relaxed))
}

/// Leaves so many cycles of the present stretch uncharged, because they were the simulator's.
pub fn discount(cycles: u64) {
    STRETCH_START.store(STRETCH_START.load(Relaxed) + cycles, Relaxed);
}

/// The compute time that has not been charged yet. Any thread may ask.
pub(crate) fn uncharged() -> Time {
    let factor = options().cpu.filter(|_| context::in_application());
    Time::from_picos(factor.map_or(0, |factor| (nanos(stretch()) * factor * 1e3) as u64))
}

/// Moves the current rank's clock on by some computing, and by the simulated noise that it meets.
#[inline]
pub(crate) fn charge(work: Time) {
    advance(if HAS_NOISE.load(Relaxed) {
        with_noise(work)
    } else {
        work
    });
}

/// `listener` hears how much simulated noise each charge of the current rank has met.
pub(crate) fn on_noise(listener: fn(Time)) {
    ON_NOISE.get_or_init(|| listener);
}

#[inline(never)]
fn with_noise(work: Time) -> Time {
    let (noise, now) = (
        options().noise.as_ref().expect("there is noise"),
        context::now(),
    );
    match xsim_noise::end_of_work(noise, context::world_rank().get(), now, work) {
        Time::NEVER => Time::NEVER,
        end => {
            if let Some(listener) = ON_NOISE.get() {
                listener(end.since(now).since(work));
            }
            end.since(now)
        }
    }
}

/// Stops the timer, and charges the current rank for what it measured.
#[inline]
pub fn enter_simulator() {
    context::set_in_application(false);
    if IS_ACTIVE.load(Relaxed) {
        end_stretch();
    }
}

#[inline(never)]
fn end_stretch() {
    if !is_on() {
        return charge(Time::ZERO);
    }
    let stretch = stretch();
    let measured = match stretch > LONG_STRETCH {
        true => time_on_core(nanos(stretch)),
        false => nanos(stretch),
    };
    let work = cleaning::clean(take_place(), measured);
    spending::tell(Spent::Measured, work);
    charge(work);
}

#[inline]
pub fn return_to_application() {
    if is_on() {
        begin_stretch();
    }
    arch::clear_vector_registers();
    context::set_in_application(true);
}

#[inline(never)]
fn begin_stretch() {
    cleaning::prepare();
    let mut now = cycles();
    let age = now.wrapping_sub(CHECKPOINT_CYCLES.load(Relaxed));
    if age > CHECKPOINT_AGE {
        if age > 2 * CHECKPOINT_AGE {
            cleaning::note_cold_start();
        }
        checkpoint();
        now = cycles();
    }
    STRETCH_START.store(now, Relaxed);
}

/// Runs one of the current rank's callbacks, with its memory in place and its time charged.
pub fn as_application<R>(callback: impl FnOnce() -> R) -> R {
    xsim_rank::make_resident(context::local_rank());
    return_to_application();
    let result = callback();
    enter_simulator();
    result
}
