//! Ends each stretch of compute, and divides each call's time into waiting and moving data.

use super::cause::Flight;
use super::clocks::Dependencies;
use super::log::Spent;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use xsim_base::context;
use xsim_binding::Call;
use xsim_pdes::Time;

/// A rank that computes for less than this between failed polls, in picoseconds, is waiting.
const SPIN_GAP: u64 = 2_000_000;

/// Over all ranks, in picoseconds.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct CallTotals {
    pub count: u64,
    pub compute: u128,
    pub inside: u128,
    pub waiting: u128,
}

/// A site of [`crate::sites`] with its call, or `None` for the end of a rank.
pub(super) type Origin = Option<(u32, Call)>;

/// One site may make several calls, through a pointer. Steps use the numbers given here.
#[derive(Default)]
pub(super) struct Calls {
    numbers: FxHashMap<Option<(u32, u16)>, u32>,
    pub totals: Vec<(Origin, CallTotals)>,
}

impl Calls {
    fn number(&mut self, origin: Origin) -> u32 {
        let key = origin.map(|(site, call)| (site, call as u16));
        *self.numbers.entry(key).or_insert_with(|| {
            self.totals.push((origin, CallTotals::default()));
            self.totals.len() as u32 - 1
        })
    }

    fn at(&mut self, site: u32) -> &mut CallTotals {
        &mut self.totals[site as usize].1
    }
}

/// A rank's run of failed polls. What ends it is the cause of what follows, as in a blocking wait.
pub(super) struct Spin {
    site: u32,
    start: u64,
    /// Its time in MPI calls.
    inside: u64,
    /// Nothing that had ended by then can be what the rank is waiting for.
    looked_at: u64,
    has_just_failed: bool,
    /// The latest entry into a call that anything which has ended it depends on.
    ready: Option<u64>,
}

impl Dependencies {
    pub(crate) fn call_began(&mut self, origin: Origin) {
        let (site, now) = (self.calls.number(origin), context::now().picos());
        let rank = &mut self.ranks[context::local_rank().index()];
        let work = now.saturating_sub(rank.clock.time);
        // Even without any work, since this step tells which call started a message.
        let (me, spent) = (context::world_rank(), Spent::Compute(work));
        rank.clock.extend(me, Some(site), spent, &mut self.log);
        (rank.site, rank.clock.ready) = (site, now);
        rank.compute += work;
        let totals = self.calls.at(site);
        totals.count += 1;
        totals.compute += u128::from(work);
        if work >= SPIN_GAP && !self.spins.is_empty() {
            self.spins.remove(&context::local_rank());
        }
    }

    pub(crate) fn call_ended(&mut self, began: Time) {
        let (cause, site) = (self.now(), self.rank().site);
        let inside = cause.time.saturating_sub(began.picos());
        let totals = self.calls.at(site);
        totals.inside += u128::from(inside);
        totals.waiting += u128::from(cause.ready.saturating_sub(began.picos()).min(inside));
        let local = context::local_rank();
        let Some(spin) = self.spins.get_mut(&local) else {
            return;
        };
        if std::mem::take(&mut spin.has_just_failed) {
            spin.inside += inside;
        } else if inside > 0 || spin.ready.is_some() {
            let waiting = spin.ready.unwrap_or(0).saturating_sub(spin.start);
            self.calls.at(spin.site).waiting += u128::from(waiting.min(spin.inside));
            self.spins.remove(&local);
        }
    }

    /// A test or a probe has found nothing, and is about to be charged.
    pub fn poll_failed(&mut self) {
        let (now, site) = (context::now().picos(), self.rank().site);
        let spin = self.spins.entry(context::local_rank()).or_insert(Spin {
            site,
            start: now,
            inside: 0,
            looked_at: now,
            has_just_failed: true,
            ready: None,
        });
        (spin.looked_at, spin.has_just_failed) = (now, true);
    }

    /// Whether the current rank has been polling for something that ends at `time`.
    pub(super) fn ends_spin(&mut self, flight: &Flight, time: u64) -> bool {
        let spin = self.spins.get_mut(&context::local_rank());
        let Some(spin) = spin.filter(|spin| context::can_suspend() && time > spin.looked_at) else {
            return false;
        };
        spin.looked_at = time;
        spin.ready = spin.ready.max(Some(flight.start.ready));
        true
    }

    pub(crate) fn rank_ended(&mut self) {
        self.call_began(None);
        self.spins.remove(&context::local_rank());
        self.ended = self.latest().merge(self.ended);
    }
}
