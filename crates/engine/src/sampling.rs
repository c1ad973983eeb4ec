//! Blocks of computation that run a few times, and are then skipped and charged their mean time.

use crate::clock;
use crate::timer::{self, spending::Spent};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use xsim_base::{LocalRank, context};
use xsim_pdes::Time;

/// A mean whose standard error is more of it than this gets a warning.
const MOST_UNCERTAINTY: f64 = 0.1;

/// Whose runs of a block count towards skipping it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Rank,
    /// Those of this native process, so that no rank waits for another's samples.
    AllRanks,
}

/// In picoseconds.
#[derive(Clone, Copy, Default)]
struct Samples {
    count: u32,
    sum: f64,
    squares: f64,
}

/// A block's number, and the rank that the samples are of, unless they are everybody's.
type Key = (usize, Option<LocalRank>);

struct Running {
    rank: LocalRank,
    key: Key,
    /// When it began, put off by the simulated noise since.
    since: Time,
    order: u64,
}

struct Block {
    name: String,
    has_warned: bool,
}

#[derive(Default)]
struct Sampler {
    numbers: FxHashMap<Box<[u8]>, usize>,
    blocks: Vec<Block>,
    samples: FxHashMap<Key, Samples>,
    running: Vec<Running>,
}

thread_local!(static SAMPLER: RefCell<Sampler> = RefCell::default());

impl Samples {
    fn mean(&self) -> f64 {
        self.sum / f64::from(self.count)
    }

    /// The mean's standard error, as a share of it.
    fn uncertainty(&self) -> f64 {
        let (count, mean) = (f64::from(self.count), self.mean());
        let variance = (self.squares / count - mean * mean).max(0.0) / (count - 1.0).max(1.0);
        variance.sqrt() / mean.max(1.0)
    }
}

impl Sampler {
    fn number(&mut self, name: &[u8]) -> usize {
        self.numbers.get(name).copied().unwrap_or_else(|| {
            timer::on_noise(leave_out);
            self.numbers.insert(name.into(), self.blocks.len());
            let name = String::from_utf8_lossy(name).into_owned();
            self.blocks.push(Block {
                name,
                has_warned: false,
            });
            self.blocks.len() - 1
        })
    }

    /// The time to charge in place of the block, or `None` if it is to run.
    fn begin(&mut self, name: &[u8], times: u32, scope: Scope) -> Result<Option<Time>, String> {
        let (rank, number) = (context::local_rank(), self.number(name));
        let (block, key) = (
            &mut self.blocks[number],
            (number, (scope == Scope::Rank).then_some(rank)),
        );
        if self
            .running
            .iter()
            .any(|it| (it.rank, it.key.0) == (rank, number))
        {
            return Err(format!(
                "the sampled block {} began again before its end; do not leave it by break, goto or return",
                block.name
            ));
        }
        let Some(samples) = self.samples.get(&key).filter(|it| it.count >= times) else {
            let (since, order) = (context::now(), context::order());
            self.running.push(Running {
                rank,
                key,
                since,
                order,
            });
            return Ok(None);
        };
        if !block.has_warned && samples.uncertainty() > MOST_UNCERTAINTY {
            block.has_warned = true;
            xsim_base::warn(format_args!(
                "the {} runs of the sampled block {} took such different times that their mean is uncertain by {:.0}%; sample it more often",
                samples.count,
                block.name,
                100.0 * samples.uncertainty()
            ));
        }
        Ok(Some(Time::from_picos(samples.mean().round() as u64)))
    }

    fn end(&mut self) -> Result<(), String> {
        let own = self
            .running
            .iter()
            .rposition(|it| it.rank == context::local_rank());
        let block = self
            .running
            .remove(own.ok_or("xsim_sample_end was called outside a sampled block that runs")?);
        if block.order != context::order() {
            return Err(format!(
                "the sampled block {} communicates, so it cannot be skipped; move its MPI calls out",
                self.blocks[block.key.0].name
            ));
        }
        let (samples, picos) = (
            self.samples.entry(block.key).or_default(),
            context::now().since(block.since).picos() as f64,
        );
        samples.count += 1;
        samples.sum += picos;
        samples.squares += picos * picos;
        Ok(())
    }
}

/// Skipped runs meet noise of their own, so a sample must hold none.
fn leave_out(noise: Time) {
    SAMPLER.with_borrow_mut(|sampler| {
        let own = sampler
            .running
            .iter_mut()
            .filter(|it| it.rank == context::local_rank());
        own.for_each(|block| block.since = block.since.saturating_add(noise));
    });
}

fn with_sampler<R>(action: impl FnOnce(&mut Sampler) -> Result<R, String>) -> R {
    if !context::on_scheduler_thread() {
        xsim_base::fail_rank("a sampled block must begin and end on the main thread");
    }
    SAMPLER
        .with_borrow_mut(action)
        .unwrap_or_else(|cause| xsim_base::fail_rank(cause))
}

/// Says whether the block is to run, in which case [`end`] must follow it.
pub fn begin(name: &[u8], times: i32, scope: Scope) -> bool {
    let Ok(times @ 1..) = u32::try_from(times) else {
        xsim_base::fail_rank(format_args!(
            "a sampled block must run at least once, not {times} times"
        ));
    };
    xsim_rank::unmeasured(|| {
        let mean = with_sampler(|sampler| sampler.begin(name, times, scope));
        let how = if timer::is_on() {
            Spent::Measured
        } else {
            Spent::Declared
        };
        mean.map(|mean| clock::spend(how, timer::charge, mean))
            .is_none()
    })
}

pub fn end() {
    xsim_rank::unmeasured(|| with_sampler(Sampler::end));
}
