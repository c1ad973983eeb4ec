//! Measures the application's compute time, from the end of one MPI call to the start of the next.
//!
//! The time-stamp counter costs a few nanoseconds to read, but keeps running while the host runs
//! something else. So a long stretch is checked against the thread's CPU time, which costs a system
//! call, and the time that the thread spent off its core is not charged.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use xsim_base::arch::{self, cycles};
use xsim_base::{advance, context};
use xsim_pdes::Time;

const CALIBRATION: Duration = Duration::from_micros(300);
/// Fewer ranks than this give back too little at once to matter.
const MANY_RANKS: usize = 256;
/// In cycles: some tens of microseconds, less than the host takes a core away for.
const LONG_STRETCH: u64 = 100_000;
/// The reading of CPU time that a stretch is checked against is at most this many cycles old.
const CHECKPOINT_AGE: u64 = 2_000_000;

/// As bits of an `f64`; zero when compute time is not charged.
static SIMULATED_PICOS_PER_CYCLE: AtomicU64 = AtomicU64::new(0);
static CYCLES_PER_NANOSECOND: AtomicU64 = AtomicU64::new(0);
/// What the counter shows between two readings with nothing between them.
static READING_COST: AtomicU64 = AtomicU64::new(0);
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

/// `factor` is that of `-xsim-cpu`, and `ranks` counts this native process's.
pub fn start(factor: Option<f64>, ranks: usize) {
    let Some(factor) = factor else { return };
    if ranks >= MANY_RANKS {
        xsim_rank::keep_the_heap();
    }
    let begin = both_clocks();
    let mut reading_costs = Vec::new();
    while begin.0.elapsed() < CALIBRATION || reading_costs.len() < 16 {
        let before = cycles();
        reading_costs.push(cycles() - before);
    }
    let end = both_clocks();
    let rate = (end.1 - begin.1) as f64 / (end.0 - begin.0).as_nanos() as f64;
    reading_costs.sort_unstable();
    READING_COST.store(reading_costs[reading_costs.len() / 2], Relaxed);
    CYCLES_PER_NANOSECOND.store(rate.to_bits(), Relaxed);
    SIMULATED_PICOS_PER_CYCLE.store((factor * 1e3 / rate).to_bits(), Relaxed);
}

#[inline]
pub(crate) fn is_on() -> bool {
    SIMULATED_PICOS_PER_CYCLE.load(Relaxed) != 0
}

/// Returns the cycles that the thread has spent off its core since the last checkpoint.
#[cold]
fn checkpoint() -> u64 {
    let (cpu, now) = (xsim_rank::thread_cpu_time().as_nanos() as u64, cycles());
    let running = (cpu - CHECKPOINT_CPU.swap(cpu, Relaxed)) as f64
        * f64::from_bits(CYCLES_PER_NANOSECOND.load(Relaxed));
    now.saturating_sub(CHECKPOINT_CYCLES.swap(now, Relaxed))
        .saturating_sub(running as u64)
}

/// A rank with threads leaves its core to wait for them, and that is part of its computing.
#[cold]
fn time_lost() -> u64 {
    let off_core = checkpoint();
    if xsim_rank::has_threads() {
        0
    } else {
        off_core
    }
}

#[inline]
fn simulated(cycles: u64) -> Time {
    let picos = cycles as i64 as f64 * f64::from_bits(SIMULATED_PICOS_PER_CYCLE.load(Relaxed));
    Time::from_picos(picos as u64)
}

#[inline]
fn stretch() -> u64 {
    cycles().saturating_sub(STRETCH_START.load(Relaxed) + READING_COST.load(Relaxed))
}

/// The compute time that has not been charged yet. Any thread may ask.
pub(crate) fn uncharged() -> Time {
    if is_on() && context::in_application() {
        simulated(stretch())
    } else {
        Time::ZERO
    }
}

/// Stops the timer, and charges the current rank for what it measured.
#[inline]
pub fn enter_simulator() {
    context::set_in_application(false);
    if is_on() {
        let stretch = stretch();
        let off_core = if stretch > LONG_STRETCH {
            time_lost()
        } else {
            0
        };
        advance(simulated(stretch.saturating_sub(off_core)));
    }
}

#[inline]
pub fn return_to_application() {
    if is_on() {
        let mut now = cycles();
        if now.wrapping_sub(CHECKPOINT_CYCLES.load(Relaxed)) > CHECKPOINT_AGE {
            checkpoint();
            now = cycles();
        }
        STRETCH_START.store(now, Relaxed);
    }
    arch::clear_vector_registers();
    context::set_in_application(true);
}

/// Runs one of the current rank's callbacks, with its memory in place and its time charged.
pub fn as_application<R>(callback: impl FnOnce() -> R) -> R {
    xsim_rank::make_resident(context::local_rank());
    return_to_application();
    let result = callback();
    enter_simulator();
    result
}
