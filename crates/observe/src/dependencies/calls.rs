//! Ends each stretch of compute, and divides each call's time into waiting and moving data.

use super::cause::Flight;
use super::clocks::Dependencies;
use super::log::Spent;
use super::totals::{Origin, Spin};
use xsim_base::context;
use xsim_pdes::Time;

/// A rank that computes for less than this between failed polls, in picoseconds, is waiting.
const SPIN_GAP: u64 = 2_000_000;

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
