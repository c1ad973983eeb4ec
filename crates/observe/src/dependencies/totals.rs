//! What is kept about calls: each site's totals, and each rank's run of failed polls.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use xsim_binding::Call;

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
    pub fn number(&mut self, origin: Origin) -> u32 {
        let key = origin.map(|(site, call)| (site, call as u16));
        *self.numbers.entry(key).or_insert_with(|| {
            self.totals.push((origin, CallTotals::default()));
            self.totals.len() as u32 - 1
        })
    }

    pub fn at(&mut self, site: u32) -> &mut CallTotals {
        &mut self.totals[site as usize].1
    }
}

/// A rank's run of failed polls. What ends it is the cause of what follows, as in a blocking wait.
pub(super) struct Spin {
    pub site: u32,
    pub start: u64,
    /// Its time in MPI calls.
    pub inside: u64,
    /// Nothing that had ended by then can be what the rank is waiting for.
    pub looked_at: u64,
    pub has_just_failed: bool,
    /// The latest entry into a call that anything which has ended it depends on.
    pub ready: Option<u64>,
}
